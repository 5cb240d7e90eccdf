// A join carries its rows as JSON, which changes some values: it rounds a Decimal and MySQL's FLOAT, sorts the keys
// of PostgreSQL's `json`, and reads a time with a zone otherwise than the driver does. Only the types below are joined.
import type { ClientFacts } from '../../client/client-facts.js'
import type { Fields } from '../../keys/key-shape.js'
import type { Column } from '../../relations/datamodel.js'
import type { Provider } from '../../providers.js'

/** By Prisma type, the native types that come through a join unchanged. The empty name stands for the default. */
const NATIVE_TYPES: Record<string, RegExp | undefined> = {
  String: /^(|(Tiny|Medium|Long)?Text|(Var)?Char|Citext|Uuid)$/,
  Boolean: /^(|Boolean|TinyInt)$/,
  Int: /^(|Integer|(Unsigned)?(Tiny|Small|Medium)?Int)$/,
  BigInt: /^(|(Unsigned)?BigInt)$/,
  Float: /^(|Double|DoublePrecision)$/,
  DateTime: /^(|Timestamp|DateTime|Date)$/,
  Json: /^(|JsonB)$/,
  Bytes: /^(|ByteA|(Var)?Binary|(Tiny|Medium|Long)?Blob)$/,
}

/** From 7.10 on. With earlier versions only the simplest types are joined. */
const VERSIONS_WITH_ALL_TYPES = /^7\.\d\d/

export function isJoinableColumn({ provider, version }: ClientFacts, column: Column): boolean {
  const { type, nativeType = '', isList, values } = column
  const isSimple = !!values || /^(String|Boolean|Int|DateTime)$/.test(type)
  if ((!isSimple || isList) && !VERSIONS_WITH_ALL_TYPES.test(version)) return false
  if (isList && (!isSimple || type === 'DateTime')) return false
  if (values || (provider.joins?.keepsNativeJson && nativeType === 'Json')) return true
  return NATIVE_TYPES[type]?.test(nativeType) ?? false
}

/** The way in which a joined value shows that a query of its own might have given another. */
function findDoubt({ type, isList }: Column, provider: Provider): ((value: unknown) => boolean) | undefined {
  if (isList) return undefined
  switch (type) {
    case 'Int':
      // The column is stored as a wider type.
      return (value) => !Number.isSafeInteger(value)
    case 'Float':
      // JSON has no -0.
      return (value) => value === 0
    case 'Json':
      // The column is stored as text, which a join does not parse.
      return (value) => typeof value === 'string'
    case 'DateTime':
      return (value) => Number.isNaN(Number(value))
    case 'String':
      // The column is stored as a time, which the driver writes in another form.
      return provider.joins?.rewritesTimesInText
        ? (value) => /^\d{4}-\d\d-\d\d( [\d:]{8}\.\d{6})?$/.test(value as string)
        : undefined
    default:
      return undefined
  }
}

/** Gives a test for whether a joined row with these columns is sure to be as a query of its own would give it. */
export function createRowCheck({ provider }: ClientFacts, columns: Column[]): (row: Fields) => boolean {
  const checks = columns.flatMap((column) => {
    const isDoubtful = findDoubt(column, provider)
    return isDoubtful ? [{ name: column.name, isDoubtful }] : []
  })
  return (row) => checks.every(({ name, isDoubtful }) => row[name] === null || !isDoubtful(row[name]))
}
