// Parents with many children, on each database: 20 with 20,000 each, and 200 with 1,000 each.
import { existsSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { PrismaLibSql } from '@prisma/adapter-libsql'
import { PrismaMariaDb } from '@prisma/adapter-mariadb'
import { PrismaPg } from '@prisma/adapter-pg'
import { run } from '../scripts/lib/commands.js'
import { mysql, mysqlOptions } from '../scripts/lib/mariadb.js'
import { sql, withDatabase } from '../scripts/lib/postgres.js'
import { buildClient, root } from '../scripts/lib/prisma-cli.js'
import { folderOf } from './data.js'

const prisma6 = join(root, 'test/compat/prisma6')
const folderOf6 = (provider) => join(prisma6, '.generated', `pages-${provider}`)

const schemaFor = (provider, isSix = false) => `
  generator client {
    provider = "${isSix ? 'prisma-client-js' : 'prisma-client'}"
    output = "../client"
  }
  datasource db {
    provider = "${provider}"
    ${isSix ? `url = "${provider === 'sqlite' ? 'file:unused.db' : `${provider}://127.0.0.1/unused`}"` : ''}
  }
  model Parent {
    id Int @id
    active Boolean
    children Child[]
  }
  model Child {
    id Int @id
    title String
    deleted Boolean
    createdAt DateTime
    parentId Int
    parent Parent @relation(fields: [parentId], references: [id])
    @@index([parentId, createdAt])
  }`

const NUMBERS = {
  postgresql: (count) => `generate_series(1, ${count}) AS numbers(n)`,
  mysql: (count) => `(SELECT seq AS n FROM seq_1_to_${count}) AS numbers`,
  sqlite: (count) =>
    `(WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < ${count}) SELECT n FROM s)`,
}
const TIME = {
  postgresql: `timestamp '2024-01-01' + n * interval '1 second'`,
  mysql: `TIMESTAMP '2024-01-01 00:00:00' + INTERVAL n SECOND`,
  sqlite: `strftime('%Y-%m-%dT%H:%M:%f+00:00', 1704067200 + n, 'unixepoch')`,
}

/** Fills a database of its own on the server, or for SQLite a file, and gives its URL. */
export async function createPageData(provider, server) {
  const folder = folderOf(`pages-${provider}`)
  const tables = await buildClient(folder, { 'schema.prisma': schemaFor(provider) })
  if (!existsSync(join(prisma6, 'node_modules'))) await run('npm', ['ci'], { cwd: prisma6 })
  await buildClient(folderOf6(provider), { 'schema.prisma': schemaFor(provider, true) })
  const script = `${tables}
    INSERT INTO "Parent" SELECT n, true FROM ${NUMBERS[provider](300)};
    INSERT INTO "Child" SELECT n, ${provider === 'mysql' ? `CONCAT('Child ', n)` : `'Child ' || n`}, n % 7 = 0, ${TIME[provider]},
      CASE WHEN n <= 400000 THEN n % 20 + 1 ELSE n % 200 + 101 END FROM ${NUMBERS[provider](600_000)};`
  if (provider === 'sqlite') {
    const file = join(folder, 'pages.db')
    rmSync(file, { force: true })
    const connection = await new PrismaLibSql({ url: `file:${file}` }).connect()
    await connection.executeScript(`${script} ANALYZE;`)
    await connection.dispose()
    return `file:${file}`
  }
  const url = withDatabase(server, 'pages')
  if (provider === 'mysql') {
    await mysql(server, 'CREATE DATABASE pages')
    await mysql(url, `${script.replaceAll('"', '`')} ANALYZE TABLE Child`)
  } else {
    await sql(server, 'CREATE DATABASE pages')
    await sql(url, script)
    await sql(url, 'VACUUM ANALYZE')
  }
  return url
}

export async function connectPages(provider, url) {
  const { PrismaClient } = await import(join(folderOf(`pages-${provider}`), 'client', 'client.ts'))
  const adapters = {
    postgresql: () => new PrismaPg({ connectionString: url }),
    mysql: () => new PrismaMariaDb(mysqlOptions(url)),
    sqlite: () => new PrismaLibSql({ url }),
  }
  return new PrismaClient({ adapter: adapters[provider]() })
}

export function connectPages6(provider, url) {
  const { PrismaClient } = createRequire(import.meta.url)(join(folderOf6(provider), 'client'))
  return new PrismaClient({ datasourceUrl: url })
}
