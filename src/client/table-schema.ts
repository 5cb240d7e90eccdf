import { getOrCreate } from '../get-or-create.js'
import type { Adapter, Internals } from './internals.js'
import type { Provider } from '../providers.js'

/** The database schema of tables that name none. If `name` is `undefined`, the connection's default schema applies. */
export interface TableSchema {
  readonly name: string | undefined
}

const known = new WeakMap<Adapter, Promise<TableSchema | undefined>>()

/**
 * Finds the schema that the driver adapter gives to Prisma's query compiler. Most adapters tell that only once they are
 * connected. Returns `undefined` if the adapter cannot be asked.
 */
export async function findTableSchema(
  client: Internals,
  provider: Provider,
): Promise<TableSchema | undefined> {
  const adapter = client._engineConfig?.adapter
  if (!adapter || !provider.hasSchemas) return { name: undefined }
  if (adapter.constructor.name === 'PrismaPgAdapterFactory' && !Object.hasOwn(adapter, 'connect'))
    return { name: adapter.options?.schema }
  try {
    // An adapter that owns the user's pool can connect only once, so Prisma must be the first to connect.
    if (!known.has(adapter)) await client._originalClient.$connect()
  } catch {
    // The query that follows meets the same error, and reports it.
    return undefined
  }
  return getOrCreate(known, adapter, () => ask(adapter, provider).catch(() => undefined))
}

async function ask(adapter: Adapter, provider: Provider): Promise<TableSchema> {
  const connection = await adapter.connect()
  try {
    return { name: connection.getConnectionInfo?.().schemaName }
  } finally {
    if (!provider.hasLazyPool) await connection.dispose()
  }
}
