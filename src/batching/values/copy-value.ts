import { types } from 'node:util'
import { isDate, isDecimal, isPlainObject } from './value-kinds.js'

type Properties = Record<string, unknown>

/** A copy that shares nothing mutable with the original. Class instances are kept as they are. */
export function copyValue<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(copyValue) as T
  if (isOrdinary(value)) {
    const copy = { ...value } as Properties
    for (const name in copy) if (typeof copy[name] === 'object') copy[name] = copyValue(copy[name])
    return copy as T
  }
  if (isPlainObject(value) && !isDecimal(value)) return copyFields(value, [], copyValue) as T
  if (isDate(value)) return new Date(value.getTime()) as T
  return value instanceof Uint8Array ? (Uint8Array.prototype.slice.call(value) as T) : value
}

/** Whether a spread copies the whole object, as is true of a row from Prisma. */
export function isOrdinary(value: object): boolean {
  return (
    Object.getPrototypeOf(value) === Object.prototype &&
    !types.isProxy(value) &&
    Object.getOwnPropertySymbols(value).length === 0
  )
}

/** A shallow copy with the same prototype, less the `hidden` fields. */
export function copyFields(
  source: object,
  hidden: readonly string[],
  map?: (value: unknown) => unknown,
): Properties {
  const isProxy = types.isProxy(source)
  const copy = Object.create(Object.getPrototypeOf(source) as object | null) as Properties
  for (const name of Object.keys(source)) {
    if (hidden.includes(name)) continue
    // A field that only a proxy's trap supplies may be costly or may throw, so it stays unread until wanted.
    if (isProxy && Reflect.getOwnPropertyDescriptor(source, name)?.value === undefined) {
      Object.defineProperty(copy, name, {
        get: () => (source as Properties)[name],
        set: (value) => defineField(copy, name, value),
        enumerable: true,
        configurable: true,
      })
    } else {
      const value = (source as Properties)[name]
      setField(copy, name, map ? map(value) : value)
    }
  }
  if (!isProxy) {
    for (const symbol of Object.getOwnPropertySymbols(source)) {
      Object.defineProperty(copy, symbol, Object.getOwnPropertyDescriptor(source, symbol)!)
    }
  }
  return copy
}

/** Sets an own field, whatever the prototype has under that name (`__proto__`, or an accessor). */
export function setField(target: Properties, name: string, value: unknown): void {
  if (name in target) defineField(target, name, value)
  else target[name] = value
}

function defineField(target: Properties, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true })
}
