// SQLite stores 10.00 as a whole number. Where a column is computed, or has a type such as `decimal(10,2)` that the
// driver adapter does not know, the adapter types the column by its first row, and cuts the fractions off later rows.
// So in a shared query, one parent's 10.00 would turn another parent's 19.99 into 19.
import { toList } from '../batching/values/value-kinds.js'
import { isRecord } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import type { Fields } from '../keys/key-shape.js'
import type { Column, Model } from '../relations/datamodel.js'
import type { Sender } from './calls/sender.js'
import { unlessRefused } from './prisma-errors.js'

export const CUT_FRACTIONS = 'the SQLite adapter may cut fractions off a column whose type it does not know'

/** The declared types that are never cut: the adapters know them, or SQLite stores all their numbers as floats. */
const SAFE_TYPES = /^(decimal|numeric|int|integer|bigint)$|real|floa|doub/i

/** What has been learned about one client's adapter and tables. */
interface Storage {
  /** Whether the adapter tells whole numbers from floats. False for libsql in its default `intMode`. */
  typesWholeNumbers?: boolean
  /** By model, the declared type of each column, under its name in lower case. */
  readonly tables: Map<string, Map<string, string>>
}

const storages = new WeakMap<object, Storage>()
/** For each batch, the Float and Decimal columns that came back with no fraction. */
const suspects = new WeakMap<Sender, Map<Column, Model>>()

export function holdsFractions({ type }: Column): boolean {
  return type === 'Float' || type === 'Decimal'
}

/** Whether these values, from one column of one result, may have been cut. The first value is never cut. */
export function areAllWhole(values: unknown[]): boolean {
  const given = values.filter((value) => value != null)
  return given.length > 1 && given.every((value) => Number.isInteger(Number(value)))
}

/**
 * Notes the columns that may have been cut, in the rows of one query and in the rows that they include. `isSplit` says
 * that the rows may come from several statements.
 */
export function noteWholeColumns(sender: Sender, model: Model, rows: Fields[], isSplit = false): void {
  const { facts } = sender
  if (!facts.typesByFirstRow || rows.length < 2) return
  const needs = Object.values(facts.listComputedFields(model.name) ?? {}).flatMap(({ needs }) => needs)
  for (const column of model.columns.values()) {
    if (!holdsFractions(column)) continue
    // A result extension may hide the value that it was given.
    const isSuspect =
      isSplit || needs.includes(column.name) || areAllWhole(rows.map((row) => row[column.name]))
    if (isSuspect) getOrCreate(suspects, sender, () => new Map()).set(column, model)
  }
  for (const name of model.relationFields.keys()) {
    const included = rows.flatMap((row) => toList(row[name])).filter(isRecord)
    if (included.length === 0) continue
    // For this many rows, Prisma reads the included rows in several statements.
    const takesSeveral = isSplit || rows.length * 2 > facts.maxParameters
    noteWholeColumns(sender, model.relation(name).target, included, takesSeveral)
  }
}

/** Whether some rows that the batch has read may have lost their fractions. */
export async function mayHaveCutFractions(sender: Sender): Promise<boolean> {
  for (const [column, model] of suspects.get(sender) ?? []) {
    if (await cutsFractions(sender, model, column)) return true
  }
  return false
}

/** Whether the adapter types this column by its first row. */
export async function cutsFractions(sender: Sender, model: Model, column: Column): Promise<boolean> {
  if (!(await typesWholeNumbers(sender, model))) return false
  const type = findStorage(sender).tables.get(model.name)?.get(column.dbName.toLowerCase())
  return !SAFE_TYPES.test(type ?? '')
}

/** Whether the adapter tells whole numbers from floats. The first time, the database is asked about the model's table. */
export async function typesWholeNumbers(sender: Sender, model: Model): Promise<boolean> {
  const storage = findStorage(sender)
  if (storage.typesWholeNumbers !== false && !storage.tables.has(model.name))
    await sender.once(`types of ${model.name}`, () => readTable(sender, model, storage))
  return storage.typesWholeNumbers ?? true
}

function findStorage({ facts }: Sender): Storage {
  return getOrCreate(storages, facts.origin, () => ({ tables: new Map() }))
}

/** The PRAGMA is sent once for each client and model, and so is not counted among any batch's queries. */
async function readTable(sender: Sender, model: Model, storage: Storage): Promise<void> {
  const pragma = `PRAGMA main.table_xinfo("${model.table.replaceAll('"', '""')}")`
  const result = await unlessRefused(() => sender.findRawAccess(model).raw(pragma, []))
  const columns = Array.isArray(result) ? (result as Fields[]) : []
  const [first] = columns
  // If a wrapper lacks raw SQL or refuses it, no column is known to be safe.
  if (!first) return
  // `cid`, the column's position, is a whole number with no declared type, so it shows how the adapter gives those.
  storage.typesWholeNumbers = typeof first.cid === 'bigint'
  const types = columns.map(({ name, type }) => [String(name).toLowerCase(), String(type)] as const)
  storage.tables.set(model.name, new Map(types))
}
