// A window is a parent's rows between two cursors. There are three ways to read one, and the first that is sure to be
// right is taken: filters on the cursors' values, Prisma's own `cursor`, or a binary search for each parent.
import { failure, type Failure, isFailure } from '../batching/queue.js'
import { AssocError } from '../errors.js'
import type { Fields } from '../keys/key-shape.js'
import { fetchRows } from '../fetching/fetch.js'
import { only } from '../queries/arguments.js'
import { keepOwnColumns } from '../queries/columns.js'
import type { OrderTerm } from '../queries/ordering.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import { type Bound, type FilterBound, findBound } from './bounds.js'
import { withTrueOrder } from './enum-order.js'
import { buildRange } from './keyset.js'
import type { List } from './list.js'
import { restoreFractions } from './restore-fractions.js'
import { findCursorColumn, isOfView } from './row-ids.js'
import { searchWindow } from './search-window.js'
import { findStoredColumn } from './stored-enums.js'
import { excludeCursorRows, fetchPages, type Window, type WindowJob, type WindowQuery } from './window-job.js'

export async function fetchWindows(
  list: List,
  keys: BatchKeys,
  query: WindowQuery,
): Promise<(Window | Failure)[]> {
  try {
    return await fetchTogether(list, keys, query)
  } catch (error) {
    const isRefusal = error instanceof AssocError && error.code === 'UNSUPPORTED'
    if (!isRefusal || keys.length < 2 || !isOfView(list)) throw error
    // A view's key is refused only for the parents whose rows tie at the cursor.
    const alone = keys.map((key) => fetchTogether(list, [key] as BatchKeys, query).catch(failure))
    return (await Promise.all(alone)).flat()
  }
}

async function fetchTogether(list: List, keys: BatchKeys, query: WindowQuery): Promise<(Window | Failure)[]> {
  return restoreFractions(list, keys, await fetchBetweenCursors(list, keys, query))
}

async function fetchBetweenCursors(
  given: List,
  keys: BatchKeys,
  query: WindowQuery,
): Promise<(Window | Failure)[]> {
  const list = { ...given, terms: await sortEnums(given, keys, query) }
  const [start, end] = await Promise.all([
    query.after && findBound(list, keys, query.after, false),
    query.before && findBound(list, keys, query.before, true),
  ])
  if (allowsFilter(start) && allowsFilter(end)) return fetchByFilter({ ...query, list, start, end }, keys)
  const job = { ...query, list, start, end }
  const cursor = findPrismaCursor(job)
  if (cursor) return fetchByCursor(job, keys, cursor)
  return Promise.all(keys.map((key) => searchWindow(job, [key] as BatchKeys)))
}

/**
 * The list's terms. Where a cursor has a value in an enum column, that enum's values are put in the database's order.
 */
function sortEnums(list: List, keys: BatchKeys, { after, before }: WindowQuery): Promise<OrderTerm[]> {
  const sortTerm = async (term: OrderTerm, n: number): Promise<OrderTerm> => {
    const needed = [after?.[n], before?.[n]].filter((value) => value != null)
    if (needed.length === 0) return term
    const column = await findStoredColumn(list, keys, term.column, needed)
    if (!column.values) return term
    return { ...term, column: await withTrueOrder(list, keys, column, column.values, needed) }
  }
  return Promise.all(list.terms.map(sortTerm))
}

function allowsFilter(bound: Bound | undefined): bound is FilterBound | undefined {
  return !bound || bound.by === 'filter'
}

async function fetchByFilter(job: WindowJob<FilterBound>, keys: BatchKeys): Promise<(Window | Failure)[]> {
  const { list, start, end } = job
  const between = [start, end].filter((bound) => bound !== undefined).map(({ sides }) => sides.beyond)
  const [pages, earlier, later] = await Promise.all([
    fetchBetween(job, keys, [...between, ...excludeCursorRows(job)]),
    start && job.wantsEarlier ? fetchAnyRow(list, keys, start.sides.behind, 1) : undefined,
    end && job.wantsLater ? fetchAnyRow(list, keys, end.sides.behind, -1) : undefined,
  ])
  return toWindows(pages, earlier, later)
}

