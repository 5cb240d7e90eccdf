// How our filter travels through a client's extensions. Each hook sees the caller's `where` at the top, and
// our filter beside it under `AND`, so that the arguments are a true query and a cache can key on them.
// After each hook the filter is taken out of whatever the hook made, and put back for the next.
// Fields that are `undefined` mark the way: Prisma and JSON both pass over them.
import { isSameValue } from '../../batching/values/same-value.js'
import { isPlainObject } from '../../batching/values/value-kinds.js'
import type { Fields } from '../../keys/key-shape.js'
import { withFilter } from '../where.js'

export interface Carried {
  readonly tag: string
  /** Under `AND`, so that it can be told from the caller's own filter of the same keys. */
  readonly filters: Fields[]
  /** Outside the `where`, for a hook that gives a default for `where` or `AND` which ours would displace. */
  readonly isOutside: boolean
}

export interface Removed {
  /** The arguments as they would be had we added nothing. */
  readonly args: Fields
  /** Our filters, as the hook left them. Nothing if it dropped them. */
  readonly filters: unknown
  /** Whether the hook wrote `{ AND: its own, ...where }` or `{ where: its own, ...args }`, and lost its own. */
  readonly wasDisplaced: boolean
}

export function addFilter(args: Fields, { tag, filters, isOutside }: Carried): Fields {
  if (isOutside) return { [tag]: filters, ...args }
  const where = withFilter(
    { [tag]: undefined, ...(args.where as Fields) },
    { AND: filters, [markOf(tag)]: undefined },
  )
  return { [tag]: undefined, ...args, where }
}

/** `before` is what the hook would have been given without our filter. */
export function removeFilter(given: Fields, before: Fields, { tag }: Carried): Removed {
  const mark = markOf(tag)
  const { [tag]: outside, ...args } = given
  let filters = outside
  // A field keeps the place where it was first written, so a default that was spread over stands ahead of our tag.
  const isAhead = (object: Fields, name: string): boolean => {
    const names = Object.keys(object)
    return names.includes(name) && names.indexOf(name) < names.indexOf(tag)
  }
  let wasDisplaced = false

  const strip = (filter: unknown): unknown => {
    if (Array.isArray(filter))
      return filter.map(strip).filter((item, n) => item !== undefined || filter[n] === undefined)
    if (!isPlainObject(filter)) return filter
    const rest = { ...filter }
    delete rest[tag]
    delete rest[mark]
    if (mark in filter) {
      filters = rest.AND
      delete rest.AND
      return Object.keys(rest).length > 0 ? rest : undefined
    }
    for (const name of ['AND', 'OR', 'NOT']) {
      const parts = rest[name]
      if (parts === undefined) continue
      const kept = (rest[name] = strip(parts))
      const wasOnlyOurs = kept === undefined || (isEmptyList(kept) && !isEmptyList(parts))
      if (name !== 'AND' || !wasOnlyOurs) continue
      delete rest.AND
      wasDisplaced ||= (before.where as Fields | undefined)?.AND === undefined && isAhead(filter, 'AND')
    }
    return rest
  }
  if (args.where !== undefined) args.where = strip(args.where)
  if (!before.where && !outside && isSameValue(args.where, {})) {
    delete args.where
    wasDisplaced ||= isAhead(given, 'where')
  }
  return { args, filters, wasDisplaced }
}

const markOf = (tag: string): string => `key of ${tag}`
const isEmptyList = (value: unknown): boolean => Array.isArray(value) && value.length === 0
