// The types of field that can be a key, and how each one's values are compared and put in a filter.
import { isDecimal } from '../batching/values/value-kinds.js'
import { findCodec, type Scalar } from '../keys/column-values.js'
import type { ContractField } from './contract.js'
import { findProvider } from '../providers.js'

/** How `keys/` describes a column. It reads only the names of the type. */
export type TypedColumn = Parameters<typeof findCodec>[0]

export interface KeyType {
  /** Tells `keys/` which different values the database may hold equal. */
  readonly column: TypedColumn
  /** What the field holds, in words. */
  readonly expected: string
  /** One spelling of the value, as a primitive. `undefined` if the field cannot hold the value. */
  readonly read: (value: unknown) => Scalar | undefined
  /** The form that Prisma takes in a filter. */
  readonly write: (spelling: Scalar, value: unknown) => unknown
}

/** A type whose values are the same as in Prisma 7. */
function asInPrisma7(type: string, nativeType?: string): KeyType {
  const column = { type, nativeType } as TypedColumn
  return { column, ...findCodec(column, findProvider('postgresql')) }
}

/** Stands for a column in which different values are never equal. */
const COMPARED_EXACTLY = { type: 'Int' } as TypedColumn

const BIG_INT = asInPrisma7('BigInt')
const DECIMAL = asInPrisma7('Decimal')

const BIG_INT_AS_NUMBER: KeyType = {
  ...BIG_INT,
  expected: 'a safe whole number',
  read: (value) => {
    const number = Number(BIG_INT.read(value))
    return Number.isSafeInteger(number) ? number : undefined
  },
}

const UNBOUNDED_INT: KeyType = {
  ...DECIMAL,
  expected: 'a whole number',
  read: (value) => {
    const digits = DECIMAL.read(value)
    return String(digits).includes('.') ? undefined : digits
  },
  write: (digits) => BigInt(digits),
}

const DAY = /^\d{4}-\d\d-\d\d$/
const CLOCK = /^(([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?|24:00:00)$/

/** JavaScript reads 30 February as a day in March, and PostgreSQL would fail the whole batch on it. */
function isDay(text: string): boolean {
  return DAY.test(text) && new Date(text).toJSON()?.startsWith(text) === true
}

function isDayAndClock(text: string): boolean {
  return isDay(text.slice(0, 10)) && /^T(?!24)/.test(text.slice(10)) && CLOCK.test(text.slice(11))
}

/** A time as text. Only Prisma's own spelling is taken, since two spellings of one time would be two keys. */
function timeAsText(example: string, isValid: (text: string) => boolean): KeyType {
  return {
    column: COMPARED_EXACTLY,
    expected: `a string such as '${example}'`,
    read: (value) => (typeof value === 'string' && isValid(value) ? dropSpareZeros(value) : undefined),
    write: (text) => text,
  }
}

function dropSpareZeros(time: string): string {
  return time.replace(/(\.\d*?)0*(Z?)$/, '$1$2').replace(/\.(Z?)$/, '$1')
}

function temporal(className: string): KeyType {
  const isOfClass = (value: unknown): boolean =>
    Object.prototype.toString.call(value) === `[object Temporal.${className}]`
  return {
    column: COMPARED_EXACTLY,
    expected: `a Temporal.${className} with no nanoseconds`,
    read: (value) => (isOfClass(value) && !/\.\d{7}/.test(String(value)) ? String(value) : undefined),
    write: (_, value) => value,
  }
}

/** By the name in a codec's id: `int4` for `pg/int4@1`. */
const KEY_TYPES: [RegExp, KeyType][] = [
  [/^int2$/, asInPrisma7('Int', 'SmallInt')],
  [/^int4?$/, asInPrisma7('Int')],
  [/^int8$/, BIG_INT],
  [/^int8number$/, BIG_INT_AS_NUMBER],
  [/^unboundedint$/, UNBOUNDED_INT],
  [/^float8?$/, { ...asInPrisma7('Float'), column: COMPARED_EXACTLY }],
  // A decimal is text up to 8.0.0-rc.25, and a BigNumber after it.
  [/^(numeric|decimal)/, { ...DECIMAL, write: (digits, value) => (isDecimal(value) ? value : digits) }],
  [/^(text|varchar|char|enum)$/, asInPrisma7('String')],
  [/^uuid$/, asInPrisma7('String', 'Uuid')],
  [/^bytea$/, asInPrisma7('Bytes')],
  [/^bool$/, asInPrisma7('Boolean')],
  [/^timestamp(tz)?-date$/, asInPrisma7('DateTime')],
  [/^date-string$/, timeAsText('2024-01-31', isDay)],
  [/^time-string$/, timeAsText('09:30:00', (text) => CLOCK.test(text))],
  [/^timestamp-string$/, timeAsText('2024-01-31T09:30:00', isDayAndClock)],
  [
    /^timestamptz-string$/,
    timeAsText('2024-01-31T09:30:00Z', (text) => text.endsWith('Z') && isDayAndClock(text.slice(0, -1))),
  ],
  [/^date-temporal$/, temporal('PlainDate')],
  [/^time-temporal$/, temporal('PlainTime')],
  [/^timestamp-temporal$/, temporal('PlainDateTime')],
  [/^(timestamptz-temporal|timestamp-instant)$/, temporal('Instant')],
]

/** `undefined` if the field's values do not say which rows the database holds equal to them. */
export function findKeyType({ codecId, precision }: ContractField): KeyType | undefined {
  const name = /^(?:pg|sql)\/(.+)@\d+$/.exec(codecId ?? '')?.[1] ?? ''
  // A Date has milliseconds, so it matches nothing in a column that keeps more. PostgreSQL keeps 6 digits by default.
  if (name.endsWith('-date') && Number(precision ?? 6) > 3) return undefined
  return KEY_TYPES.find(([names]) => names.test(name))?.[1]
}
