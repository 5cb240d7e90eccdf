import type { Fields } from '../keys/key-shape.js'
import { fetchRows } from '../fetching/fetch.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import type { Bound } from './bounds.js'
import type { Position } from './cursors.js'
import type { List } from './list.js'
import { buildIdFilter, isOfView } from './row-ids.js'

export interface WindowQuery {
  readonly after: Position | undefined
  readonly before: Position | undefined
  /** How many rows to read between the two cursors. A negative number takes the last rows. */
  readonly take: number
  readonly wantsEarlier: boolean
  readonly wantsLater: boolean
  /** Called with rows as the database gave them, if query extensions get those rows next. */
  readonly onRead: (rows: Fields[]) => void
  /** Called if an extension lowers `take`, with the number of rows that the extension allows. */
  readonly onLimit: (limit: number) => void
}

/** A query for a window, with the places where its cursors cut the list. */
export interface WindowJob<Kind extends Bound = Bound> extends WindowQuery {
  readonly list: List
  readonly start: Kind | undefined
  readonly end: Kind | undefined
}

export interface Window {
  readonly rows: Fields[]
  /** Whether there are rows up to `after`. Always false without `wantsEarlier`. */
  readonly hasEarlier: boolean
  /** Whether there are rows from `before` on. Always false without `wantsLater`. */
  readonly hasLater: boolean
}

/** Each parent's page of the list's rows that match all the filters. */
export function fetchPages(
  { list, onLimit, onRead }: WindowJob,
  keys: BatchKeys,
  paging: QueryArguments,
  filters: Fields[],
): Promise<Rows[]> {
  const { sender, relation, args } = list
  const query = {
    relation,
    args: { ...args, ...paging },
    orderBy: args.orderBy,
    filter: filters.length > 0 ? { AND: filters } : undefined,
    fills: true,
    onLimit,
    onRead,
  }
  return fetchRows(sender, query, keys)
}

/**
 * Filters that leave out the cursors' own rows, since a row that has moved could be met again. A view gets no such
 * filter, because the cursor's key may name another row by now.
 */
export function excludeCursorRows({ list, start, end }: WindowJob): Fields[] {
  const ids = [start, end].filter((bound) => bound !== undefined).map(({ id }) => id)
  return ids.length > 0 && !isOfView(list) ? [{ NOT: buildIdFilter(list, ids) }] : []
}
