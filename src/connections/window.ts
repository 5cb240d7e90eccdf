import { type Failure, isFailure } from '../batching/queue.js'
import type { Scalar } from '../keys/column-values.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, findKeyShape } from '../keys/key-shape.js'
import { only, type QueryArguments } from '../queries/arguments.js'
import { keepOwnColumns } from '../queries/columns.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import { fetchParentRows } from '../pages/parent-rows.js'
import { type Bound, findBound, type List } from './bounds.js'
import type { Position } from './cursors.js'
import { withTrueOrder } from './enum-order.js'
import { asStored } from './stored-enums.js'

interface WindowQuery {
  readonly after: Position | undefined
  readonly before: Position | undefined
  /** How many rows between the two, from the end if negative. */
  readonly take: number
  readonly wantsEarlier: boolean
  readonly wantsLater: boolean
  /** Hears of an extension that allows fewer. */
  readonly onLimit: (limit: number) => void
}

export interface Window {
  readonly rows: Fields[]
  /** Whether there are rows up to `after`, and from `before` on. False unless wanted. */
  readonly hasEarlier: boolean
  readonly hasLater: boolean
}

/** Each parent's rows between two cursors. */
export async function fetchWindows(
  list: List,
  keys: BatchKeys,
  query: WindowQuery,
): Promise<(Window | Failure)[]> {
  const { sender, relation, args, terms } = list
  const { take, onLimit } = query
  const ids = findKeyShape(relation.target.id, sender.facts.provider)
  const sorted = await Promise.all(
    terms.map(async (term, n) => {
      const needed = [query.after?.[n], query.before?.[n]].filter((value) => value != null)
      if (needed.length === 0) return term
      const column = await asStored(list, keys, term.column, needed)
      return column.values ? { ...term, column: await withTrueOrder(list, keys, column, needed) } : term
    }),
  )
  const [start, end] = await Promise.all([
    query.after && findBound({ ...list, terms: sorted }, query.after, false),
    query.before && findBound({ ...list, terms: sorted }, query.before, true),
  ])
  const bounds = [start, end].filter((bound) => bound !== undefined)
  const base = { relation, orderBy: args.orderBy, fills: true, onLimit }
  const page = (paging: QueryArguments, filters: Fields[], some = keys): Promise<Rows[]> =>
    fetchParentRows(sender, { ...base, args: { ...args, ...paging }, filter: allOf(filters) }, some)
  // A row that has moved since its cursor was made would otherwise be met again.
  const ownIds = bounds.map(({ id }) => id)
  const others = ownIds.length > 0 ? [{ NOT: buildKeyFilter(ids, ownIds) }] : []

  if (bounds.every(({ sides }) => sides)) {
    const test = {
      relation,
      isTest: true,
      fills: true,
      args: { ...only(args, 'where', 'cacheStrategy'), ...keepOwnColumns(relation.target, args), take: 1 },
    }
    const anyBehind = (bound: Bound | undefined, isWanted: boolean): Promise<Rows[]> | undefined =>
      bound && isWanted ? fetchParentRows(sender, { ...test, filter: bound.sides!.behind }, keys) : undefined
    const pages = page({ take }, [...bounds.map(({ sides }) => sides!.beyond), ...others])
    return readWindows(
      await Promise.all([pages, anyBehind(start, query.wantsEarlier), anyBehind(end, query.wantsLater)]),
    )
  }

  // Prisma's own cursor compares with the stored values in SQL, in an order that is unique and has no nulls.
  // MySQL would compare an enum as text there, which is not how it sorts.
  const [bound] = bounds as [Bound]
  if (
    bounds.length === 1 &&
    bound.isAnchored &&
    (bound === start) === take > 0 &&
    ids.names.length === 1 &&
    sorted.every(({ column }) => column.isRequired && !(column.values && sender.facts.provider === 'mysql'))
  ) {
    const cursor = { [ids.names[0]!]: ids.codecs[0]!.write(bound.id as Scalar) }
    const behind = (bound === start ? query.wantsEarlier : query.wantsLater)
      ? page({ cursor, take: -Math.sign(take) }, [])
      : undefined
    const pages = page({ cursor, take }, others)
    return readWindows(await Promise.all([pages, start && behind, end && behind]))
  }

  // Else each parent's place is searched for, counting from the end that the page is taken from.
  const direction = take < 0 ? -1 : 1
  const [near, far] = take < 0 ? [end, start] : [start, end]
  return Promise.all(
    keys.map(async (key) => {
      const rowsAt = async (skip: number, size: number, filters: Fields[] = []): Promise<Fields[]> => {
        const [rows] = await page({ skip, take: size * direction }, filters, [key] as BatchKeys)
        if (isFailure(rows)) throw rows.error
        return take < 0 ? rows!.toReversed() : rows!
      }
      const isAhead = async (bound: Bound, row: Fields, orAt: boolean): Promise<boolean> =>
        take < 0 ? !(await bound.precedes(row, !orAt)) : bound.precedes(row, orAt)
      const countAhead = (bound: Bound, orAt: boolean, filters: Fields[]): Promise<number> =>
        firstFailing(async (skip) => {
          const [row] = await rowsAt(skip, 1, filters)
          return row !== undefined && isAhead(bound, row, orAt)
        })
      const [from, to] = await Promise.all([
        near ? countAhead(near, true, others) : 0,
        far ? countAhead(far, false, others) : Infinity,
      ])
      const size = Math.min(Math.abs(take), to - from)
      const rows = size > 0 ? await rowsAt(from, size, others) : []
      const hasBehind = async (
        bound: Bound | undefined,
        isWanted: boolean,
        step: number,
      ): Promise<boolean> => {
        const [edge] = bound && isWanted ? await page({ take: step }, [], [key] as BatchKeys) : []
        return (
          Array.isArray(edge) && edge.length > 0 && (await bound!.precedes(edge[0]!, step > 0)) === step > 0
        )
      }
      return {
        rows: take < 0 ? rows.reverse() : rows,
        hasEarlier: await hasBehind(start, query.wantsEarlier, 1),
        hasLater: await hasBehind(end, query.wantsLater, -1),
      }
    }),
  )
}

const allOf = (filters: Fields[]): Fields | undefined => (filters.length > 0 ? { AND: filters } : undefined)

/** The least number for which a test fails that holds for all below it, by doubling and halving. */
async function firstFailing(holds: (n: number) => Promise<boolean>): Promise<number> {
  let [low, high] = [0, 31]
  while (await holds(high)) [low, high] = [high + 1, high * 4 + 3]
  while (low < high) {
    const middle = (low + high) >> 1
    if (await holds(middle)) low = middle + 1
    else high = middle
  }
  return low
}

function readWindows([pages, earlier, later]: (Rows[] | undefined)[]): (Window | Failure)[] {
  const hasAny = (rows: Rows | undefined): boolean => Array.isArray(rows) && rows.length > 0
  return pages!.map(
    (rows, n) =>
      [rows, earlier?.[n], later?.[n]].find(isFailure) ?? {
        rows: rows as Fields[],
        hasEarlier: hasAny(earlier?.[n]),
        hasLater: hasAny(later?.[n]),
      },
  )
}
