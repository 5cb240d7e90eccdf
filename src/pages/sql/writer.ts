import { isSkip } from '../../client/markers.js'
import type { Fields } from '../../keys/key-shape.js'
import type { LinkTable, Model } from '../../relations/datamodel.js'
import type { Bind, Dialect } from './dialect.js'
import type { Provider } from '../../providers.js'

/** A condition in SQL. It is `''` if the filter holds no condition, and `undefined` if it cannot be translated. */
export type Sql = string | undefined

/** What a condition is written for: the rows of `model`, in the table called `alias`. */
export interface Writer {
  readonly provider: Provider
  readonly dialect: Dialect
  readonly writeTable: (of: Model | LinkTable) => string
  readonly bind: Bind
  readonly model: Model
  readonly alias: string
}

export function writeCell({ dialect, alias }: Writer, { dbName }: { dbName: string }): string {
  return `${alias}.${dialect.quote(dbName)}`
}

export function listEntries(filter: Fields): [string, unknown][] {
  return Object.entries(filter).filter(([, value]) => value !== undefined && !isSkip(value))
}

export function negate(sql: Sql): Sql {
  return sql && `NOT (${sql})`
}

export function join<T>(operator: string, items: T[], write: (item: T) => Sql): Sql {
  const parts = items.map(write).filter((part) => part !== '')
  if (parts.includes(undefined)) return undefined
  return parts.length > 1 ? `(${parts.join(` ${operator} `)})` : (parts[0] ?? '')
}
