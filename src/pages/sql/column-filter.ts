import { isDecimal, isPlainObject } from '../../batching/values/value-kinds.js'
import { findCodec, mayBeRounded } from '../../keys/column-values.js'
import type { Column } from '../../relations/datamodel.js'
import { join, listEntries, negate, type Sql, writeCell, type Writer } from './writer.js'

const OPERATORS = new Map(Object.entries({ equals: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' }))
const LIST_OPERATORS = new Map(Object.entries({ has: '@>', hasEvery: '@>', hasSome: '&&' }))
const PATTERNS = new Map<string, (value: string) => string[]>([
  ['contains', (value) => ["'%'", value, "'%'"]],
  ['startsWith', (value) => [value, "'%'"]],
  ['endsWith', (value) => ["'%'", value]],
])

export function writeColumnFilter(writer: Writer, column: Column, filter: unknown): Sql {
  if (/^(Json|Bytes)$/.test(column.type)) return undefined
  if (column.nativeType !== undefined && !writer.dialect.nativeTypes.test(column.nativeType)) return undefined
  return column.isList ? writeListTest(writer, column, filter) : writeTests(writer, column, filter)
}

function writeTests(
  writer: Writer,
  column: Column,
  filter: unknown,
  isNegated = false,
  outerMode?: unknown,
): Sql {
  const tests = isPlainObject(filter) && !isDecimal(filter) ? filter : { equals: filter }
  const { mode = outerMode, ...rest } = tests
  const hasModes = writer.provider.hasInsensitiveMode && isText(column)
  if (tests.mode !== undefined && (!hasModes || isNegated)) return undefined
  if (mode !== undefined && mode !== 'default' && mode !== 'insensitive') return undefined
  return join('AND', listEntries(rest), ([operator, operand]) => {
    // In Prisma a second `not` does not undo the first.
    if (operator === 'not') return isNegated ? undefined : writeTests(writer, column, operand, true, mode)
    const sql = writeTest(writer, column, operator, operand, mode === 'insensitive')
    return isNegated ? negate(sql) : sql
  })
}

function writeTest(
  writer: Writer,
  column: Column,
  operator: string,
  operand: unknown,
  ignoresCase: boolean,
): Sql {
  const { dialect, bind } = writer
  const cell = writeCell(writer, column)
  if (operand === null) return operator === 'equals' && !column.isRequired ? `${cell} IS NULL` : undefined
  const cased = (sql: string): string => (ignoresCase ? `LOWER(${sql})` : sql)

  if (operator === 'in' || operator === 'notIn') {
    const values = /^(Boolean|Float)$/.test(column.type) ? undefined : toStoredList(writer, column, operand)
    if (!values) return undefined
    const placeholders = values.map((value) => cased(bind(value)))
    const sql = values.length > 0 ? `${cased(cell)} IN (${placeholders.join()})` : '1 = 0'
    return operator === 'in' ? sql : negate(sql)
  }
  const value = toStored(writer, column, operand)
  if (value === undefined) return undefined
  const toPattern = PATTERNS.get(operator)
  if (toPattern) {
    if (!isText(column)) return undefined
    const parts = toPattern(bind(value))
    return ignoresCase ? `${cell} ILIKE (${parts.join(' || ')})` : dialect.like(cell, parts)
  }
  if (operator === 'equals' && ignoresCase) return `${cell} ILIKE ${bind(value)}`
  const sign = OPERATORS.get(operator)
  const isOrdered = column.type !== 'Boolean' && !column.values
  if (!sign || (!isOrdered && operator !== 'equals')) return undefined
  return `${cased(cell)} ${sign} ${cased(bind(value))}`
}

/** One test of a PostgreSQL array. */
function writeListTest(writer: Writer, column: Column, filter: unknown): Sql {
  const [test, ...more] = isPlainObject(filter) ? listEntries(filter) : []
  if (!test || more.length > 0) return undefined
  const [operator, operand] = test
  const sign = LIST_OPERATORS.get(operator)
  const isKnownType = /^(String|Int)$/.test(column.type) || column.values
  if (!sign || !isKnownType) return undefined
  const values = toStoredList(writer, column, operator === 'has' ? [operand] : operand)
  if (!values?.length) return undefined
  return `${writeCell(writer, column)} ${sign} ${writer.bind(values)}`
}

/** A value in the form that Prisma would give the driver. */
function toStored({ provider }: Writer, column: Column, value: unknown): unknown {
  if (column.type === 'Int' && typeof value !== 'number') return undefined
  if (/^(Decimal|Float)$/.test(column.type) && mayBeRounded(value)) return undefined
  const codec = findCodec(column, provider)
  const scalar = codec.read(value)
  if (scalar === undefined) return undefined
  if (column.type === 'DateTime') return codec.write(scalar)
  if (column.type === 'Decimal' && provider.storesDecimalsAsFloats) return Number(scalar)
  return column.values?.find(({ name }) => name === scalar)?.dbName ?? scalar
}

function toStoredList(writer: Writer, column: Column, list: unknown): unknown[] | undefined {
  const values = Array.isArray(list) ? list.map((value) => toStored(writer, column, value)) : undefined
  return values?.includes(undefined) ? undefined : values
}

function isText({ type, nativeType }: Column): boolean {
  return type === 'String' && nativeType !== 'Uuid'
}
