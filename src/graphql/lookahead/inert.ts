import { isDate, isDecimal, isPlainObject } from '../../batching/values/value-kinds.js'

const MAX_DEPTH = 8
const MAX_VALUES = 500_000

/**
 * Whether a value is plain data all through, and so can wait. A promise in it, or behind a getter or a method of
 * it, could reject before the executor has come to handle that, which would end the process.
 */
export function isInert(value: unknown, depth = 0, budget = { left: MAX_VALUES }): boolean {
  if (typeof value !== 'object' || value === null) return typeof value !== 'function'
  if (depth > MAX_DEPTH) return false
  if (Array.isArray(value))
    return value.every((item) => budget.left-- > 0 && isInert(item, depth + 1, budget))
  if (!isPlainObject(value)) return isDate(value) || isDecimal(value) || ArrayBuffer.isView(value)
  for (const name of Object.getOwnPropertyNames(value)) {
    const field = Object.getOwnPropertyDescriptor(value, name)
    if (budget.left-- <= 0 || field?.get || !isInert(field?.value, depth + 1, budget)) return false
  }
  return true
}
