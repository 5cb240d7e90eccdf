import { describeValue } from '../batching/values/identity.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { Model } from '../relations/datamodel.js'

/** Cuts a page from all of a parent's rows. With a negative `take`, `skip` and `distinct` work from the end too. */
export function slicePage(
  rows: Fields[],
  { take = Infinity, skip = 0, distinct = [] }: QueryArguments,
): Fields[] {
  let ordered = take < 0 ? rows.toReversed() : rows
  if (distinct.length > 0) {
    const describeRow = (row: Fields): string => {
      const values = distinct.map((name) => row[name])
      return describeValue(values, 'A distinct value')
    }
    ordered = keepUnseen(ordered, describeRow, new Set())
  }
  const page = ordered.slice(skip, skip + Math.abs(take))
  return take < 0 ? page.reverse() : page
}

/** Keeps the first row for each id that is not in `seen`, and adds those ids to `seen`. */
export function keepUnseen(rows: Fields[], identify: (row: Fields) => unknown, seen: Set<unknown>): Fields[] {
  return rows.filter((row) => {
    const id = identify(row)
    if (seen.has(id)) return false
    seen.add(id)
    return true
  })
}

/** Whether `slicePage` takes the same rows for distinct as Prisma does. */
export function canSlice(facts: ClientFacts, model: Model, { distinct, take = 0 }: QueryArguments): boolean {
  if (!distinct) return true
  // With joins, Prisma 6 takes the first distinct rows where it should take the last, in some queries only.
  if (take < 0 && facts.hasPreview('relationJoins')) return false
  // For a Json column, Prisma tells `DbNull` from `JsonNull`, but a row shows both as `null`.
  const isComparable = (name: string): boolean => (model.columns.get(name)?.type ?? 'Json') !== 'Json'
  return distinct.length > 0 && distinct.every(isComparable)
}
