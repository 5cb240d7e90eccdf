// All that differs between databases, in one description for each. No other code tests a database's name.
import { getOrCreate } from './get-or-create.js'

/** A database, which a Prisma schema calls its provider. */
export interface Provider {
  /** The most bind parameters in one statement. */
  readonly maxParameters: number
  /** The file in `pages/sql/` that writes the statement for many pages. `undefined` if we send no raw SQL. */
  readonly dialect: 'postgresql' | 'mysql' | 'sqlite' | undefined
  /** The driver adapters that are known to take and give the same values in raw SQL as in Prisma's own queries. */
  readonly rawAdapters: readonly string[]

  /** Whether a client has one connection, so that calls run in order and a transaction holds up all other calls. */
  readonly hasOneConnection: boolean
  /** Whether a statement that fails ends the transaction that it is in. */
  readonly failureEndsTransaction: boolean
  /** Whether a table may be in a schema that only the driver adapter knows. */
  readonly hasSchemas: boolean
  /** Whether an adapter's pool opens no connection until used. Such a pool may be the user's, so we never close it. */
  readonly hasLazyPool: boolean

  /** How many bits an Int may have in a filter, by native type. The empty name stands for all other types. */
  readonly intBits: Readonly<Record<string, number>> & { readonly '': number }
  /** Whether the database refuses a NUL in text, and a malformed value for a uuid column. */
  readonly checksText: boolean
  /** Whether a Decimal is stored as a float. */
  readonly storesDecimalsAsFloats: boolean
  /** Whether a time may be stored as text in any format, so that the database may not compare times as Dates do. */
  readonly storesTimesAsText: boolean
  /** Whether an enum is stored as text, and so never sorts in the schema's order. */
  readonly storesEnumsAsText: boolean
  /** Whether an ENUM or a SET sorts by its list of values, but compares as text. The schema may call it a String. */
  readonly comparesEnumsAsText: boolean
  /** Whether a filter takes `mode: 'insensitive'`. */
  readonly hasInsensitiveMode: boolean

  /** Whether null sorts after all values. */
  readonly sortsNullsHighest: boolean
  /** Whether a missing field sorts as null, though Prisma's filter for null does not match it. */
  readonly hasMissingFields: boolean
  /** Whether an index serves an order only if the id, as the order's last term, runs in the index's direction. */
  readonly needsIdInIndexOrder: boolean
  /** Whether a view's `row_number()` may differ between two reads with no write between them, as on MariaDB. */
  readonly mayRenumberViews: boolean

  /** How Prisma's `relationJoins` behaves on this database. `undefined` if we never join. */
  readonly joins: JoinTraits | undefined
}

interface JoinTraits {
  /** Whether a joined many-to-many page keeps its order. Prisma sorts the page in a derived table with no limit. */
  readonly keepsLinkOrder: boolean
  /** Whether the native type `Json` keeps the order of its keys. */
  readonly keepsNativeJson: boolean
  /** Whether a join changes the format of a String field whose column is stored as a time. */
  readonly rewritesTimesInText: boolean
}

/** The defaults, for a database that we do not know. Its `maxParameters` is the lowest of any database. */
const unknown: Provider = {
  maxParameters: 999,
  dialect: undefined,
  rawAdapters: [],
  hasOneConnection: false,
  failureEndsTransaction: false,
  hasSchemas: true,
  hasLazyPool: false,
  intBits: { '': 54 },
  checksText: false,
  storesDecimalsAsFloats: false,
  storesTimesAsText: false,
  storesEnumsAsText: false,
  comparesEnumsAsText: false,
  hasInsensitiveMode: false,
  sortsNullsHighest: false,
  hasMissingFields: false,
  needsIdInIndexOrder: false,
  mayRenumberViews: false,
  joins: undefined,
}

/** How each database differs from the defaults, by its provider name in a Prisma schema. */
const DESCRIPTIONS: Record<string, Partial<Provider>> = {
  postgresql: {
    maxParameters: 32_766,
    dialect: 'postgresql',
    rawAdapters: ['@prisma/adapter-pg'],
    failureEndsTransaction: true,
    hasLazyPool: true,
    // A number that is wider than its column fails the whole statement.
    intBits: { '': 32, SmallInt: 16, Oid: 33 },
    checksText: true,
    hasInsensitiveMode: true,
    sortsNullsHighest: true,
    joins: { keepsLinkOrder: true, keepsNativeJson: false, rewritesTimesInText: false },
  },
  mysql: {
    maxParameters: 65_535,
    dialect: 'mysql',
    rawAdapters: ['@prisma/adapter-mariadb'],
    comparesEnumsAsText: true,
    needsIdInIndexOrder: true,
    mayRenumberViews: true,
    joins: { keepsLinkOrder: false, keepsNativeJson: true, rewritesTimesInText: true },
  },
  sqlite: {
    dialect: 'sqlite',
    rawAdapters: ['@prisma/adapter-libsql', '@prisma/adapter-better-sqlite3'],
    hasOneConnection: true,
    hasSchemas: false,
    storesDecimalsAsFloats: true,
    storesTimesAsText: true,
    storesEnumsAsText: true,
  },
  cockroachdb: { maxParameters: 32_766, failureEndsTransaction: true, checksText: true },
  sqlserver: { maxParameters: 2098 },
  mongodb: { hasMissingFields: true },
}

const providers = new Map<string, Provider>()

/** Gives the same object each time for one name. */
export function findProvider(given: string): Provider {
  const name = given === 'postgres' ? 'postgresql' : given
  return getOrCreate(providers, name, () => ({ ...unknown, ...DESCRIPTIONS[name] }))
}
