// The kinds of column whose values raw SQL is known to give as `findMany` does. Prisma decodes a raw value by its
// stored type, but a model's value by its field's type, so both types must fit. Other columns are read by `findMany`.
import type { Column } from '../../relations/datamodel.js'

/** Turns a cell from the driver into a field's value. Returns `undefined` if `findMany` might give another value. */
type Decode = (cell: unknown, toDecimal: (cell: string | number) => unknown) => unknown

interface Kind {
  /** The native types that a field may have. */
  readonly nativeTypes: RegExp
  /** The types that Prisma's raw result may report for the column. */
  readonly storedTypes: RegExp
  readonly decode: Decode
}

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[-+]\d\d:\d\d)?)?$/
const UTC_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?\+00:00$/
const WHOLE_NUMBER = /^-?\d+$/

const KINDS: Record<string, Kind> = {
  String: {
    nativeTypes: /^((Tiny|Medium|Long)?Text|VarChar|Char|Citext|Uuid)$/,
    storedTypes: /^(string|char|uuid|enum)$/,
    decode: (cell) => (typeof cell === 'string' ? cell : undefined),
  },
  Int: {
    nativeTypes: /^(Integer|(Unsigned)?(Tiny|Small|Medium)?Int)$/,
    storedTypes: /^(int|bigint)$/,
    decode: (cell) => (Number.isSafeInteger(Number(cell)) ? Number(cell) : undefined),
  },
  BigInt: {
    nativeTypes: /^(Unsigned)?BigInt$/,
    storedTypes: /^bigint$/,
    decode: (cell) => (WHOLE_NUMBER.test(String(cell)) ? BigInt(cell as string) : undefined),
  },
  Float: {
    nativeTypes: /^(DoublePrecision|Double|Real|Float)$/,
    storedTypes: /^(float|double)$/,
    decode: (cell) => (typeof cell === 'number' ? cell : undefined),
  },
  Decimal: {
    nativeTypes: /^Decimal$/,
    storedTypes: /^decimal$/,
    decode: (cell, toDecimal) =>
      typeof cell === 'string' || typeof cell === 'number' ? toDecimal(cell) : undefined,
  },
  Boolean: {
    nativeTypes: /^(Boolean|TinyInt)$/,
    storedTypes: /^(bool|int|bigint|unknown)$/,
    decode: (cell) =>
      /^(true|false|0|1)$/.test(String(cell)) ? cell === true || Number(cell) === 1 : undefined,
  },
  DateTime: {
    nativeTypes: /^(DateTime|Timestamp|Timestamptz|Date)$/,
    storedTypes: /^(datetime|date)$/,
    decode: parseTime,
  },
  Json: { nativeTypes: /^JsonB?$/, storedTypes: /^json$/, decode: (cell) => cell },
}

export function hasKnownKind({ type, values, isList, nativeType }: Column): boolean {
  if (values) return !isList
  const kind = Object.hasOwn(KINDS, type) ? KINDS[type] : undefined
  if (!kind || (isList && type !== 'String' && type !== 'Int')) return false
  return nativeType === undefined || kind.nativeTypes.test(nativeType)
}

/** The decoder for a column that passes `hasKnownKind`. `storedType` is the column's type in the raw result. */
export function findDecoder(column: Column, storedType: string): Decode {
  const decode = column.isList ? decodeList(column, storedType) : decodeValue(column, storedType)
  // SQLite infers a column's type from its values, so a column of nulls may be reported as any type.
  return (cell, toDecimal) => (cell === null && !column.isList ? null : decode?.(cell, toDecimal))
}

function decodeValue({ type, values }: Column, storedType: string): Decode | undefined {
  // MariaDB stores JSON as text.
  if (type === 'Json' && storedType === 'string') return parseJson
  const kind = KINDS[values ? 'String' : type]
  if (!kind?.storedTypes.test(storedType)) return undefined
  if (!values) return kind.decode
  const names = new Map<unknown, string>(values.map(({ name, dbName }) => [dbName ?? name, name]))
  return (cell) => names.get(cell)
}

function decodeList(column: Column, storedType: string): Decode | undefined {
  const decode = storedType.endsWith('-array') && decodeValue(column, storedType.replace('-array', ''))
  if (!decode) return undefined
  return (cell, toDecimal) => {
    if (!Array.isArray(cell)) return cell === null ? [] : undefined
    const items = cell.map((item) =>
      item === null || Array.isArray(item) ? undefined : decode(item, toDecimal),
    )
    return items.includes(undefined) ? undefined : items
  }
}

function parseJson(cell: unknown): unknown {
  try {
    return typeof cell === 'string' ? JSON.parse(cell) : undefined
  } catch {
    // The row is then read through `findMany`, which reports the malformed JSON.
    return undefined
  }
}

/** A time with no zone, such as SQLite's default timestamp, is read as UTC. */
function parseTime(cell: unknown): Date | undefined {
  if (typeof cell !== 'string') return undefined
  // Drivers mostly give this form, which needs no taking apart.
  if (UTC_TIME.test(cell)) return new Date(cell)
  const [, day, clock = '00:00:00', zone = 'Z'] = TIME.exec(cell) ?? []
  return day === undefined ? undefined : new Date(`${day}T${clock}${zone}`)
}
