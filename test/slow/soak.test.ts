import { AsyncLocalStorage } from 'node:async_hooks'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { PrismaPg } from '@prisma/adapter-pg'
import { execute, parse } from 'graphql'
import { autobatchSchema, createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { each } from '../support/oracle.js'
import { filtered, openDatabase } from '../support/database.js'
import { schemaOf } from '../support/graphql.js'
import { range } from '../support/seed.js'

const [EXECUTIONS, AT_A_TIME, TENANTS] = [10_000, 200, 50]

// Every tenant has posts under the same 4 users, so a batch shared by two tenants would show foreign rows.
const { url, connect } = await openDatabase()
await sql(
  url,
  `INSERT INTO blog_posts (post_id, "the title", body, likes, price, published, status, "createdAt", tenant, deleted, author_id)
     SELECT n, '', '', 0, 0, true, 'DRAFT', now(), n % ${TENANTS}, false, n / ${TENANTS} % 4 FROM generate_series(0, ${TENANTS * 8 - 1}) n;
   INSERT INTO "Comment" SELECT p * ${TENANTS} + t, '', t, false, p, 0 FROM generate_series(0, ${TENANTS * 8 - 1}) p, generate_series(0, ${TENANTS - 1}) t;
   ANALYZE`,
)
const storage = new AsyncLocalStorage()
const prisma = connect({
  adapter: new PrismaPg({ connectionString: url, application_name: 'soak' }),
  log: [],
})
const { resolveAssoc, loadAssoc } = createAssoc({
  client: filtered(prisma, () => ({ tenant: storage.getStore() })),
  scope: () => storage.getStore(),
})

const plain = schemaOf(
  'type Query { users: [User] } type User { posts: [Row], newest: [Row] } type Row { tenant: Int, comments: [Row] }',
  {
    Query: { users: () => range(4, 0).map((id) => ({ id })) },
    User: {
      posts: resolveAssoc('posts'),
      newest: async (user) => (
        await nextTurn(),
        loadAssoc(user, 'posts', { model: 'User', preloadOpts: { take: -1 } })
      ),
    },
    Row: { comments: resolveAssoc('comments') },
  },
)
const schemas = [plain, autobatchSchema(plain)]
const document = parse('{ users { posts { tenant comments { tenant } } newest { tenant } } }')
const contextValue = {}

async function heapAfterCollecting() {
  await sleep(200)
  gc()
  await nextTurn()
  gc()
  return process.memoryUsage().heapUsed
}

it(
  'keeps tenants apart, settles every execution and holds its heap while connections are killed',
  { timeout: 600_000 },
  async () => {
    const tally = { settled: 0, failed: 0, foreign: 0, short: 0, unexpected: [] }
    async function executeOne(n) {
      const tenant = n % TENANTS
      const { data, errors } = await storage.run(tenant, () =>
        execute({ schema: schemas[(n / TENANTS) & 1], document, contextValue }),
      )
      const rows = data.users
        .flatMap(({ posts, newest }) => [posts, newest, posts?.map(({ comments }) => comments)])
        .flat(2)
        .filter(Boolean)
      tally.settled++
      tally.foreign += rows.filter((row) => row.tenant !== tenant).length
      if (errors) tally.failed++
      else if (rows.length !== 20) tally.short++
      tally.unexpected.push(
        ...(errors ?? []).filter(
          ({ message }) => !/terminat|ECONNRESET|EPIPE|closed|connection error/i.test(message),
        ),
      )
      if (n % 500 === 250)
        await sql(
          url,
          "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'soak' AND datname = current_database()",
        )
    }
    async function soak(count) {
      let next = 0
      await each(range(AT_A_TIME), async () => {
        while (next < count) await executeOne(next++)
      })
      return heapAfterCollecting()
    }

    const warm = await soak(1000)
    const end = await soak(EXECUTIONS)
    console.log(
      `${tally.failed} executions met a killed connection. Heap: ${(warm / 2 ** 20).toFixed(1)} -> ${(end / 2 ** 20).toFixed(1)} MB.`,
    )
    expect(tally).toMatchObject({ settled: EXECUTIONS + 1000, foreign: 0, short: 0, unexpected: [] })
    expect(tally.failed).toBeGreaterThan(0)
    expect(tally.failed).toBeLessThan(EXECUTIONS / 10)
    expect(end / warm).toBeLessThan(1.1)
  },
)
