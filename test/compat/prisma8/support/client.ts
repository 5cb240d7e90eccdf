import 'temporal-polyfill/full/global'
import { readFileSync } from 'node:fs'
import postgres from '@prisma/orm-postgres/runtime'
import { contractFromJson } from '@prisma/orm-postgres/static'
import pg from 'pg'

/** A Prisma 8 client of the emitted contract. */
export function createClient(options) {
  const json = JSON.parse(readFileSync(new URL('../.generated/contract.json', import.meta.url), 'utf8'))
  // Prisma takes collection classes only for a contract with one namespace.
  if (options.collections) {
    delete json.domain.namespaces.audit
    delete json.domain.namespaces.public.models.User.relations.events
    json.roots = Object.fromEntries(
      Object.entries(json.roots).filter(([, root]) => root.namespace === 'public'),
    )
  }
  return postgres({ contract: contractFromJson(json), ...options })
}

/** A pool that tells `onStatement` the SQL of each select on the contract's tables, as the driver gets it. */
export function createPool(url, onStatement) {
  const pool = new pg.Pool({ connectionString: url, idleTimeoutMillis: 0 })
  pool.on('connect', (connection) => {
    const query = connection.query.bind(connection)
    connection.query = (statement, ...rest) => {
      const text = statement.text ?? statement
      if (/^SELECT .* FROM .*"(public|audit)"\./s.test(text)) onStatement(text)
      return query(statement, ...rest)
    }
  })
  return pool
}
