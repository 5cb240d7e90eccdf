import { types } from 'node:util'

/** Also true of plain objects from another realm, such as a test runner's sandbox. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || types.isDate(value)
}

export function isError(value: unknown): value is Error {
  return typeof value === 'object' && (value instanceof Error || types.isNativeError(value))
}

interface Decimal {
  toFixed(): string
  toString(): string
}

/** Recognises a decimal.js value by its shape, because every bundle has its own copy of the class. */
export function isDecimal(value: unknown): value is Decimal {
  const decimal = value as { toFixed?: unknown; s?: unknown; e?: unknown } | null | undefined
  return (
    typeof decimal?.toFixed === 'function' && typeof decimal.s === 'number' && typeof decimal.e === 'number'
  )
}

export function toHex(bytes: ArrayBufferView): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex')
}

/** Makes a list of an argument that Prisma takes as either one item or a list. */
export function toList<Item>(value: Item | Item[]): Item[] {
  return Array.isArray(value) ? value : [value]
}
