import { isPlainObject } from '../../batching/value-kinds.js'
import { codecOf } from '../../keys/column-values.js'
import type { Column, Model } from '../../relations/datamodel.js'

/** Makes a value a parameter, and gives its placeholder. */
type Bind = (value: unknown) => string

const OPERATORS: Record<string, string> = { equals: '=', not: '<>', lt: '<', lte: '<=', gt: '>', gte: '>=' }
/** Types that the driver writes the same way with and without Prisma's knowledge of the column. */
const NATIVE_TYPES =
  /^(Integer|SmallInt|BigInt|Boolean|Text|VarChar|Char|Citext|Uuid|Timestamp|Timestamptz|Decimal|DoublePrecision)$/

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`
}

/**
 * A `where` as PostgreSQL, on the table `t`. It covers comparisons of the model's own columns under `AND` and
 * `OR`. For all else, including the empty filters and lists that Prisma has rules of its own for, it gives nothing.
 */
export function conditionOf(model: Model, where: unknown, bind: Bind): string | undefined {
  const isEmpty = where === undefined || (isPlainObject(where) && Object.keys(where).length === 0)
  return isEmpty ? 'TRUE' : filterOf(model, where, bind)
}

function filterOf(model: Model, where: unknown, bind: Bind): string | undefined {
  if (!isPlainObject(where)) return undefined
  return join('AND', Object.entries(where), ([name, value]) => {
    if (name === 'AND') return join(name, [value].flat(), (item) => filterOf(model, item, bind))
    if (name === 'OR')
      return Array.isArray(value) ? join(name, value, (item) => filterOf(model, item, bind)) : undefined
    const column = model.columns.get(name)
    if (!column || column.isList || /^(Json|Bytes)$/.test(column.type)) return undefined
    if (column.nativeType !== undefined && !NATIVE_TYPES.test(column.nativeType)) return undefined
    const tests = Object.entries(isPlainObject(value) ? value : { equals: value })
    return join('AND', tests, ([operator, operand]) => comparisonOf(column, operator, operand, bind))
  })
}

function comparisonOf(column: Column, operator: string, operand: unknown, bind: Bind): string | undefined {
  const name = `t.${quote(column.dbName)}`
  if (operand === null) {
    if (operator === 'equals') return `${name} IS NULL`
    return operator === 'not' ? `${name} IS NOT NULL` : undefined
  }
  const codec = codecOf(column, 'postgresql')
  const placeholderOf = (value: unknown): string | undefined => {
    const scalar = codec.read(value)
    if (scalar === undefined) return undefined
    if (column.type === 'DateTime') return bind(codec.write(scalar))
    return bind(column.values?.find(({ name }) => name === scalar)?.dbName ?? scalar)
  }
  if (operator === 'in' || operator === 'notIn') {
    const list = Array.isArray(operand) ? join(',', operand, placeholderOf) : undefined
    return list && `${name} ${operator === 'in' ? 'IN' : 'NOT IN'} ${list}`
  }
  const placeholder = Object.hasOwn(OPERATORS, operator) ? placeholderOf(operand) : undefined
  return placeholder && `${name} ${OPERATORS[operator]} ${placeholder}`
}

function join<T>(separator: string, items: T[], write: (item: T) => string | undefined): string | undefined {
  const parts = items.map(write)
  return parts.length === 0 || parts.includes(undefined) ? undefined : `(${parts.join(` ${separator} `)})`
}
