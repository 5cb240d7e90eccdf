import { isPlainObject } from '../batching/values/value-kinds.js'
import { isSkip } from '../client/markers.js'
import type { Fields } from '../keys/key-shape.js'

/** Our filters beside a `where`, whose own fields stay at the top: under an `AND`, Prisma drops an empty `OR`. */
export function withFilter(where: Fields | undefined, ...filters: Fields[]): Fields {
  const own = where?.AND
  // Under `strictUndefinedChecks`, Prisma must still meet the `undefined` that it refuses.
  if (where && own === undefined && 'AND' in where) return { ...where, AND: [{ AND: undefined }, ...filters] }
  return { ...where, AND: own === undefined || isSkip(own) ? filters : [own, filters].flat() }
}

/** The same, with a lone filter at the top if nothing collides: Prisma's cost for each value grows with its depth. */
export function withKeys(where: Fields | undefined, filters: Fields[]): Fields {
  const [filter] = filters
  const isApart =
    filter && filters.length === 1 && Object.keys(filter).every((name) => !Object.hasOwn(where ?? {}, name))
  return isApart ? { ...where, ...filter } : withFilter(where, ...filters)
}

/** Whether a `where` matches nothing for an `OR` with no condition in it, which holds only at the top of a query. */
export function hasEmptyOr(where: Fields | undefined): boolean {
  return where?.OR !== undefined && isVacuous(where.OR)
}

function isVacuous(filter: unknown): boolean {
  if (Array.isArray(filter)) return filter.every(isVacuous)
  if (!isPlainObject(filter)) return filter === undefined
  return Object.entries(filter).every(([name, value]) =>
    /^(in|notIn|some|none|every|is|isNot|equals|has(Some|Every))$/.test(name)
      ? value === undefined
      : isVacuous(value),
  )
}
