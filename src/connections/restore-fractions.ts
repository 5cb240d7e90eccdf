// A SQLite adapter may read 19.99 as 19 after a row with 10.00: see `queries/cut-fractions.ts`. A cursor with such a value
// would lose or repeat rows. So where a column of the order may have been cut, the rows that do have a fraction are read
// again by id. The first row of that result has a fraction, so the adapter cuts none.
import { isFailure, type Failure } from '../batching/queue.js'
import { copyFields, setField } from '../batching/values/copy-value.js'
import { AssocError } from '../errors.js'
import { findCodec } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import { cutsFractions, holdsFractions } from '../queries/cut-fractions.js'
import type { BatchKeys } from '../queries/parents.js'
import { type Column, hasExactId } from '../relations/datamodel.js'
import { describeListName, fetchSamples, findInList, type List } from './list.js'
import { buildIdFilter, findIdShape } from './row-ids.js'
import type { Window } from './window-job.js'

/** A row takes two parameters besides its id, and SQLite allows 999 in a statement. */
const ROWS_PER_QUERY = 100

const originals = new WeakMap<Fields, Fields>()

/** The row as the client gave it, before any fraction was restored. */
export function findOriginalRow(row: Fields): Fields {
  return originals.get(row) ?? row
}

/** The windows, with the stored values in every Float and Decimal column of the order. */
export async function restoreFractions(
  list: List,
  keys: BatchKeys,
  given: (Window | Failure)[],
): Promise<(Window | Failure)[]> {
  const { sender, relation, terms } = list
  if (!sender.facts.typesByFirstRow) return given
  let windows = given
  for (const { column } of terms.filter((term) => holdsFractions(term.column))) {
    const rows = windows.flatMap((window) => (isFailure(window) ? [] : window.rows))
    const wholeRows = rows.filter(
      (row) => row[column.name] != null && Number.isInteger(Number(row[column.name])),
    )
    if (wholeRows.length === 0 || !(await cutsFractions(sender, relation.target, column))) continue
    const restored = new Map<Fields, Fields>()
    for (let start = 0; start < wholeRows.length; start += ROWS_PER_QUERY) {
      const some = wholeRows.slice(start, start + ROWS_PER_QUERY)
      for (const [row, value] of await fetchStoredValues(list, keys, column, some))
        restored.set(row, withValue(row, column, value))
    }
    windows = windows.map((window) =>
      isFailure(window) ? window : { ...window, rows: window.rows.map((row) => restored.get(row) ?? row) },
    )
  }
  return windows
}

/** For each of the rows whose value was cut, the stored value. */
async function fetchStoredValues(
  list: List,
  keys: BatchKeys,
  column: Column,
  rows: Fields[],
): Promise<Map<Fields, unknown>> {
  const ids = findIdShape(list)
  const values = new Map<Fields, unknown>()
  const hasFraction = buildFractionFilter(list, column, rows)
  if (!hasExactId(list.relation.target)) {
    // A view's key, or an id with a time or a Float, may not find its row. That matters only if a value may be cut.
    const samples = await fetchSamples(list, keys, hasFraction, 1)
    if (samples.flat().length === 0) return values
    await checkIds(list, column, rows)
  }
  for (const stored of await findAgain(list, rows, hasFraction))
    for (const row of rows) {
      const isSameRow = ids.identifyRow(row) === ids.identifyRow(stored)
      if (isSameRow && haveSameWholePart(column, row, stored)) values.set(row, stored[column.name])
    }
  return values
}

/** Matches the numbers with a fraction that would be cut to the value of one of the rows. */
function buildFractionFilter({ sender }: List, column: Column, rows: Fields[]): Fields {
  const { read, write } = findCodec(column, sender.facts.provider)
  const toOperand = (number: number): unknown => write(read(number)!)
  const wholes = new Set(rows.map((row) => Number(row[column.name])))
  const ranges = [...wholes].flatMap((whole) => [
    ...(whole >= 0 ? [{ gt: toOperand(whole), lt: toOperand(whole + 1) }] : []),
    ...(whole <= 0 ? [{ gt: toOperand(whole - 1), lt: toOperand(whole) }] : []),
  ])
  return { OR: ranges.map((range) => ({ [column.name]: range })) }
}

/** Throws unless each row's id finds that row and no other. */
async function checkIds(list: List, column: Column, rows: Fields[]): Promise<void> {
  const ids = findIdShape(list)
  const found = await findAgain(list, rows)
  const isFoundAgain = (row: Fields): boolean => {
    const [match, ...more] = found.filter((other) => ids.identifyRow(other) === ids.identifyRow(row))
    return !!match && more.length === 0 && haveSameWholePart(column, row, match)
  }
  if (rows.every(isFoundAgain)) return
  throw new AssocError(
    'UNSUPPORTED',
    `Cannot page ${describeListName(list.relation)}: the SQLite adapter may cut fractions off "${column.name}", and ` +
      `the key (${ids.names.join(', ')}) does not find the rows again. Declare the column DECIMAL or REAL, in a view ` +
      'select it as CAST(... AS REAL), or order by other columns.',
  )
}

/** Reads the rows by id, and gives those that match the filters. */
async function findAgain(list: List, rows: Fields[], ...filters: Fields[]): Promise<Fields[]> {
  const shape = findIdShape(list)
  const ids = rows.map((row) => shape.readRowKey(row)).filter((id) => id !== undefined)
  if (ids.length === 0) return []
  const filter = { AND: [buildIdFilter(list, ids), ...filters] }
  const found = await findInList(list, filter)
  if (list.sender.isPlain(list.relation.target)) return found
  // A wrapper may limit how many rows a query returns.
  const foundIds = new Set(found.map((row) => shape.identifyRow(row)))
  const left = rows.filter((row) => !foundIds.has(shape.identifyRow(row)))
  return left.length === rows.length ? found : [...found, ...(await findAgain(list, left, ...filters))]
}

function haveSameWholePart({ name }: Column, row: Fields, other: Fields): boolean {
  return Math.trunc(Number(row[name])) === Math.trunc(Number(other[name]))
}

/** A copy, since a caching extension may keep the row. */
function withValue(row: Fields, column: Column, value: unknown): Fields {
  const copy = copyFields(row, [])
  setField(copy, column.name, value)
  originals.set(copy, findOriginalRow(row))
  return copy
}
