// Reads the values in a query's arguments and rows, to compare them with the next query's. No report shows a value.
import { isDate, isDecimal, isPlainObject } from '../batching/values/value-kinds.js'
import { isRecord } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import type { WatchedQuery } from '../loading/watch.js'

const MAX_DEPTH = 8
const MAX_ROWS = 1000
const MAX_KEYS = 20
const MAX_KEY_LENGTH = 200

/** One argument's value as text, or the first few values if the argument is a list. */
export interface Operand {
  readonly values: string[]
  /** The length of the list, or `undefined` for a single value. */
  readonly length: number | undefined
}

/** A query's arguments by path, such as `where.createdAt.gte`. */
export type Operands = Map<string, Operand>

export interface Answer {
  readonly rowCount: number
  /** For each column, its values in the first rows and in the last row. */
  readonly columns: Map<string, Set<string>>
}

export function readOperands({ kind, args, load }: WatchedQuery): Operands {
  const operands: Operands = new Map()
  // A write's arguments are not read, since the names in a Json value are the user's data.
  if (kind === 'read' && !load) addOperands(operands, '', args, 0)
  if (kind === 'raw read') listRawParts(args).forEach((part, n) => operands.set(`$${n}`, toOperand(part)))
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
    const values = [...(known?.values ?? []), ...own.values].slice(0, MAX_KEYS)
    operands.set(path, known ? { values, length: (known.length ?? 1) + (own.length ?? 1) } : own)
  }
}

/** The text of a raw statement, and then its parameters. */
function listRawParts(args: unknown): unknown[] {
  if (Array.isArray(args)) return args.slice(0, MAX_KEYS)
  const { strings, sql, values } = isRecord(args) ? args : { strings: [], sql: '', values: [] }
  return [String(strings ?? sql), ...(Array.isArray(values) ? (values as unknown[]).slice(0, MAX_KEYS) : [])]
}

export function toOperand(value: unknown): Operand {
  if (!Array.isArray(value)) return { values: [toText(value)], length: undefined }
  return { values: value.slice(0, MAX_KEYS).map(toText), length: value.length }
}

function toText(value: unknown, depth = 0): string {
  if (isDate(value)) return String(value.getTime())
  if (typeof value !== 'object' || value === null || isDecimal(value)) return String(value)
  if (depth > MAX_DEPTH) return ''
  const entries = Object.entries(value).slice(0, MAX_KEY_LENGTH)
  return entries.map(([name, item]) => `${name}:${toText(item, depth + 1)}`).join()
}

export function listDifferences(before: Operands, after: Operands): string[] {
  const isChanged = (path: string): boolean =>
    JSON.stringify(before.get(path)) !== JSON.stringify(after.get(path))
  return [...after.keys()].filter(isChanged)
}

/** Reads the rows in a call's result, or in the list of results of a batch. */
export function readAnswer(result: unknown): Answer {
  const rows = [result].flat(2).filter(isRecord)
  const columns = new Map<string, Set<string>>()
  for (const row of [...rows.slice(0, MAX_ROWS), ...rows.slice(-1)]) {
    // Descriptors are read so that no getter runs: a computed field's getter is the application's code.
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(row))) {
      const isKey = typeof value === 'object' ? isDate(value) || isDecimal(value) : value !== undefined
      if (isKey && toText(value).length <= MAX_KEY_LENGTH)
        getOrCreate(columns, name, () => new Set()).add(toText(value))
    }
  }
  return { rowCount: rows.length, columns }
}

/** The columns of an answer that hold all of an operand's values. */
export function listSources({ columns }: Answer, { values }: Operand): string[] {
  if (values.length === 0) return []
  return [...columns].filter(([, held]) => values.every((value) => held.has(value))).map(([name]) => name)
}
