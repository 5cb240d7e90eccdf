import { type Fields, findKeyShape } from '../keys/key-shape.js'
import type { Sender } from '../queries/calls/sender.js'
import type { ParentKeys, RowsByParent } from '../queries/parents.js'
import { findOneParentRows, type Page, type Pages, type RowQuery } from '../queries/rows.js'
import { hasExactId } from './page-job.js'
import { runRoute } from './run-route.js'

export interface PageQuery extends RowQuery {
  /** Reads on where an extension drops rows of a page, so that a short page is the end of the list. */
  readonly fills?: boolean
  /** Hears of an extension that cuts `take` down. A filled page then has one row more than that. */
  readonly onLimit?: (limit: number) => void
}

/** Further reads grow to this many rows, so that a long run of dropped rows is not crossed one by one. */
const REFILL = 32

export function fillPages(
  sender: Sender,
  query: PageQuery,
  parents: ParentKeys[],
  { byParent, seen }: Pages,
): Promise<RowsByParent> {
  const filled = parents.map(async (parent, position) => {
    const rows = byParent[position]
    if (!rows) return undefined
    return fillPage(sender, query, parent, {
      rows,
      seen: seen && { args: seen.args, count: seen.counts[position] },
    })
  })
  return Promise.all(filled)
}

/** Reads on if a parent's page came back short, though the database had more. */
export async function fillPage(
  sender: Sender,
  query: PageQuery,
  parent: ParentKeys,
  { rows, seen }: Page,
): Promise<Fields[]> {
  const { take = 0, skip = 0 } = query.args
  const asked = Math.abs(take)
  const limit = seen ? readLimit(seen) : asked
  if (limit < asked) query.onLimit?.(limit)
  const wanted = Math.min(asked, limit + 1)
  if (rows.length >= wanted || (seen?.count ?? Infinity) < limit) return rows

  const { target } = query.relation
  const ids = hasExactId(target) ? findKeyShape(target.id, sender.facts.provider) : undefined
  const page = new Map<unknown, Fields>()
  const add = (rows: Fields[]): void => {
    for (const row of take < 0 ? rows.toReversed() : rows) page.set(ids?.identifyRow(row) ?? row, row)
  }
  add(rows)
  let read = seen?.count ?? rows.length
  // Of a client that answers by itself, only an empty page is known to be the last.
  let hasMore = read > 0 && (!seen || (read >= limit && (seen.args.skip ?? 0) === skip))
  while (hasMore && page.size < wanted) {
    const size = Math.max(asked, Math.min(read * 4, REFILL))
    const args = { ...query.args, skip: skip + read, take: take < 0 ? -size : size }
    const next = await findOneParentRows(sender, { ...query, args }, parent, runRoute)
    const sizeBefore = page.size
    add(next.rows)
    const count = next.seen?.count ?? next.rows.length
    read += count
    if (next.seen) hasMore = count >= readLimit(next.seen) && next.seen.args.skip === args.skip
    else hasMore = page.size > sizeBefore
  }
  const filled = [...page.values()].slice(0, wanted)
  return take < 0 ? filled.reverse() : filled
}

/** The most rows that the database was asked for. */
function readLimit({ args }: NonNullable<Page['seen']>): number {
  return Math.abs(args.take ?? Infinity)
}
