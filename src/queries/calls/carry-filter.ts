// How our filters travel through a client's hooks. Each hook sees the caller's `where` at the top and our filters
// beside it under `AND`, so that the arguments are a true query and a cache can key on them. After each hook the
// filters are taken out of whatever it made, so no hook can replace them, and they replace nothing of a hook's.
import { copyValue } from '../../batching/values/copy-value.js'
import { isSameValue } from '../../batching/values/same-value.js'
import { isPlainObject, toList } from '../../batching/values/value-kinds.js'
import type { Fields } from '../../keys/key-shape.js'
import { hasEmptyOr, withFilter } from '../where.js'
import type { DefaultsQuestion } from './hook-defaults.js'
import type { HookReads } from './watch-reads.js'

/** Stands for our filters once they have been taken out. */
const GONE = Symbol()

/** A `NOT` that does nothing and that this `where` does not hold. It tells our filters, even in a copy. */
function chooseMark(where: unknown, mark: Fields[] = [{ NOT: [] }]): Fields[] {
  const holds = (filter: unknown): boolean =>
    Array.isArray(filter)
      ? filter.some(holds)
      : isPlainObject(filter) &&
        (isSameValue(filter.NOT, mark, true) || holds([filter.AND, filter.OR, filter.NOT]))
  return holds(where) ? chooseMark(where, [{ NOT: mark }]) : mark
}

/**
 * A hook that writes `{ where: its own, ...args }` loses its own to ours. That shows in the order of the fields, so
 * one that does nothing comes first.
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
  /** Set if the hook may have made another `where`, had we added nothing. */
  readonly question: DefaultsQuestion | undefined
}

/** A hook was given `shown` in place of `before`, and passed on `given`. */
export function removeFilters(before: Fields, shown: Fields, given: Fields, reads: HookReads): Removed {
  const own = before.where as Fields | undefined
  const { where, filters } = stripWhere(own, given.where)
  const args: Fields = { ...given, where }
  // `addFilters` may have put either of these first.
  if (args.cursor === undefined) delete args.cursor
  if (args.skip === 0 && before.skip === undefined) delete args.skip
  if (!own && isEmpty(where)) args.where = undefined
  // Only a `where` that a hook has set to `undefined` stays so, for `strictUndefinedChecks` to refuse.
  const wasUndefined = (fields: Fields): boolean => 'where' in fields && fields.where === undefined
  if (args.where === undefined && !wasUndefined(given) && !wasUndefined(before)) delete args.where

  // No getter shows a test such as `'AND' in where`. But a hook that reads `where` only to leave it as it is has tested it.
  const hasTested = reads.where && isSameValue(where ?? {}, own ?? {})
  const mayDefaultWhere = !own && (hasTested || hasWhereAhead(given, shown))
  const mayDefaultAnd = own?.AND === undefined && (reads.and || hasTested) && filters !== undefined
  // A policy may know `{ OR: [] }` for "nothing" only while it stands alone.
  const hasLostEmptyOr = hasEmptyOr(own) && !hasEmptyOr(where as Fields)
  const wheres: (Fields | undefined)[] = mayDefaultWhere ? [undefined] : []
  // The second is for a hook that refuses a call with no filter.
  if (mayDefaultAnd || hasLostEmptyOr)
    wheres.push(own ?? {}, { NOT: chooseMark(where), ...(where as Fields) })
  return {
    args,
    filters,
    question: wheres.length > 0 ? { args: before, wheres, made: args.where } : undefined,
  }
}

/** Takes our filters out of the `where` that a hook has `given`, wherever it has put them. */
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

/** Whether a hook has put `where` ahead of the first field that it was shown. */
function hasWhereAhead(given: Fields, shown: Fields): boolean {
  const [first = 'where'] = Object.keys(shown)
  const names = Object.keys(given)
  return names.includes('where') && names.indexOf('where') < names.indexOf(first)
}
