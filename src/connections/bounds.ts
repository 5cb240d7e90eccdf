// Finds where a cursor cuts its list. A cursor holds its row's values as Prisma read them, which is not always as they
// are stored: a Date drops microseconds and time zones, and SQLite keeps a time as whatever text was written. A filter
// on such a value cuts the list in the wrong place, so the cursor's own row must then show the place.
import { findCodec, type Scalar } from '../keys/column-values.js'
import { type Fields, identifyKey, type Key, type KeyShape, toKey } from '../keys/key-shape.js'
import { only } from '../queries/arguments.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Column } from '../relations/datamodel.js'
import type { Position } from './cursors.js'
import { buildEqualFilter, buildSides, type CursorTerm, listPastFilters, type Sides } from './keyset.js'
import { fetchSamples, findInList, findUnlimited, type List } from './list.js'
import {
  buildIdFilter,
  findCursorColumn,
  findIdShape,
  hasTimeInId,
  isOfView,
  readRowId,
  unreliableId,
} from './row-ids.js'
import { placeInView } from './views/view-ids.js'
import type { Provider } from '../providers.js'

interface Cut {
  /** The id of the cursor's row. A page that starts at the cursor never holds that row. */
  readonly id: Key
  /** Whether a row comes before the cursor's place. With `orAt`, a row at that place counts too. */
  precedes(row: Fields, orAt: boolean): Promise<boolean>
}

/** A bound where filters on the cursor's values are right. */
export interface FilterBound extends Cut {
  readonly by: 'filter'
  readonly sides: Sides
}

/**
 * Where a cursor cuts the list. If no filter can, the cursor's row shows the place. If that row is gone or has moved,
 * the cursor's values do.
 */
export type Bound = FilterBound | RowBound

interface RowBound extends Cut {
  readonly by: 'row' | 'values'
  /** The order's first term, if that is a time and a filter on its millisecond finds the cursor's row. */
  readonly around?: CursorTerm | undefined
}

export async function findBound(
  list: List,
  keys: BatchKeys,
  position: Position,
  backwards: boolean,
): Promise<Bound> {
  const { provider } = list.sender.facts
  const ids = findIdShape(list)
  const terms = list.terms.map((term, n): CursorTerm => ({ ...term, value: position[n] ?? null }))
  const id = readCursorId(ids, terms)
  const cut: Cut = { id, precedes: (row, orAt) => precedesRow(list, id, row, orAt) }
  // Prisma ignores an empty OR under an AND, and `in: []` matches nothing anywhere.
  const noRow = { [ids.names[0]!]: { in: [] } }
  const byFilter = (terms: CursorTerm[]): FilterBound => ({
    ...cut,
    by: 'filter',
    sides: buildSides(terms, backwards, provider, noRow),
  })

  const ahead = isOfView(list) ? await placeInView(list, keys, terms, id) : undefined
  if (ahead) return byFilter(round(ahead))

  // The schema does not say how these types are stored: a plain DateTime may well have microseconds.
  const doubtful = terms.filter(
    ({ column, value }) => value !== null && /^(DateTime|Float|Decimal)$/.test(column.type),
  )
  // Prisma has no `gt` or `lt` for Bytes.
  const hasBytes = terms.some(({ column }) => column.type === 'Bytes')
  if (doubtful.length === 0 && !hasBytes) return byFilter(terms)

  const own = buildIdFilter(list, [id])
  const namesakes = hasTimeInId(list) ? await findAmong(list, own, 1) : undefined
  if (namesakes && namesakes.length > 1)
    throw unreliableId(list, 'differs only in microseconds between some rows')
  const same = doubtful.map((term) => buildEqualFilter(term, provider))
  if (!hasBytes && (await hasRow(list, { AND: [own, ...same] }))) return byFilter(terms)

  const [row] = namesakes ?? (await findAmong(list, own, 1))
  const isInPlace = row && terms.every(({ column, value }) => readValue(row, column, provider) === value)
  if (isInPlace) {
    // Where Prisma's own `cursor` cannot be used, a filter on the whole millisecond may save a binary search.
    const isRoundable =
      !hasBytes && !findCursorColumn(list) && (await isAloneInMillisecond(list, keys, id, doubtful))
    return isRoundable
      ? byFilter(round(terms))
      : { ...cut, by: 'row', around: await findMillisecond(list, own, terms) }
  }

  const hasTimesAsText =
    provider.storesTimesAsText && doubtful.some(({ column }) => column.type === 'DateTime')
  if (!hasTimesAsText && !hasBytes) return byFilter(round(terms))
  return { by: 'values', id, precedes: (row, orAt) => precedesValues(list, terms, row, orAt) }
}

