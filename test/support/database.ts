import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { PrismaLibSql } from '@prisma/adapter-libsql'
import { PrismaMariaDb } from '@prisma/adapter-mariadb'
import { PrismaPg } from '@prisma/adapter-pg'
import { afterAll, afterEach, beforeEach, inject } from 'vitest'
import { holdPurge, mysql, mysqlOptions } from '../../scripts/lib/mariadb.js'
import { startPglite } from '../../scripts/lib/pglite.js'
import { sql, withDatabase } from '../../scripts/lib/postgres.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'
import { withCollations } from './key-kinds.js'
import { targetNamed } from './targets.js'

export const target = targetNamed(process.env.TEST_TARGET)

/** What a page of plain columns takes: raw SQL reads its rows whole, and a scan picks their ids first. */
export const PAGE_STATEMENTS = target.prisma === 7 ? 1 : 2

export const isPglite = target.provider === 'postgresql' && inject('servers').postgresql === 'pglite'

const EMPTY_ALL = `DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema)' LOOP
    EXECUTE format('DROP SCHEMA %I CASCADE', name);
  END LOOP;
END $$; CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC`
const FENCE = 'SELECT 2'
const VIEW =
  'CREATE VIEW "UserStats" AS SELECT author_id AS "userId", MAX(likes) AS "bestLikes" FROM blog_posts GROUP BY 1;' +
  'CREATE VIEW "Activity" AS SELECT "postId", text, tenant AS "calendarId" FROM "Comment"'

/** An empty database that is dropped after the test file. */
export async function emptyDatabase(
  provider = 'postgresql',
  server = inject('servers')[provider === 'mysql' ? target.server : provider],
  after = afterAll,
) {
  if (provider === 'sqlite') {
    const folder = scratchFolder()
    afterAll(folder.remove)
    return `file:${join(folder.path, 'test.db')}`
  }
  if (server === 'pglite') {
    // Starting one takes seconds, so the next file in this process gets it again, emptied.
    const spare = (globalThis.sparePglites ??= [])
    const url = spare.pop() ?? (await startPglite()).url
    after(() => sql(url, EMPTY_ALL).then(() => void spare.push(url)))
    return url
  }
  const name = `prisma_assoc_${randomBytes(6).toString('hex')}`
  const run = provider === 'mysql' ? mysql : sql
  await run(server, `CREATE DATABASE ${name}`)
  after(() => run(server, `DROP DATABASE ${name}${provider === 'mysql' ? '' : ' WITH (FORCE)'}`))
  if (provider === 'mysql') after(await holdPurge(server))
  return withDatabase(server, name)
}

export function tablesOf({ folder, provider, server }) {
  const view = provider === 'mysql' ? VIEW.replaceAll('"', '`') : VIEW
  const tables = withCollations(readFileSync(join(folder, 'tables.sql'), 'utf8'), provider)
  return `${server === 'mysql' ? tables.replaceAll('nopad_bin', '0900_bin') : tables}${view};`
}

/** The current target's tables in a database of their own, and a client whose SQL is recorded in `statements`. */
export async function openDatabase(given?: string) {
  const { provider, folder, generator } = target
  const url = given ?? (await emptyDatabase(provider))
  if (provider === 'sqlite') {
    const connection = await adapterFor(provider, url).connect()
    await connection.executeScript(tablesOf(target))
    await connection.dispose()
  } else await (provider === 'mysql' ? mysql : sql)(url, tablesOf(target))

  const { PrismaClient, Prisma } =
    generator === 'prisma-client'
      ? await import(join(folder, 'client', 'client.ts'))
      : createRequire(import.meta.url)(join(folder, 'client'))
  let log = undefined
  const clients = []
  const connect = (options = {}, at = url, Client = PrismaClient) => {
    const source =
      target.prisma < 7 ? { datasourceUrl: withPoolSize(at) } : { adapter: counted(adapterFor(provider, at)) }
    const client = new Client({
      ...source,
      log: [{ emit: 'event', level: 'query' }],
      errorFormat: 'minimal',
      ...options,
    })
    if (log) log.listenTo(client)
    clients.push(client)
    return client
  }
  const prisma = connect()
  log = statementLog(prisma, target.prisma < 7)
  const { statements, sent } = log
  // Each client keeps a pool, and a server takes only so many connections. A test's own clients end with it.
  const disconnectFrom = (first) => Promise.all(clients.splice(first).map((client) => client.$disconnect()))
  let shared
  beforeEach(() => void (shared = clients.length))
  afterEach(() => disconnectFrom(shared))
  afterAll(() => disconnectFrom(0))
  /** Runs a statement whose names are in double quotes. */
  const run = (text) => prisma.$executeRawUnsafe(provider === 'mysql' ? text.replaceAll('"', '`') : text)
  return { url, prisma, Prisma, PrismaClient, connect, run, statements, sent }
}

