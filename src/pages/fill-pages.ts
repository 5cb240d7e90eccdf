import { type Fields, findKeyShape } from '../keys/key-shape.js'
import type { Sender } from '../queries/calls/sender.js'
import type { ParentKeys } from '../queries/parents.js'
import { findRows, type Pages, type RowQuery } from '../queries/rows.js'
import { runRoute } from './run-route.js'

export interface PageQuery extends RowQuery {
  /** Reads on where an extension drops rows of a page, so that a short page is the end of the list. */
  readonly fills?: boolean
  /** Hears of an extension that cuts `take` down. A filled page then has one row more than that. */
  readonly onLimit?: (limit: number) => void
}

/** Further reads grow to this many rows, so that a long run of dropped rows is not crossed one by one. */
const REFILL = 32

/** Reads on for each parent whose page came back short, though the database had more. */
export function fillPages(
  sender: Sender,
  query: PageQuery,
  parents: ParentKeys[],
  { byParent, seen }: Pages,
): Promise<Pages['byParent']> {
  const { take = 0, skip = 0 } = query.args
  const limit = Math.abs(seen?.args.take ?? (seen ? Infinity : take))
  if (limit < Math.abs(take)) query.onLimit?.(limit)
  const wanted = Math.min(Math.abs(take), limit + 1)
  const ids = findKeyShape(query.relation.target.id, sender.facts.provider)
  const idOfRow = (row: Fields): unknown => ids.idOfRow(row) ?? row

  const fillOne = async (rows: Fields[] | undefined, position: number): Promise<Fields[] | undefined> => {
    if (!rows) return undefined
    // Of a client that answers by itself, only an empty page is known to be the last.
    let read = seen?.counts[position] ?? rows.length
    let hasMore = seen ? read >= limit && read > 0 && (seen.args.skip ?? 0) === skip : read > 0
    const page = new Map((take < 0 ? rows.toReversed() : rows).map((row) => [idOfRow(row), row]))
    while (hasMore && page.size < wanted) {
      const parent = parents[position]!
      const size = Math.max(Math.abs(take), Math.min(read * 4, REFILL))
      const args = { ...query.args, skip: skip + read, take: take < 0 ? -size : size }
      const next = (await findRows(sender, { ...query, args }, [parent], runRoute)) as Pages
      const [before, more] = [page.size, next.byParent[0]!]
      for (const row of take < 0 ? more.toReversed() : more) page.set(idOfRow(row), row)
      const count = next.seen?.counts[0] ?? more.length
      read += count
      hasMore = next.seen
        ? count >= Math.abs(next.seen.args.take ?? Infinity) && next.seen.args.skip === args.skip
        : page.size > before
    }
    const filled = [...page.values()].slice(0, wanted)
    return take < 0 ? filled.reverse() : filled
  }
  const isFull = (rows: Fields[] | undefined, position: number): boolean =>
    !rows || rows.length >= wanted || (seen?.counts[position] ?? Infinity) < limit
  return Promise.all(
    byParent.map(async (rows, position) => (isFull(rows, position) ? rows : fillOne(rows, position))),
  )
}
