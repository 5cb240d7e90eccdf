// Reads the values in a query's arguments and rows, to compare them with the next query's. No report shows a value.
import { isDate, isDecimal, isPlainObject } from '../../batching/values/value-kinds.js'
import { isRecord } from '../../check-arguments.js'
import { getOrCreate } from '../../get-or-create.js'
import type { WatchedQuery } from '../../loading/watch.js'

const MAX_DEPTH = 16
const MAX_ROWS = 1000
const MAX_KEYS = 20
const MAX_KEY_LENGTH = 200
const SQL_TEXT_OR_COMMENT = /'[^']*'|--.*|\/\*[^]*?\*\//g
/** A statement, or a part of a `WITH`, that starts with one of these words. `FOR UPDATE` does not. */
const SQL_WRITE = /(^|[()])\s*(insert|update|delete|merge)\s+[^\s(]/i

/** One argument's value as text, or the first few values if the argument is a list. */
export interface Operand {
  readonly values: string[]
  /** Equal for equal values, and for lists of the same values in any order. */
  readonly text: string
  /** The length of the list, or `undefined` for a single value. */
  readonly length: number | undefined
}

/** A query's arguments by path, such as `where.createdAt.gte`. */
export type Operands = Map<string, Operand>

type Columns = Map<string, Set<string>>

export interface Answer {
  readonly rowCount: number
  /** For each column, its values in the first rows. An included list's are under `list.column`. */
  readonly columns: Columns
  /** The values in the rows that a next page can start from, going forwards and backwards. */
  readonly tail: Columns
  readonly head: Columns
}

/** The paths at which `readOperands` puts the keys of a batch, as if a `where` listed them. */
export function listKeyPaths({ batch }: WatchedQuery): string[] {
  return batch?.columns.map((column) => `where.${column}`) ?? []
}

/** `records` is the length of the list that the application gave to `preloadAssoc`, if that call made the query. */
export function readOperands(query: WatchedQuery, records: number | undefined): Operands {
  const { kind, args, batch } = query
  const operands: Operands = new Map()
  // A write's arguments are not read, since the names in a Json value are the user's data.
  if (kind === 'read') addOperands(operands, '', args, 0)
  if (kind === 'raw read') listRawParts(args).forEach((part, n) => operands.set(`$${n}`, toOperand(part)))
  if (!batch) return operands
  const callers = records ?? batch.callers
  for (const [n, path] of listKeyPaths(query).entries()) {
    const values = batch.keys
      .slice(0, MAX_ROWS)
      .map((key) => (Array.isArray(key) ? (key[n] as unknown) : key))
    operands.set(path, { ...toOperand(values), length: callers > 1 ? callers : undefined })
  }
  return operands
}

function addOperands(operands: Operands, path: string, value: unknown, depth: number): void {
  if (value === undefined || depth > MAX_DEPTH) return
  // An object that a Json column is compared with is one value, and its names must not become paths.
  const isValue = /\.(equals|not|array_\w+)$/.test(path) || isDecimal(value)
  if (!isValue && isPlainObject(value)) {
    for (const [name, item] of Object.entries(value))
      addOperands(operands, path ? `${path}.${name}` : name, item, depth + 1)
  } else if (!isValue && Array.isArray(value) && value.some(isPlainObject)) {
    for (const item of value) addOperands(operands, path, item, depth + 1)
  } else {
    const known = operands.get(path)
    const own = toOperand(value)
    operands.set(path, known ? joinOperands(known, own) : own)
  }
}

/** The items of an `OR` or `AND` that test one column have one path, and count as a list. */
function joinOperands(first: Operand, second: Operand): Operand {
  return {
    values: [...first.values, ...second.values].slice(0, MAX_KEYS),
    text: `${first.text}\n${second.text}`,
    length: (first.length ?? 1) + (second.length ?? 1),
  }
}

/** Whether a `$queryRaw` changes rows, as one with `UPDATE ... RETURNING` does. */
export function isWritingSql({ kind, args }: WatchedQuery): boolean {
  if (kind !== 'raw read') return false
  const code = String(listRawParts(args)[0]).replace(SQL_TEXT_OR_COMMENT, ' ')
  return SQL_WRITE.test(code)
}

/** The text of a raw statement, and then its parameters. */
function listRawParts(args: unknown): unknown[] {
  if (Array.isArray(args)) return args.slice(0, MAX_KEYS)
  const { strings, sql, values } = isRecord(args) ? args : { strings: [], sql: '', values: [] }
  return [String(strings ?? sql), ...(Array.isArray(values) ? (values as unknown[]).slice(0, MAX_KEYS) : [])]
}

function toOperand(value: unknown): Operand {
  const isList = Array.isArray(value)
  const values = isList ? value.slice(0, MAX_ROWS).map((item) => toText(item)) : [toText(value)]
  const text = [...new Set(values)].sort().join('\n')
  return { values: values.slice(0, MAX_KEYS), text, length: isList ? value.length : undefined }
}

function toText(value: unknown, depth = 0): string {
  if (isDate(value)) return String(value.getTime())
  if (typeof value !== 'object' || value === null || isDecimal(value)) return String(value)
  if (depth > MAX_DEPTH) return ''
  const entries = Object.entries(value).slice(0, MAX_KEY_LENGTH)
  return entries.map(([name, item]) => `${name}:${toText(item, depth + 1)}`).join()
}

/** The paths of the arguments that two queries give different values, or that only one of them has. */
export function listDifferences(before: Operands, after: Operands): string[] {
  const paths = new Set([...after.keys(), ...before.keys()])
  return [...paths].filter((path) => before.get(path)?.text !== after.get(path)?.text)
}

/** Reads the rows in a call's result, or in the list of results of a batch. */
export function readAnswer(result: unknown): Answer {
  const rows = [result].flat(2).filter(isRecord)
  // A caller may ask for one row more than it uses, to learn whether another page follows.
  const edge = rows.length > 2 ? 2 : 1
  return {
    rowCount: rows.length,
    columns: readColumns(rows.slice(0, MAX_ROWS)),
    tail: readColumns(rows.slice(-edge)),
    head: readColumns(rows.slice(0, edge)),
  }
}

function readColumns(rows: object[]): Columns {
  const columns: Columns = new Map()
  for (const row of rows) addRow(columns, row, '')
  return columns
}

function addRow(columns: Columns, row: object, prefix: string): void {
  // Descriptors are read so that no getter runs: a computed field's getter is the application's code.
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(row))) {
    if (Array.isArray(value) && prefix === '') {
      for (const child of value.slice(0, MAX_KEYS).filter(isRecord)) addRow(columns, child, `${name}.`)
    }
    const isKey = typeof value === 'object' ? isDate(value) || isDecimal(value) : value !== undefined
    if (isKey && toText(value).length <= MAX_KEY_LENGTH)
      getOrCreate(columns, prefix + name, () => new Set()).add(toText(value))
  }
}

/** Whether no row is in both answers, as shown by a column in which they share no value. */
export function areDisjoint(first: Answer, second: Answer): boolean {
  return [...first.columns].some(([name, values]) => {
    const others = second.columns.get(name)
    return ![...values].some((value) => others?.has(value))
  })
}

/** The columns that hold all of an operand's values. */
export function listSources(columns: Columns, operand: Operand | undefined): string[] {
  const values = operand?.values ?? []
  if (values.length === 0) return []
  return [...columns].filter(([, held]) => values.every((value) => held.has(value))).map(([name]) => name)
}
