import { isPlainObject } from '../batching/values/value-kinds.js'
import { isSkip } from '../client/markers.js'
import type { Fields } from '../keys/key-shape.js'

/**
 * Adds our filters under `AND`. The fields of `where` stay at the top, since Prisma ignores an empty `OR` under an
 * `AND`: https://github.com/prisma/orm/issues/17367
 */
export function withFilter(where: Fields | undefined, ...filters: Fields[]): Fields {
  const own = where?.AND
  // Under `strictUndefinedChecks`, Prisma must still meet the `undefined` that it refuses.
  if (where && own === undefined && 'AND' in where) return { ...where, AND: [{ AND: undefined }, ...filters] }
  return { ...where, AND: own === undefined || isSkip(own) ? filters : [own, filters].flat() }
}

/** Like `withFilter`, but puts a lone filter at the top if no name collides. Prisma is slower on deeper values. */
export function withKeys(where: Fields | undefined, filters: Fields[]): Fields {
  const [filter] = filters
  const isApart =
    filter && filters.length === 1 && Object.keys(filter).every((name) => !Object.hasOwn(where ?? {}, name))
  return isApart ? { ...where, ...filter } : withFilter(where, ...filters)
}

/** Whether `where` has an `OR` with no condition in it. Such an `OR` matches no row, but only at the top of a query. */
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
