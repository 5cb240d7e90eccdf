// A view's unique key is only a claim of the schema: the key may be null, repeat, or be made up anew at each read. A
// cursor does without the key if no other row ties with the cursor's row. Otherwise the key must first pass the checks
// in this file.
import { isSameValue } from '../../batching/values/same-value.js'
import { findCodec } from '../../keys/column-values.js'
import type { Fields, Key } from '../../keys/key-shape.js'
import type { BatchKeys } from '../../queries/parents.js'
import { buildEqualFilter, type CursorTerm, sortsNullsLast } from '../keyset.js'
import { fetchSamples, findInList, type List } from '../list.js'
import { buildIdFilter, readRowId, unreliableId } from '../row-ids.js'
import { findRowNumberFault } from './row-numbers.js'

/**
 * The order's terms that come ahead of the key, if those terms alone place the cursor. Returns `undefined` if the key
 * is needed and passes the checks. Throws if the key is needed and fails them.
 */
export async function placeInView(
  list: List,
  keys: BatchKeys,
  terms: CursorTerm[],
  id: Key,
): Promise<CursorTerm[] | undefined> {
  const { provider } = list.sender.facts
  const idNames = list.relation.target.tieBreak.map(({ name }) => name)
  const idStart = terms.findIndex(({ column }) => idNames.includes(column.name))
  const ahead = terms.slice(0, idStart)
  if (hasBadNull(ahead)) throw unreliableId(list, 'comes after a required column that is null in some rows')

  const tiesByParent = ahead.length > 0 ? await fetchSamples(list, keys, matchAll(list, ahead), 2) : []
  const ties = tiesByParent.flat()
  const isUntied = ahead.length > 0 && tiesByParent.every((rows) => rows.length < 2)
  const isMatched = ties.length > 0 || ahead.every((term) => isExact(list, term))
  const isCursorRow = (row: Fields): boolean =>
    terms.every(({ column, value }) => (findCodec(column, provider).read(row[column.name]) ?? null) === value)
  if (isUntied && isMatched && listInnerTimes(ahead).length === 0 && ties.every(isCursorRow)) return ahead

  // A single row with the cursor's values but another key may be the cursor's row, renumbered. If the key can be
  // trusted, that is another row.
  const fault = await findKeyFault(list, keys, terms, ahead)
  if (fault) {
    const isPlaced =
      isUntied &&
      (isMatched || (await findInList(list, matchAll(list, ahead))).length > 0) &&
      (await areTimesRoundable(list, keys, ahead))
    if (isPlaced) return ahead
    throw unreliableId(list, fault)
  }

  const inPlace = await fetchSamples(list, keys, matchAll(list, terms), 2)
  if (inPlace.some((rows) => rows.length > 1)) throw unreliableId(list, 'is the same in several rows')
  if (ties.length === 0 || inPlace.flat().length > 0) return undefined
  const holders = await findInList(list, buildIdFilter(list, [id]))
  if (holders.every(isCursorRow)) return undefined
  throw unreliableId(
    list,
    "in the cursor now names a row with other values, so the view's rows may have new numbers",
  )
}

/** Why the key cannot place a cursor, as the end of a sentence. Returns `undefined` if no fault is found. */
async function findKeyFault(
  list: List,
  keys: BatchKeys,
  terms: CursorTerm[],
  ahead: CursorTerm[],
): Promise<string | undefined> {
  if (hasBadNull(terms)) return 'is null in some rows'
  const fault = await findRowNumberFault(list, terms)
  if (fault) return fault
  // The second try allows for a row that was updated during the first.
  const keepsIds = (await findsTieAgain(list, keys, ahead)) || (await findsTieAgain(list, keys, ahead))
  return keepsIds ? undefined : 'changes from one read to the next'
}

/** Whether a filter on the term's value is sure to match the stored value. */
function isExact({ sender }: List, { column }: CursorTerm): boolean {
  if (column.type === 'DateTime') return !sender.facts.provider.storesTimesAsText
  return column.type !== 'Float' && column.type !== 'Decimal'
}

/**
 * The DateTime terms that other terms follow. Rows of one millisecond are sorted by their microseconds first, and only
 * then by the later terms.
 */
function listInnerTimes(terms: CursorTerm[]): CursorTerm[] {
  return terms.slice(0, -1).filter(({ column, value }) => column.type === 'DateTime' && value !== null)
}

/**
 * Whether each inner time can stand for its whole millisecond. That holds if no parent has two rows in the
 * millisecond, or if no row there has microseconds.
 */
async function areTimesRoundable(list: List, keys: BatchKeys, terms: CursorTerm[]): Promise<boolean> {
  for (const time of listInnerTimes(terms)) {
    const inMillisecond = matchAll(list, terms.slice(0, terms.indexOf(time) + 1))
    const withMicroseconds = {
      AND: [inMillisecond, { NOT: buildEqualFilter(time, list.sender.facts.provider) }],
    }
    const [all, finer] = await Promise.all([
      fetchSamples(list, keys, inMillisecond, 2),
      fetchSamples(list, keys, withMicroseconds, 1),
    ])
    if (all.some((rows) => rows.length > 1) && finer.flat().length > 0) return false
  }
  return true
}

function hasBadNull(terms: CursorTerm[]): boolean {
  return terms.some(({ column, value }) => value === null && column.isRequired)
}

function matchAll({ sender }: List, terms: CursorTerm[]): Fields {
  return { AND: terms.map((term) => buildEqualFilter({ ...term, isRounded: true }, sender.facts.provider)) }
}

/**
 * Whether a row that ties in these terms is found again by its key. True if no row ties. Throws if a row that ties has
 * a null key.
 */
async function findsTieAgain(list: List, keys: BatchKeys, terms: CursorTerm[]): Promise<boolean> {
  const { provider } = list.sender.facts
  const { target } = list.relation
  // A filter on an inexact term may miss the stored value, so such terms are left out, and more rows count as ties.
  const exact = terms.filter((term) => isExact(list, term))
  const samples = await Promise.all(
    target.tieBreak.map((column) => {
      const hasNullsLast = sortsNullsLast({ column, descending: false, nulls: undefined }, provider)
      const nullsFirst = [{ [column.name]: hasNullsLast ? 'desc' : 'asc' }]
      return fetchSamples(list, keys, matchAll(list, exact), 1, nullsFirst)
    }),
  )
  const rows = samples.flat(2)
  const [id] = rows.map((row) => readRowId(list, row))
  if (id === undefined) return true
  // Columns of other types may be computed from the clock.
  const steady = [...target.columns.values()].filter(({ type }) => /^(Int|BigInt|String)$/.test(type))
  const isSameRow = (row: Fields): boolean =>
    steady.every(({ name }) => isSameValue(row[name], rows[0]?.[name]))
  return (await findInList(list, buildIdFilter(list, [id]))).some(isSameRow)
}