/** Whether the only doubtful term is a time, and the row with this id is the only row in that millisecond. */
async function isAloneInMillisecond(
  list: List,
  keys: BatchKeys,
  id: Key,
  doubtful: CursorTerm[],
): Promise<boolean> {
  const [term, ...more] = doubtful
  if (term?.column.type !== 'DateTime' || more.length > 0) return false
  const sameTime = buildEqualFilter({ ...term, isRounded: true }, list.sender.facts.provider)
  const rows = (await fetchSamples(list, keys, sameTime, 2)).flat()
  return rows.length > 0 && rows.every((row) => hasId(list, row, id))
}

/**
 * Prisma's own `cursor` reads an index from its start. For a root connection that is the whole table, so one query is
 * spent to learn whether the cursor's millisecond can narrow the read.
 */
async function findMillisecond(
  list: List,
  own: Fields,
  terms: CursorTerm[],
): Promise<CursorTerm | undefined> {
  const [first] = round(terms)
  if (list.relation.to.length > 0 || first?.column.type !== 'DateTime') return undefined
  const sameTime = buildEqualFilter(first, list.sender.facts.provider)
  return (await hasRow(list, { AND: [own, sameTime] })) ? first : undefined
}

function round(terms: CursorTerm[]): CursorTerm[] {
  return terms.map((term) => ({ ...term, isRounded: true }))
}

function hasId(list: List, row: Fields, id: Key): boolean {
  return findIdShape(list).identifyRow(row) === identifyKey(id)
}

/** Every order includes the id's columns. They can be null only in a view, and `placeInView` deals with that. */
function readCursorId({ names }: KeyShape, terms: CursorTerm[]): Key {
  return toKey(names.map((name) => terms.find(({ column }) => column.name === name)?.value as Scalar))
}

function readValue(row: Fields, column: Column, provider: Provider): Scalar | null {
  return findCodec(column, provider).read(row[column.name]) ?? null
}

/** Whether `row` comes before the row with this id. The database is asked to sort the two. */
async function precedesRow(list: List, id: Key, row: Fields, orAt: boolean): Promise<boolean> {
  if (hasId(list, row, id)) return orAt
  const [first = {}] = await findAmong(list, buildIdFilter(list, [id, readRowId(list, row)]), 2)
  return !hasId(list, first, id)
}

/**
 * Whether `row` comes before the values of a cursor whose own row is gone or has moved. Times and Bytes are compared
 * in JavaScript, as Prisma read them. The database compares all other types.
 */
async function precedesValues(list: List, terms: CursorTerm[], row: Fields, orAt: boolean): Promise<boolean> {
  const { provider } = list.sender.facts
  const itself = buildIdFilter(list, [readRowId(list, row)])
  const matchesAny = async (filters: Fields[]): Promise<boolean> =>
    filters.length > 0 && hasRow(list, { AND: [itself, { OR: filters }] })

  for (const term of terms) {
    const value = readValue(row, term.column, provider)
    if (value === term.value) continue
    const isComparedHere = /^(DateTime|Bytes)$/.test(term.column.type)
    if (isComparedHere && value !== null && term.value !== null) {
      const isEarlier = value < term.value
      return isEarlier !== term.descending
    }
    if (await matchesAny(listPastFilters(term, true, provider))) return true
    const isTie = !isComparedHere && (await matchesAny([buildEqualFilter(term, provider)]))
    if (!isTie) return false
  }
  return orAt
}

async function hasRow(list: List, filter: Fields): Promise<boolean> {
  const rows = await findInList(list, filter)
  return rows.length > 0
}

/**
 * The rows of any parent that match the filter, in the list's order. If fewer than `count` are found, a row may have
 * left the list, so the search is repeated without the list's `where`.
 */
async function findAmong(list: List, filter: Fields, count: number): Promise<Fields[]> {
  const rows = await findInList(list, filter)
  if (rows.length >= count || !list.args.where) return rows
  return findUnlimited(list, only(list.args, 'orderBy'), filter)
}
