import { AssocError } from '../../errors.js'
import { sharedState } from '../../shared-state.js'
import { isDate, isDecimal, isPlainObject, toHex } from './value-kinds.js'

export const MAX_DEPTH = 256
export const MAX_VALUES = 1_000_000
const MAX_SCOPE_VALUES = 200

const references = sharedState('references', () => ({ ids: new WeakMap<WeakKey, number>(), count: 0 }))

/** Text that is equal for the very same object, function or symbol, and for nothing else. */
export function identifyReference(value: WeakKey): string {
  if (typeof value === 'symbol' && Symbol.keyFor(value) !== undefined)
    return `@${JSON.stringify(value.description)}`
  let id = references.ids.get(value)
  if (id === undefined) {
    id = references.count
    references.count++
    references.ids.set(value, id)
  }
  return `#${id}`
}

/**
 * Text that is equal exactly for equal values. Dates, Temporal values, bytes, Decimals, arrays and plain objects
 * compare by content, and anything else by reference. `subject` names the value in the error that is thrown for a
 * value that is too deep or too large.
 */
export function describeValue(value: unknown, subject: string): string {
  const text = write(value, 0, { left: MAX_VALUES })
  if (text === undefined) throw pastLimits(subject)
  return text
}

export function pastLimits(subject: string): AssocError {
  return new AssocError(
    'LIMIT_EXCEEDED',
    `${subject} is cyclic, nested deeper than ${MAX_DEPTH} levels or larger than ${MAX_VALUES} values. ` +
      'Pass a smaller value with no cycle.',
  )
}

/** The Map key for a batch key. A primitive stands for itself, so common keys cost nothing. */
export function toMapKey(key: unknown): unknown {
  const needsText =
    typeof key === 'string' ? key.charCodeAt(0) === 0 : typeof key === 'object' && key !== null
  return needsText ? `\0${describeValue(key, 'The key')}` : key
}

/**
 * Scopes compare by value where they can. An empty object can only be meant as a token, and a large or cyclic object
 * is a request or a store. Such scopes compare by reference, which errs towards keeping loads apart.
 */
export function describeScope(scope: unknown): string {
  if (scope === undefined) return ''
  const text = write(scope, 0, { left: MAX_SCOPE_VALUES })
  return text === undefined || text === '{}' ? identifyReference(scope as object) : text
}

/** A `scope` option that is a function is called now, and its result is the scope. */
export function describeScopeOption(option: unknown): string {
  return describeScope(typeof option === 'function' ? (option as () => unknown)() : option)
}

function write(value: unknown, depth: number, budget: { left: number }): string | undefined {
  if (depth > MAX_DEPTH || budget.left <= 0) return undefined
  budget.left--
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'function' || typeof value === 'symbol') return identifyReference(value)
  if (typeof value !== 'object' || value === null) return String(value)

  if (Array.isArray(value)) {
    let text = '['
    for (const item of value) {
      const part = write(item, depth + 1, budget)
      if (part === undefined) return undefined
      text += `${part},`
    }
    return `${text}]`
  }
  if (isDecimal(value)) return `decimal(${value.toString()})`
  if (isPlainObject(value)) {
    const parts: string[] = []
    for (const name of Reflect.ownKeys(value)) {
      const part = write(Reflect.get(value, name), depth + 1, budget)
      if (part === undefined) return undefined
      parts.push(`${typeof name === 'string' ? JSON.stringify(name) : identifyReference(name)}:${part}`)
    }
    return `{${parts.sort().join()}}`
  }
  if (isDate(value)) return `date(${value.getTime()})`
  return ArrayBuffer.isView(value)
    ? `bytes(${toHex(value)})`
    : (describeTemporal(value) ?? identifyReference(value))
}

/** Temporal's values never change, and are made anew at each use. Returns `undefined` for any other instance. */
function describeTemporal(value: object): string | undefined {
  const kind: unknown = Reflect.get(value, Symbol.toStringTag)
  const isTemporal = typeof kind === 'string' && kind.startsWith('Temporal.')
  return isTemporal ? `${kind}(${JSON.stringify(value)})` : undefined
}
