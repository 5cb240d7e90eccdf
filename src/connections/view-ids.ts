// A view's unique key is only a claim of the schema: it may be null, repeat, or be made up anew at each read. A cursor
// does without the key if no row ties with its own. Otherwise the key is first tried on the rows that tie.
import { isSameValue } from '../batching/values/same-value.js'
import { findCodec } from '../keys/column-values.js'
import type { Fields, Key } from '../keys/key-shape.js'
import { only } from '../queries/arguments.js'
import type { BatchKeys } from '../queries/parents.js'
import { buildEqualFilter, type CursorTerm, sortsNullsLast } from './keyset.js'
import { fetchSamples, findUnlimited, type List } from './list.js'
import { buildIdFilter, readRowId, unreliableId } from './row-ids.js'

/**
 * The terms ahead of the key, if they alone place the cursor. Returns `undefined` if the key is needed and passes the
 * checks, and throws if it fails them.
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

  const ties = ahead.length > 0 ? (await fetchSamples(list, keys, matchAll(list, ahead), 2)).flat() : []
  // Rows of one millisecond are sorted by their microseconds, and not by the terms after the time.
  const hasOneTie = ties.length === 1 && ahead.slice(0, -1).every(({ column }) => column.type !== 'DateTime')
  const isCursorRow = (row: Fields): boolean =>
    terms.every(({ column, value }) => (findCodec(column, provider).read(row[column.name]) ?? null) === value)
  if (hasOneTie && ties.every(isCursorRow)) return ahead
  if (hasBadNull(terms)) throw unreliableId(list, 'is null in some rows')

  // A second try rules out that the row was changed just then.
  const keepsIds = (await findsTieAgain(list, keys, ahead)) || (await findsTieAgain(list, keys, ahead))
  if (!keepsIds && hasOneTie) return ahead
  if (!keepsIds) throw unreliableId(list, 'changes from one read to the next')

  const inPlace = await fetchSamples(list, keys, matchAll(list, terms), 2)
  if (inPlace.some((rows) => rows.length > 1)) throw unreliableId(list, 'is the same in several rows')
  if (ties.length === 0 || inPlace.flat().length > 0) return undefined
  const holders = await findById(list, id)
  if (holders.every(isCursorRow)) return undefined
  throw unreliableId(
    list,
    "in the cursor now names a row with other values, so the view's rows may have new numbers",
  )
}

function hasBadNull(terms: CursorTerm[]): boolean {
  return terms.some(({ column, value }) => value === null && column.isRequired)
}

function matchAll({ sender }: List, terms: CursorTerm[]): Fields {
  return { AND: terms.map((term) => buildEqualFilter({ ...term, isRounded: true }, sender.facts.provider)) }
}

function findById(list: List, id: Key): Promise<Fields[]> {
  return findUnlimited(list, only(list.args, 'where', 'orderBy'), buildIdFilter(list, [id]))
}

/** Whether a row that ties in these terms, if there is one, is found again by its id. Throws if a tie has no id. */
async function findsTieAgain(list: List, keys: BatchKeys, terms: CursorTerm[]): Promise<boolean> {
  const { provider } = list.sender.facts
  const { target } = list.relation
  // A filter may miss a stored value of these types, so more rows are taken for ties.
  const inexactTypes = provider.storesTimesAsText ? /^(Float|Decimal|DateTime)$/ : /^(Float|Decimal)$/
  const exact = terms.filter(({ column }) => !inexactTypes.test(column.type))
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
  return (await findById(list, id)).some(isSameRow)
}
