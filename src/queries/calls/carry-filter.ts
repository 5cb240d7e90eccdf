// How our filters travel through a client's hooks. Each hook sees the caller's `where` at the top and our filters
// beside it under `AND`, so that the arguments are a true query and a cache can key on them. After each hook the
// filters are taken out of whatever it made, so no hook can replace them, and they replace nothing of a hook's.
import { copyValue } from '../../batching/values/copy-value.js'
import { isSameValue } from '../../batching/values/same-value.js'
import { isPlainObject, toList } from '../../batching/values/value-kinds.js'
import type { Fields } from '../../keys/key-shape.js'
import { hasEmptyOr, withFilter } from '../where.js'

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
  const where = withFilter(args.where as Fields, { AND: copyValue(filters), NOT: chooseMark(args.where) })
  if (args.where) return { ...args, where }
  if (takesUndefined) return { cursor: undefined, ...args, where }
  return isEmpty(args) ? { skip: 0, where } : { ...args, where }
}

interface Removed {
  /** The arguments as they would be had we added nothing. */
  readonly args: Fields
  /** Our filters as the hook left them. Nothing if it dropped them. */
  readonly filters: Fields[] | undefined
  /** Set if the hook may have made another `where`, had we added nothing: the arguments that will show it. */
  readonly askAgainWith: Fields | undefined
}

/** A hook was given `shown` in place of `before`, and passed on `given`. */
export function removeFilters(before: Fields, shown: Fields, given: Fields): Removed {
  const own = before.where as Fields | undefined
  const mark = chooseMark(own)
  let filters: Fields[] | undefined
  let isInDoubt = false
  const strip = (filter: unknown): unknown => {
    if (Array.isArray(filter)) return filter.map(strip).filter((item) => item !== GONE && !isEmptyList(item))
    if (!isPlainObject(filter)) return filter
    const rest = { ...filter }
    if (isSameValue(filter.NOT, mark, true)) {
      filters = toList(filter.AND) as Fields[]
      delete rest.AND
      delete rest.NOT
      return isEmpty(rest) ? GONE : rest
    }
    for (const name of ['AND', 'OR', 'NOT']) if (rest[name] !== undefined) rest[name] = strip(rest[name])
    if (rest.AND === GONE || (own?.AND === undefined && isEmptyList(rest.AND) && !isEmptyList(filter.AND))) {
      delete rest.AND
      // In a copy of our `where`, our `AND` may stand in the place of a default.
      isInDoubt ||= filter !== shown.where
    }
    return rest
  }
  const where = strip(given.where)
  const args: Fields = { ...given, where: where === GONE ? {} : where }
  if (args.cursor === undefined) delete args.cursor
  if (args.skip === 0 && before.skip === undefined) delete args.skip
  // A policy may know `{ OR: [] }` for "nothing" only while it stands alone.
  if (hasEmptyOr(own)) isInDoubt ||= !hasEmptyOr(args.where as Fields)
  if (!own && isEmpty(args.where)) delete args.where
  if (!own && isAhead(given, 'where', Object.keys(shown)[0]!)) return { args, filters, askAgainWith: before }
  return { args, filters, askAgainWith: isInDoubt ? { ...before, where: own ?? {} } : undefined }
}

const isEmpty = (object: unknown): boolean => Object.keys(object ?? {}).length === 0
const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0

function isAhead(object: Fields, name: string, first: string): boolean {
  const names = Object.keys(object)
  return names.includes(name) && names.indexOf(name) < names.indexOf(first)
}
