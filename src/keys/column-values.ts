import { isDate, isDecimal, toHex } from '../batching/values/value-kinds.js'
import { getOrCreate } from '../get-or-create.js'
import { type Column, namesOf } from '../relations/datamodel.js'
import type { Provider } from '../providers.js'

/** A column's value in canonical form. It is a primitive, so it compares with `===` and cannot act as a filter. */
export type Scalar = string | number | bigint | boolean

export interface Codec {
  /** What the column holds, in words. */
  readonly expected: string
  /** Returns the value's canonical form, or `undefined` if the value is not valid for the column. */
  readonly read: (value: unknown) => Scalar | undefined
  /** The form that Prisma takes in a filter. */
  readonly write: (value: Scalar) => unknown
}

const INTEGER = /^[-+]?\d{1,20}$/
const INT_AS_ID = /^(0|-?[1-9]\d{0,15})$/
const NUMERIC = /^([-+]?)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,4}))?$/i
const TIMESTAMP = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)$/
const UUID = /^\{?([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})\}?$/i
const LONE_SURROGATE = /\p{Surrogate}/u

const asIs = (value: Scalar): Scalar => value

const codecs = new WeakMap<Column, Map<Provider, Codec>>()

export function findCodec(column: Column, provider: Provider): Codec {
  const byProvider = getOrCreate(codecs, column, () => new Map())
  return getOrCreate(byProvider, provider, () => createCodec(column, provider))
}

/**
 * Accepts what Prisma accepts for the column, so that a record read back from JSON loads. Also accepts a number in
 * the form of a GraphQL `ID`.
 */
function createCodec(column: Column, provider: Provider): Codec {
  if (column.values) {
    const names = new Set<unknown>(namesOf(column.values))
    return toCodec(`a value of ${column.type}`, (value) => (names.has(value) ? (value as string) : undefined))
  }
  switch (column.type) {
    case 'Int': {
      const bits = provider.intBits[column.nativeType ?? ''] ?? provider.intBits['']
      const bound = 2 ** (bits - 1)
      return toCodec('a whole number in the range of its column', (value) => readInt(value, bound))
    }
    case 'BigInt': {
      const isUnsigned = column.nativeType === 'UnsignedBigInt'
      return toCodec('a 64-bit whole number', (value) => readBigInt(value, isUnsigned))
    }
    case 'Float':
      return toCodec('a finite number', readFloat)
    case 'Decimal':
      return toCodec('a finite decimal', readDecimal, writeDecimal)
    case 'Boolean':
      return toCodec('true or false', (value) => (typeof value === 'boolean' ? value : undefined))
    case 'DateTime':
      return toCodec('a valid Date', readTime, (time) => new Date(time as number))
    case 'Bytes':
      return toCodec('a Uint8Array', readBytes, writeBytes)
    case 'String':
      if (!provider.checksText) return toCodec('a well-formed string', readString)
      if (column.nativeType === 'Uuid') return toCodec('a uuid', readUuid)
      return toCodec('a well-formed string with no NUL', readPostgresString)
    default:
      return toCodec(`a comparable value, which ${column.type} is not`, () => undefined)
  }
}

function toCodec(expected: string, read: Codec['read'], write: Codec['write'] = asIs): Codec {
  return { expected, read, write }
}

function readInt(value: unknown, bound: number): number | undefined {
  const isOtherForm = typeof value === 'bigint' || (typeof value === 'string' && INT_AS_ID.test(value))
  const number = isOtherForm ? Number(value) : value
  if (typeof number !== 'number' || !Number.isSafeInteger(number)) return undefined
  return number >= -bound && number < bound ? number : undefined
}

function readFloat(value: unknown): number | undefined {
  return typeof value === 'number' && Number.isFinite(value) ? value : undefined
}

function readString(value: unknown): string | undefined {
  return typeof value === 'string' && !LONE_SURROGATE.test(value) ? value : undefined
}

function readPostgresString(value: unknown): string | undefined {
  const text = readString(value)
  return text?.includes('\0') ? undefined : text
}

function readBytes(value: unknown): string | undefined {
  return ArrayBuffer.isView(value) ? toHex(value) : undefined
}

function writeBytes(hex: Scalar): Uint8Array {
  return new Uint8Array(Buffer.from(String(hex), 'hex'))
}

function readBigInt(value: unknown, isUnsigned: boolean): bigint | undefined {
  const isInteger =
    typeof value === 'bigint' ||
    Number.isSafeInteger(value) ||
    (typeof value === 'string' && INTEGER.test(value))
  if (!isInteger) return undefined
  const integer = BigInt(value as bigint)
  const fitsSigned = BigInt.asIntN(64, integer) === integer
  const fitsUnsigned = isUnsigned && BigInt.asUintN(64, integer) === integer
  return fitsSigned || fitsUnsigned ? integer : undefined
}

function readTime(value: unknown): number | undefined {
  if (typeof value === 'string') return isTimestamp(value) ? readTime(new Date(value)) : undefined
  return isDate(value) && !Number.isNaN(value.getTime()) ? value.getTime() : undefined
}

/** JavaScript reads 30 February as a day in March, and 24:00 as the next day. Prisma refuses both. */
function isTimestamp(text: string): boolean {
  const clock = text.slice(0, 19)
  return TIMESTAMP.test(text) && new Date(`${clock}Z`).toJSON()?.startsWith(clock) === true
}

function readUuid(value: unknown): string | undefined {
  const groups = typeof value === 'string' ? UUID.exec(value) : null
  if (!groups || (groups[0][0] === '{') !== (groups[0].at(-1) === '}')) return undefined
  return groups.slice(1).join('-').toLowerCase()
}

/**
 * Makes a `DecimalJsLike`, of which Prisma reads only `toFixed`. Given strings, Prisma would compile and cache a plan
 * for each batch.
 */
function writeDecimal(digits: Scalar): object {
  return { d: [], e: 0, s: 1, toFixed: () => digits }
}

/** Plain digits with no exponent and no spare zero, so that 1.50 and 15e-1 are both 1.5. */
function readDecimal(value: unknown): string | undefined {
  const isNumeric =
    typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint' || isDecimal(value)
  if (!isNumeric) return undefined
  // Prisma reads 16 digits of a number, so that 19.98 + 0.01 is 19.99.
  const parts = NUMERIC.exec(typeof value === 'number' ? value.toPrecision(16) : value.toString())
  if (!parts) return undefined
  const [, sign, whole = '', fraction = '', exponent = '0'] = parts
  if (whole + fraction === '') return undefined

  // The exponent may move the point past either end of the digits, and zeros fill the gap.
  const movedPoint = whole.length + Number(exponent)
  const point = Math.max(0, movedPoint)
  const leadingZeros = '0'.repeat(point - movedPoint)
  const digits = (leadingZeros + whole + fraction).padEnd(point, '0')
  let end = digits.length
  while (end > point && digits[end - 1] === '0') end--
  const before = digits.slice(0, point).replace(/^0+/, '') || '0'
  const after = digits.slice(point, end)
  const text = after ? `${before}.${after}` : before
  return sign === '-' && text !== '0' ? `-${text}` : text
}

/**
 * Whether the value is a number with so many digits that Prisma may round it: for a Decimal column or, in some
 * versions, for a Float column.
 */
export function mayBeRounded(value: unknown): boolean {
  return typeof value === 'number' && Number(value.toPrecision(15)) !== value
}

/** Whether the column holds whole numbers or text, which keep their exact form in a filter and in raw SQL. */
export function isPlainKey({ type }: Column): boolean {
  return /^(Int|BigInt|String)$/.test(type)
}
