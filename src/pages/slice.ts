import { describeValue } from '../batching/values/identity.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { Model } from '../relations/datamodel.js'

/** A negative `take` counts from the end, and so then do `skip` and `distinct`. */
export function slicePage(
  rows: Fields[],
  { take = Infinity, skip = 0, distinct = [] }: QueryArguments,
): Fields[] {
  let ordered = take < 0 ? rows.toReversed() : rows
  if (distinct.length > 0) {
    const seen = new Set<string>()
    ordered = ordered.filter((row) => {
      const values = describeValue(
        distinct.map((name) => row[name]),
        'A distinct value',
      )
      return !seen.has(values) && seen.add(values)
    })
  }
  const page = ordered.slice(skip, skip + Math.abs(take))
  return take < 0 ? page.reverse() : page
}

/** Whether `slicePage` takes the same rows for distinct as Prisma does. */
export function canSlice(facts: ClientFacts, model: Model, { distinct, take = 0 }: QueryArguments): boolean {
  if (!distinct) return true
  // With joins, Prisma 6 takes the first distinct rows where it should take the last, in some queries only.
  if (take < 0 && facts.hasPreview('relationJoins')) return false
  // In a Json column Prisma tells the two nulls apart, which a row does not show.
  const isComparable = (name: string): boolean => (model.columns.get(name)?.type ?? 'Json') !== 'Json'
  return distinct.length > 0 && distinct.every(isComparable)
}
