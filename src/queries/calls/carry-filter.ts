// How our filters travel through a client's hooks. Each hook sees the caller's `where` at the top, with our filters
// under `AND`, so the arguments are a true query that a cache can key on. After each hook, our filters are taken out of
// the `where` that the hook made. So no hook can replace our filters, and they replace no filter of a hook's.
import { copyValue } from '../../batching/values/copy-value.js'
import { isSameValue } from '../../batching/values/same-value.js'
import { isPlainObject, toList } from '../../batching/values/value-kinds.js'
import type { Fields } from '../../keys/key-shape.js'
import { hasEmptyOr, withFilter } from '../where.js'
import type { DefaultsQuestion } from './hook-defaults.js'
import type { HookReads } from './watch-reads.js'

/** Stands for our filters once they have been taken out. */
const GONE = Symbol()

/** A `NOT` with no effect, which `where` does not already contain. It marks our filters, even if a hook copies them. */
function chooseMark(where: unknown, mark: Fields[] = [{ NOT: [] }]): Fields[] {
  const holds = (filter: unknown): boolean =>
    Array.isArray(filter)
      ? filter.some(holds)
      : isPlainObject(filter) &&
        (isSameValue(filter.NOT, mark, true) || holds([filter.AND, filter.OR, filter.NOT]))
  return holds(where) ? chooseMark(where, [{ NOT: mark }]) : mark
}

/**
 * Adds our filters to the arguments that a hook is shown. A hook that writes `{ where: its own, ...args }` loses its
 * `where` to ours. To detect that from the order of the fields, a field with no effect is put ahead of our `where`.
 */
export function addFilters(args: Fields, filters: Fields[], takesUndefined: boolean): Fields {
  const own = args.where as Fields | undefined
  const dropsAnd = takesUndefined && own?.AND === undefined
  const where = withFilter(dropsAnd ? { ...own, AND: [] } : own, {
    AND: copyValue(filters),
    NOT: chooseMark(args.where),
  })
  if (args.where) return { ...args, where }
  if (takesUndefined) return { cursor: undefined, ...args, where }
  return isEmpty(args) ? { skip: 0, where } : { ...args, where }
}

interface Removed {
  /** The arguments as they would be had we added nothing. */
  readonly args: Fields
  /** Our filters as the hook left them. `undefined` if the hook dropped them. */
  readonly filters: Fields[] | undefined
  /** Set if the hook might have made a different `where` without our filters, and so must be asked again. */
  readonly question: DefaultsQuestion | undefined
}

/** Undoes `addFilters`. The hook was shown `shown` in place of `before`, and passed on `given`. */
export function removeFilters(before: Fields, shown: Fields, given: Fields, reads: HookReads): Removed {
  const own = before.where as Fields | undefined
  const { where, filters } = stripWhere(own, given.where)
  const args: Fields = { ...given, where }
  // `addFilters` may have added `cursor: undefined` or `skip: 0`.
  if (args.cursor === undefined) delete args.cursor
  if (args.skip === 0 && before.skip === undefined) delete args.skip
  if (!own && isEmpty(where)) args.where = undefined
  // `where: undefined` stays only if the caller or a hook wrote it, so that `strictUndefinedChecks` can refuse it.
  const wasUndefined = (fields: Fields): boolean => 'where' in fields && fields.where === undefined
  if (args.where === undefined && !wasUndefined(given) && !wasUndefined(before)) delete args.where

  // Getters cannot see a test such as `'AND' in where`. So a hook that reads `where` and leaves it unchanged is assumed
  // to have made such a test.
  const hasTested = reads.where && isSameValue(where ?? {}, own ?? {})
  const mayDefaultWhere = !own && (hasTested || hasWhereAhead(given, shown))
  const mayDefaultAnd = own?.AND === undefined && (reads.and || hasTested) && filters !== undefined
  // A policy may recognise `{ OR: [] }` as "no rows" only when no other filter stands beside it.
  const hasLostEmptyOr = hasEmptyOr(own) && !hasEmptyOr(where as Fields)
  const wheres: (Fields | undefined)[] = mayDefaultWhere ? [undefined] : []
  // The second `where` is for a hook that refuses a call with no filter.
  if (mayDefaultAnd || hasLostEmptyOr)
    wheres.push(own ?? {}, { NOT: chooseMark(where), ...(where as Fields) })
  return {
    args,
    filters,
    question: wheres.length > 0 ? { args: before, wheres, made: args.where } : undefined,
  }
}

/** Takes our filters out of `given`, the `where` that a hook passed on, wherever the hook has put them. */
function stripWhere(
  own: Fields | undefined,
  given: unknown,
): { where: unknown; filters: Fields[] | undefined } {
  const mark = chooseMark(own)
  let filters: Fields[] | undefined

  function strip(filter: unknown): unknown {
    if (Array.isArray(filter)) return filter.map(strip).filter((item) => item !== GONE && !isEmptyList(item))
    if (!isPlainObject(filter)) return filter
    const rest = { ...filter }
    const isOurs = isSameValue(filter.NOT, mark, true)
    if (isOurs) {
      filters = toList(filter.AND) as Fields[]
      delete rest.AND
      delete rest.NOT
      return isEmpty(rest) ? GONE : rest
    }
    for (const name of ['AND', 'OR', 'NOT']) if (rest[name] !== undefined) rest[name] = strip(rest[name])
    const heldOnlyOurs = own?.AND === undefined && isEmptyList(rest.AND) && !isEmptyList(filter.AND)
    if (rest.AND === GONE || heldOnlyOurs) delete rest.AND
    return rest
  }

  const where = strip(given)
  return { where: where === GONE ? {} : where, filters }
}

const isEmpty = (object: unknown): boolean => Object.keys(object ?? {}).length === 0
const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0

/** Whether the hook put `where` ahead of the first field of `shown`, as `{ where: its own, ...args }` does. */
function hasWhereAhead(given: Fields, shown: Fields): boolean {
  const [first = 'where'] = Object.keys(shown)
  const names = Object.keys(given)
  return names.includes('where') && names.indexOf('where') < names.indexOf(first)
}