/** Records the SELECTs of a client, anew for each test. */
export function statementLog(prisma, isPrisma6) {
  const statements = []
  const listenTo = (client) =>
    client.$on('query', ({ query }) => /^\(?SELECT (?![12]$)/.test(query) && statements.push(query))
  listenTo(prisma)
  let onFence
  prisma.$on('query', ({ query }) => query === FENCE && onFence())
  // Prisma 6 logs from another thread, in order but a little after the query has returned.
  const logged = async () =>
    isPrisma6 &&
    (await Promise.all([new Promise((resolve) => (onFence = resolve)), prisma.$queryRawUnsafe(FENCE)]))
  /** The statements that a job sends. */
  const sent = async (job) => {
    await logged()
    statements.length = 0
    await job()
    await logged()
    return [...statements]
  }
  beforeEach(async () => void (await sent(() => {})))
  return { statements, sent, listenTo }
}

/** Left alone, Prisma's own engine sizes its pool by the machine's cores. */
export function withPoolSize(url) {
  if (url.startsWith('file:')) return url
  const sized = new URL(url)
  sized.searchParams.set('connection_limit', '5')
  return sized.href
}

export function adapterFor(provider, url) {
  if (target.driver === 'better-sqlite3') {
    const require = createRequire(new URL('../compat/better-sqlite3/index.js', import.meta.url))
    const { PrismaBetterSqlite3 } = require('@prisma/adapter-better-sqlite3')
    return new PrismaBetterSqlite3({ url }, { timestampFormat: target.timestampFormat })
  }
  if (provider === 'sqlite') return new PrismaLibSql({ url, intMode: 'bigint' })
  if (provider === 'mysql') return new PrismaMariaDb(mysqlOptions(url))
  const own = target.install && createRequire(join(target.folder, 'index.js'))('@prisma/adapter-pg').PrismaPg
  return new (own ?? PrismaPg)({ connectionString: url })
}

/** How many rows the driver adapters have returned, and how many are open. Prisma 6's engine has a driver of its own, which is not seen. */
export const driver = { rows: 0, pools: 0 }

export function counted(factory) {
  const wrap = (object, name, after) => {
    const method = object[name].bind(object)
    object[name] = async (...args) => {
      const result = await method(...args)
      after(result)
      return result
    }
  }
  const count = (queryable) => wrap(queryable, 'queryRaw', ({ rows }) => (driver.rows += rows.length))
  wrap(factory, 'connect', (adapter) => {
    driver.pools++
    wrap(adapter, 'dispose', () => driver.pools--)
    count(adapter)
    wrap(adapter, 'startTransaction', count)
  })
  return factory
}

/** A client that records its calls. */
export function recording(prisma) {
  const calls = []
  const client = prisma.$extends({
    query: {
      $allOperations({ model, operation, args, query }) {
        const call = { model, operation, args }
        calls.push(call)
        // A hook that awaits a count is called again for each parent's.
        if (operation === 'count') return query(args)
        return query(args).then((result) => Object.defineProperty(call, 'result', { value: result }).result)
      },
    },
  })
  beforeEach(() => void (calls.length = 0))
  return { client, calls }
}

/** A client that sees only the rows that match `filter`, in the models that have a tenant. */
export function filtered(prisma, filter) {
  const hook = {
    $allOperations: ({ args, query }) =>
      query({ ...args, where: { ...args.where, ...(typeof filter === 'function' ? filter() : filter) } }),
  }
  return prisma.$extends({ query: { user: hook, post: hook, comment: hook, tag: hook } })
}

/** A client with this hook on every operation of every model. */
export const hookedAll = (client, hook) =>
  client.$extends({ query: { $allModels: { $allOperations: hook } } })

/** The filter for the keys, in a recorded call. */
export const askedFor = ({ args }) => args.where.AND.at(-1).AND[0]

/** The columns that a statement reads, by their names in the database. */
export const columnsIn = (statement) =>
  /^SELECT (.+?) FROM /
    .exec(statement)[1]
    .split(', ')
    .map((cell) => /([\w ]+)["`](::text)?$/.exec(cell)[1])
    .sort()
    .join()
