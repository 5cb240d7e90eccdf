import { toHex, isDate, isDecimal } from '../batching/values/value-kinds.js'
import type { Column } from '../relations/datamodel.js'

/** A column's value in one spelling, as a primitive: it compares with `===` and cannot be a filter. */
export type Scalar = string | number | bigint | boolean

export interface Codec {
  /** What the column holds, in words. */
  readonly expected: string
  /** Nothing if the value is not one of the column's. */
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
const POSTGRES_BITS: Record<string, number> = { SmallInt: 16, Oid: 33 }

const asIs = (value: Scalar): Scalar => value

/** Accepts what Prisma accepts for the column, so that a record read back from JSON loads, and a GraphQL `ID`. */
export function createCodec(column: Column, provider: string): Codec {
  const isPostgres = provider === 'postgresql' || provider === 'cockroachdb'
  const codec = (expected: string, read: Codec['read'], write: Codec['write'] = asIs): Codec => ({
    expected,
    read,
    write,
  })
  if (column.values) {
    const names = new Set<unknown>(column.values.map(({ name }) => name))
    return codec(`a value of ${column.type}`, (value) => (names.has(value) ? (value as string) : undefined))
  }
  switch (column.type) {
    case 'Int': {
      // PostgreSQL fails the whole statement, and its transaction, on a number wider than the column.
      const bits = provider === 'postgresql' ? (POSTGRES_BITS[column.nativeType ?? ''] ?? 32) : 54
      const bound = 2 ** (bits - 1)
      return codec('a whole number in the range of its column', (value) => {
        const isOtherForm = typeof value === 'bigint' || (typeof value === 'string' && INT_AS_ID.test(value))
        const number = (isOtherForm ? Number(value) : value) as number
        return Number.isSafeInteger(number) && number >= -bound && number < bound ? number : undefined
      })
    }
    case 'BigInt':
      return codec('a 64-bit whole number', (value) =>
        readBigInt(value, column.nativeType === 'UnsignedBigInt'),
      )
    case 'Float':
      return codec('a finite number', (value) => (Number.isFinite(value) ? (value as number) : undefined))
    case 'Decimal':
      return codec('a finite decimal', readDecimal, writeDecimal)
    case 'Boolean':
      return codec('true or false', (value) => (typeof value === 'boolean' ? value : undefined))
    case 'DateTime':
      return codec('a valid Date', readTime, (time) => new Date(time as number))
    case 'Bytes':
      return codec(
        'a Uint8Array',
        (value) => (ArrayBuffer.isView(value) ? toHex(value) : undefined),
        (hex) => new Uint8Array(Buffer.from(hex as string, 'hex')),
      )
    case 'String':
      if (isPostgres && column.nativeType === 'Uuid') return codec('a uuid', readUuid)
      return codec(isPostgres ? 'a well-formed string with no NUL' : 'a well-formed string', (value) =>
        typeof value === 'string' && !LONE_SURROGATE.test(value) && !(isPostgres && value.includes('\0'))
          ? value
          : undefined,
      )
    default:
      return codec(`a comparable value, which ${column.type} is not`, () => undefined)
  }
}

function readBigInt(value: unknown, isUnsigned: boolean): bigint | undefined {
  const isInteger =
    typeof value === 'bigint' ||
    Number.isSafeInteger(value) ||
    (typeof value === 'string' && INTEGER.test(value))
  if (!isInteger) return undefined
  const integer = BigInt(value as bigint)
  return BigInt.asIntN(64, integer) === integer || (isUnsigned && BigInt.asUintN(64, integer) === integer)
    ? integer
    : undefined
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

/** Prisma's `DecimalJsLike`, of which it reads `toFixed`. Given strings, it would compile and cache a plan per batch. */
function writeDecimal(digits: Scalar): object {
  return { d: [], e: 0, s: 1, toFixed: () => digits }
}

/** Plain digits with no exponent and no spare zero, so that 1.50 and 15e-1 are both 1.5. */
function readDecimal(value: unknown): string | undefined {
  const isNumeric =
    typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint' || isDecimal(value)
  const [, sign, whole = '', fraction = '', exponent = '0'] =
    (isNumeric && NUMERIC.exec(value.toString())) || []
  if (whole + fraction === '') return undefined
  const point = whole.length + Number(exponent)
  const digits = ('0'.repeat(Math.max(0, -point)) + whole + fraction).padEnd(point, '0')
  const before = digits.slice(0, Math.max(0, point)).replace(/^0+/, '') || '0'
  let end = digits.length
  while (end > Math.max(0, point) && digits[end - 1] === '0') end--
  const after = digits.slice(Math.max(0, point), end)
  const text = after ? `${before}.${after}` : before
  return sign === '-' && text !== '0' ? `-${text}` : text
}

/** Whether its values are whole numbers or text, which keep their exact form in a filter and in raw SQL. */
export function isPlainKey({ type }: Column): boolean {
  return /^(Int|BigInt|String)$/.test(type)
}
