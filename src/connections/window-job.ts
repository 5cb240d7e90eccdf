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
  /** How many rows between the two, from the end if negative. */
  readonly take: number
  readonly wantsEarlier: boolean
  readonly wantsLater: boolean
  /** Hears of rows as the database gave them, if query extensions get them next. */
  readonly onRead: (rows: Fields[]) => void
  /** Hears of an extension that allows fewer. */
  readonly onLimit: (limit: number) => void
}

/** What every way of reading a window is given: the query, and where its cursors cut the list. */
export interface WindowJob<Kind extends Bound = Bound> extends WindowQuery {
  readonly list: List
  readonly start: Kind | undefined
  readonly end: Kind | undefined
}

export interface Window {
  readonly rows: Fields[]
  /** Whether there are rows up to `after`, and from `before` on. False unless wanted. */
  readonly hasEarlier: boolean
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

/** A row that has moved since its cursor was made would otherwise be met again. In a view, its id may be another row's by now. */
export function excludeCursorRows({ list, start, end }: WindowJob): Fields[] {
  const ids = [start, end].filter((bound) => bound !== undefined).map(({ id }) => id)
  return ids.length > 0 && !isOfView(list) ? [{ NOT: buildIdFilter(list, ids) }] : []
}
