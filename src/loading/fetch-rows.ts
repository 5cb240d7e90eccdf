import { isFailure } from '../batching/queue.js'
import { fetchPages } from './fetch-pages.js'
import { findRows, type Pages, type RowQuery, showsKeys } from './find-rows.js'
import { type Fields, idOf, type Key, keyShapeOf } from './keys.js'
import { lookUp, roomBeside, type Rows } from './look-up.js'
import { type Owner, shapeOf } from './owners.js'
import { countParameters } from './query-arguments.js'
import type { Session } from './session.js'

export interface PageQuery extends RowQuery {
  /** Reads on where an extension drops rows of a page, so that a short page is the end of the list. */
  readonly fills?: boolean
  /** Hears of an extension that cuts `take` down. A filled page then has one row more than that. */
  readonly onLimit?: (limit: number) => void
}

/** Each key's share of what the client shows. */
export function fetchRows(session: Session, query: PageQuery, keys: Key[]): Promise<Rows[]> {
  const { relation } = query
  return lookUp(
    session,
    {
      shape: shapeOf(session, relation),
      room: roomFor(session, query),
      oneSpelling: !relation.isList,
      canBatch: showsKeys(session, relation),
      async ask(keys) {
        const found = await findRows(session, query, keys, fetchPages)
        return 'shares' in found && query.fills
          ? {
              shares: await fill(
                session,
                query,
                keys.map((key) => [key]),
                found,
              ),
            }
          : found
      },
    },
    keys,
  )
}

/** How many parameters the keys may take up in one query. */
export function roomFor(session: Session, { relation, args, filter }: RowQuery): number {
  const room = roomBeside(session, countParameters([args.where, args.cursor, args.orderBy, filter]))
  // The query for the links lists the keys beside the ids found, and Prisma splits only the longer list.
  return relation.via ? Math.ceil(room / 2) : room
}

export function fill(
  session: Session,
  query: PageQuery,
  owners: Owner[],
  { shares, seen }: Pages,
): Promise<Pages['shares']> {
  const { take = 0, skip = 0 } = query.args
  const limit = Math.abs(seen?.args.take ?? (seen ? Infinity : take))
  if (limit < Math.abs(take)) query.onLimit?.(limit)
  const wanted = Math.min(Math.abs(take), limit + 1)
  const ids = keyShapeOf(query.relation.target.id, session.facts.provider)
  const idOfRow = (row: Fields): unknown => idOf(ids.ofRow(row) ?? []) || row

  const fillOne = async (rows: Fields[] | undefined, position: number): Promise<Fields[] | undefined> => {
    if (!rows) return undefined
    // Of a client that answers by itself, only an empty page is known to be the last.
    let read = seen?.counts[position] ?? rows.length
    let hasMore = seen ? read >= limit && read > 0 && (seen.args.skip ?? 0) === skip : read > 0
    const page = new Map((take < 0 ? rows.toReversed() : rows).map((row) => [idOfRow(row), row]))
    while (hasMore && page.size < wanted) {
      const owner = owners[position]!
      const args = { ...query.args, skip: skip + read }
      const next = (await findRows(session, { ...query, args }, owner, fetchPages, [owner])) as Pages
      const [before, more] = [page.size, next.shares[0]!]
      for (const row of take < 0 ? more.toReversed() : more) page.set(idOfRow(row), row)
      const count = next.seen?.counts[0] ?? more.length
      read += count
      hasMore = next.seen ? count >= limit && next.seen.args.skip === args.skip : page.size > before
    }
    const filled = [...page.values()].slice(0, wanted)
    return take < 0 ? filled.reverse() : filled
  }
  const isFull = (rows: Fields[] | undefined, position: number): boolean =>
    !rows || rows.length >= wanted || (seen?.counts[position] ?? Infinity) < limit
  return Promise.all(
    shares.map(async (rows, position) => (isFull(rows, position) ? rows : fillOne(rows, position))),
  )
}

export function mapRows<Value>(lists: Rows[], change: (rows: Fields[]) => Value): unknown[] {
  return lists.map((rows) => (isFailure(rows) ? rows : change(rows)))
}
