// A cursor holds its row's values as Prisma read them, which is not always as the database has them: a Date
// drops microseconds and time zones, and SQLite keeps a time as whatever text was written. Filters on such
// values cut the order in the wrong place, and then the cursor's row must show the place itself.
import { findCodec, type Scalar } from '../keys/column-values.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, findKeyShape, identifyKey, type Key, type KeyShape, toKey } from '../keys/key-shape.js'
import { only, type QueryArguments, without } from '../queries/arguments.js'
import { callForOne } from '../queries/calls/checked-call.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { Sender } from '../queries/calls/sender.js'
import { keepOwnColumns, withColumns } from '../queries/columns.js'
import { listColumnNames, type OrderTerm } from '../queries/ordering.js'
import { expectRows } from '../queries/rows.js'
import type { Column, Relation } from '../relations/datamodel.js'
import type { Position } from './cursors.js'
import { buildEqualFilter, buildSides, type CursorTerm, listPastFilters, type Sides } from './keyset.js'

/** The list that a connection pages. */
export interface List {
  readonly sender: Sender
  readonly relation: Relation
  readonly args: QueryArguments
  readonly terms: OrderTerm[]
}

interface Cut {
  /** The id of the cursor's row, which no page from it holds. */
  readonly id: Key
  /** Whether a row comes before the cursor's place, or with `orAt` at it. */
  precedes(row: Fields, orAt: boolean): Promise<boolean>
}

/** A bound where filters on the cursor's values are right. */
export interface FilterBound extends Cut {
  readonly by: 'filter'
  readonly sides: Sides
}

/** Where a cursor cuts the list. With no filter, its row shows the place if it is still there, or else its values do. */
export type Bound = FilterBound | (Cut & { readonly by: 'row' | 'values' })

export async function findBound(list: List, position: Position, backwards: boolean): Promise<Bound> {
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

  // The schema does not say how these are stored: a plain DateTime may well have microseconds.
  const doubtful = terms.filter(
    ({ column, value }) => value !== null && /^(DateTime|Float|Decimal)$/.test(column.type),
  )
  if (doubtful.length === 0) return byFilter(terms)

  const own = buildKeyFilter(ids, [id])
  const same = doubtful.map((term) => buildEqualFilter(term, provider))
  if (await hasRow(list, { AND: [own, ...same] })) return byFilter(terms)

  const [row] = await findAmong(list, own, 1)
  const isInPlace = row && terms.every(({ column, value }) => readValue(row, column, provider) === value)
  if (isInPlace) return { ...cut, by: 'row' }

  const hasTimesAsText = provider === 'sqlite' && doubtful.some(({ column }) => column.type === 'DateTime')
  if (!hasTimesAsText) return byFilter(terms.map((term) => ({ ...term, isRounded: true })))
  return { by: 'values', id, precedes: (row, orAt) => precedesValues(list, terms, row, orAt) }
}

export function findIdShape({ sender, relation }: List): KeyShape {
  return findKeyShape(relation.target.id, sender.facts.provider)
}

/** Every order has the id's columns, and none of them is null. */
function readCursorId({ names }: KeyShape, terms: CursorTerm[]): Key {
  return toKey(names.map((name) => terms.find(({ column }) => column.name === name)?.value as Scalar))
}

function readValue(row: Fields, column: Column, provider: string): Scalar | null {
  return findCodec(column, provider).read(row[column.name]) ?? null
}

/** Has the database sort a row and the one with this id. */
async function precedesRow(list: List, id: Key, row: Fields, orAt: boolean): Promise<boolean> {
  const ids = findIdShape(list)
  const hasId = (row: Fields): boolean => ids.identifyRow(row) === identifyKey(id)
  if (hasId(row)) return orAt
  const [first = {}] = await findAmong(list, buildKeyFilter(ids, [id, ids.readRowKey(row)!]), 2)
  return !hasId(first)
}

/** For a cursor whose row is gone or has moved. Times are compared here, as they were read, and all else by the database. */
async function precedesValues(list: List, terms: CursorTerm[], row: Fields, orAt: boolean): Promise<boolean> {
  const { provider } = list.sender.facts
  const ids = findIdShape(list)
  const itself = buildKeyFilter(ids, [ids.readRowKey(row)!])
  const matchesAny = async (filters: Fields[]): Promise<boolean> =>
    filters.length > 0 && hasRow(list, { AND: [itself, { OR: filters }] })

  for (const term of terms) {
    const value = readValue(row, term.column, provider)
    if (value === term.value) continue
    const isTime = term.column.type === 'DateTime'
    if (isTime && value !== null && term.value !== null) {
      const isEarlier = value < term.value
      return isEarlier !== term.descending
    }
    if (await matchesAny(listPastFilters(term, true, provider))) return true
    const isTie = !isTime && (await matchesAny([buildEqualFilter(term, provider)]))
    if (!isTie) return false
  }
  return orAt
}

async function hasRow(list: List, filter: Fields): Promise<boolean> {
  const rows = await findUnlimited(list, only(list.args, 'where', 'orderBy'), filter)
  return rows.length > 0
}

/** `count` rows of any parent, in the list's order. Those that have left the list are looked for without its filter. */
async function findAmong(list: List, filter: Fields, count: number): Promise<Fields[]> {
  const rows = await findUnlimited(list, only(list.args, 'where', 'orderBy'), filter)
  if (rows.length >= count || !list.args.where) return rows
  return findUnlimited(list, only(list.args, 'orderBy'), filter)
}

/** No limit of an extension's applies to these rows. */
async function findUnlimited(list: List, given: QueryArguments, filter: Fields): Promise<Fields[]> {
  const { sender, relation, args, terms } = list
  const { target } = relation
  const wide = withColumns(
    sender.facts,
    target,
    { ...keepOwnColumns(target, args), ...given },
    listColumnNames(terms),
  )
  const call: KeyedCall = {
    model: target,
    operation: 'findMany',
    args: wide.args,
    filters: [filter],
    nothing: buildKeyFilter(findIdShape(list), []),
    isColumnKey: true,
    answer(final, database) {
      const unlimited = without(final, 'take', 'skip', 'cursor', 'distinct')
      return database.rows({ ...unlimited, orderBy: args.orderBy }, filter)
    },
  }
  const { result } = await callForOne(sender, call, (rows) => expectRows(rows).length > 0)
  return expectRows(result)
}
