// A root connection costs by its page, however deep in a large table the page is. The server's counters say.
import { PrismaPg } from '@prisma/adapter-pg'
import { createAssoc } from 'prisma-assoc'
import { afterAll, expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { emptyDatabase } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { generateClient } from '../support/own-client.js'
import { range } from '../support/seed.js'

const ROWS = 100_000
const { tables, PrismaClient } = await generateClient(
  'root-pages',
  'postgresql',
  `model Entry {
     id Int @id
     at DateTime
     exactlyAt DateTime @db.Timestamp(6)
     @@index([at(sort: Desc), id])
     dueAt DateTime?
     @@index([exactlyAt])
     @@index([dueAt(sort: Desc), id])
   }`,
)
const url = await emptyDatabase()
await sql(
  url,
  `${tables}
   INSERT INTO "Entry" SELECT n, at, at + interval '123 microseconds', CASE WHEN n <= ${ROWS * 0.7} THEN at END
     FROM generate_series(1, ${ROWS}) n, LATERAL (SELECT timestamp '2024-01-01' + n * interval '1 second' AS at) times;
   ANALYZE`,
)
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) })
afterAll(() => prisma.$disconnect())

const TYPES = `
  type Query { feed(first: Int, after: String, last: Int, before: String): Feed }
  type Feed { nodes: [Entry], pageInfo: PageInfo }
  type Entry { id: Int }
  type PageInfo { hasNextPage: Boolean, hasPreviousPage: Boolean, endCursor: String }`

/** Reads in a transaction, where the server's counters are exact and this backend's own. */
const readPage = (preloadOpts, paging) =>
  prisma.$transaction(async (client) => {
    await client.$executeRaw`SET LOCAL max_parallel_workers_per_gather = 0`
    const count = async () =>
      (
        await client.$queryRaw`SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int AS rows
          FROM pg_class WHERE relnamespace = 'public'::regnamespace`
      )[0].rows
    const schema = schemaOf(TYPES, {
      Query: { feed: createAssoc({ client }).resolveRootConnection('Entry', { preloadOpts }) },
    })
    const before = await count()
    const { feed } = await dataOf(
      schema,
      `{ feed(${paging}) { nodes { id } pageInfo { hasNextPage hasPreviousPage endCursor } } }`,
    )
    return { ...feed.pageInfo, ids: feed.nodes.map(({ id }) => id), rowsRead: (await count()) - before }
  })

it.each(['id', 'at', 'exactlyAt'])('reads few rows for any page in the order of %s', async (column) => {
  const orderBy = { [column]: 'desc' }
  for (const id of [ROWS * 0.9, ROWS * 0.5, ROWS * 0.1]) {
    const { endCursor } = await readPage({ orderBy, where: { id } }, 'first: 1')
    const next = await readPage({ orderBy }, `first: 20, after: "${endCursor}"`)
    const previous = await readPage({ orderBy }, `last: 20, before: "${endCursor}"`)
    expect([next.ids, previous.ids]).toEqual([range(20, id - 20).reverse(), range(20, id + 1).reverse()])
    for (const page of [next, previous]) {
      expect(page).toMatchObject({ hasNextPage: true, hasPreviousPage: true })
      expect(page.rowsRead).toBeLessThan(300)
    }
  }
})

it("reads few rows after the cursor's row is gone", async () => {
  const orderBy = { exactlyAt: 'desc' }
  const { endCursor } = await readPage({ orderBy, where: { id: 30_000 } }, 'first: 1')
  await prisma.entry.delete({ where: { id: 30_000 } })
  const { ids, rowsRead } = await readPage({ orderBy }, `first: 2, after: "${endCursor}"`)
  expect(ids).toEqual([29_999, 29_998])
  expect(rowsRead).toBeLessThan(300)
})

it('reads few rows among the nulls of an order, among its values, and from one to the other', async () => {
  const orderBy = { dueAt: 'desc' }
  const lastValue = ROWS * 0.7
  for (const [id, before, after] of [
    [85_000, 84_999, 85_001],
    [ROWS, ROWS - 1, lastValue],
    [lastValue, ROWS, lastValue - 1],
    [40_000, 40_001, 39_999],
  ]) {
    const { endCursor } = await readPage({ orderBy, where: { id } }, 'first: 1')
    const next = await readPage({ orderBy }, `first: 1, after: "${endCursor}"`)
    const previous = await readPage({ orderBy }, `last: 1, before: "${endCursor}"`)
    expect([previous.ids, next.ids]).toEqual([[before], [after]])
    expect(Math.max(next.rowsRead, previous.rowsRead)).toBeLessThan(300)
  }
})
