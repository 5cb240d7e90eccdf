import { getOrCreate } from '../get-or-create.js'
import type { Adapter, Internals } from './internals.js'
import type { Provider } from '../providers.js'

/** Where Prisma looks for tables that name no schema. With no `name`, that is the connection's own. */
export interface TableSchema {
  readonly name: string | undefined
}

const known = new WeakMap<Adapter, Promise<TableSchema | undefined>>()

/** Only a connected adapter says what Prisma's query compiler was told. Nothing if it cannot be asked. */
export async function findTableSchema(
  client: Internals,
  provider: Provider,
): Promise<TableSchema | undefined> {
  const adapter = client._engineConfig?.adapter
  if (!adapter || !provider.hasSchemas) return { name: undefined }
  if (adapter.constructor.name === 'PrismaPgAdapterFactory' && !Object.hasOwn(adapter, 'connect'))
    return { name: adapter.options?.schema }
  try {
    // An adapter that owns a pool of the user's connects only once, and that once must be Prisma's.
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