/**
 * A root connection has no parent's key to narrow its search. So that an index can serve it, the rows with null in the
 * order's first column are read apart from the other rows.
 */
async function fetchBetween(
  job: WindowJob<FilterBound>,
  keys: BatchKeys,
  filters: Fields[],
): Promise<Rows[]> {
  const { list, take } = job
  const parts = (take > 0 ? job.start : job.end)?.sides.parts
  if (!parts || list.relation.to.length > 0) return fetchPages(job, keys, { take }, filters)
  let page: Fields[] = []
  for (const part of parts) {
    const left = take - Math.sign(take) * page.length
    if (left === 0) break
    const [rows = []] = await fetchPages(job, keys, { take: left }, [...filters, part])
    if (isFailure(rows)) return [rows]
    page = take > 0 ? [...page, ...rows] : [...rows, ...page]
  }
  return [page]
}

/**
 * At most one row for each parent. `end` is 1 if the rows that match are at the start of the list, and -1 if at its
 * end.
 */
function fetchAnyRow(
  { sender, relation, args }: List,
  keys: BatchKeys,
  filter: Fields,
  end: 1 | -1,
): Promise<Rows[]> {
  // With no parent's key to narrow the search, Prisma's default order by id could lead through the whole table.
  const isRoot = relation.to.length === 0
  const oneRow = {
    ...only(args, 'where', 'cacheStrategy'),
    ...keepOwnColumns(relation.target, args),
    ...(isRoot ? { orderBy: args.orderBy, take: end } : { take: 1 }),
  }
  return fetchRows(sender, { relation, args: oneRow, filter, isTest: true, fills: true }, keys)
}

/**
 * The `cursor` argument for Prisma, or `undefined` if that could give wrong rows. Prisma compares with the stored
 * values in SQL, which is right if the order is unique and has no nulls. But MySQL compares an enum as text, and sorts
 * it by its list of values.
 */
function findPrismaCursor({ list, start, end, take }: WindowJob): Fields | undefined {
  const near = take > 0 ? start : end
  const far = take > 0 ? end : start
  if (far || near?.by !== 'row') return undefined
  const { comparesEnumsAsText } = list.sender.facts.provider
  const isComparable = list.terms.every(
    ({ column }) => column.isRequired && !(column.values && comparesEnumsAsText),
  )
  const column = findCursorColumn(list)
  if (!isComparable || !column || Array.isArray(near.id)) return undefined
  return { [column.name]: column.codec.write(near.id) }
}

async function fetchByCursor(job: WindowJob, keys: BatchKeys, cursor: Fields): Promise<(Window | Failure)[]> {
  const { take } = job
  const isForwards = take > 0
  const wantsBehind = isForwards ? job.wantsEarlier : job.wantsLater
  const near = isForwards ? job.start : job.end
  const around = near?.by === 'row' ? near.around : undefined
  const listRanges = (backwards: boolean): Fields[] =>
    around ? [buildRange(around, backwards, job.list.sender.facts.provider)] : []
  const [behind, pages] = await Promise.all([
    wantsBehind
      ? fetchPages(job, keys, { cursor, take: -Math.sign(take) }, listRanges(isForwards))
      : undefined,
    fetchPages(job, keys, { cursor, take }, [...listRanges(!isForwards), ...excludeCursorRows(job)]),
  ])
  return isForwards ? toWindows(pages, behind, undefined) : toWindows(pages, undefined, behind)
}

function toWindows(
  pages: Rows[],
  earlier: Rows[] | undefined,
  later: Rows[] | undefined,
): (Window | Failure)[] {
  return pages.map((rows, n) => {
    const before = earlier?.[n] ?? []
    const after = later?.[n] ?? []
    if (isFailure(rows)) return rows
    if (isFailure(before)) return before
    if (isFailure(after)) return after
    return { rows, hasEarlier: before.length > 0, hasLater: after.length > 0 }
  })
}
