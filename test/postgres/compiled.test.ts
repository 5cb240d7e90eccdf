// PostgreSQL compiles a statement whose estimated cost is high, which for a union of many branches takes seconds.
import { PrismaPg } from '@prisma/adapter-pg'
import pg from 'pg'
import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'

const { url, connect, prisma, sent } = await openDatabase()
await sql(
  url,
  `INSERT INTO "Tag" SELECT n, '', 1, false FROM generate_series(1, 250) AS n;
   INSERT INTO blog_posts (post_id, "the title", body, likes, price, published, status, "createdAt", tenant, deleted, author_id)
     SELECT n, '', '', n % 97, 1, true, 'DRAFT', timestamp '2024-01-01' + n * interval '1 second', 1, false, n % 250 + 1
     FROM generate_series(1, 30000) AS n;
   INSERT INTO "_PostToTag" SELECT n, n % 250 + 1 FROM generate_series(1, 30000) AS n;
   ANALYZE`,
)

/** The plans of the statements that a job sends, with `jit_above_cost` at `threshold`. */
async function explain(job, threshold = 100_000) {
  const pool = new pg.Pool({ connectionString: url })
  const query = pool.query.bind(pool)
  const statements = []
  pool.query = (...args) => {
    statements.push(args[0])
    return query(...args)
  }
  const result = await job(connect({ adapter: new PrismaPg(pool, { disposeExternalPool: true }) }))
  const session = await pool.connect()
  try {
    await session.query(`BEGIN; SET LOCAL jit = on; SET LOCAL jit_above_cost = ${threshold}`)
    const plans = []
    for (const { text, values } of statements) {
      const { rows } = await session.query(`EXPLAIN (FORMAT JSON) ${text}`, values)
      const [{ Plan, JIT }] = rows[0]['QUERY PLAN']
      plans.push({ text, cost: Plan['Total Cost'], isCompiled: JIT !== undefined })
    }
    return { result, plans }
  } finally {
    await session.query('ROLLBACK')
    session.release()
  }
}

const ofUser = { userId: 1 }
const ofTag = { tags: { some: { id: 1 } } }
const newest = { createdAt: 'desc' }

function loadPages(client, model, count, orderBy) {
  const { loadAssoc } = createAssoc({ client })
  return each(range(count), (id) => loadAssoc({ id }, 'posts', { model, preloadOpts: { orderBy, take: 3 } }))
}

it.each([
  ['an index on the key alone, for 19 parents', 'User', 19, ofUser, newest, 'UNION ALL', 1],
  ['an index on the key alone, for 20 parents', 'User', 20, ofUser, newest, 'UNION ALL', 2],
  ['an index on the key alone, for 250 parents', 'User', 250, ofUser, newest, 'UNION ALL', 4],
  ['an index on the key alone, for 1,000 parents', 'User', 1000, ofUser, newest, 'UNION ALL', 4],
  ['an implicit many-to-many relation', 'Tag', 100, ofTag, newest, 'row_number', 1],
  ['such a relation in the order of an index', 'Tag', 100, ofTag, { id: 'desc' }, 'UNION ALL', 4],
  [
    'an index on the key and the order, for 5,000 parents',
    'User',
    5000,
    ofUser,
    { id: 'desc' },
    'LATERAL',
    1,
  ],
])(
  'compiles nothing that the plain query would not, with %s',
  async (_, model, count, where, orderBy, kind, statements) => {
    const plain = await explain((client) => client.post.findMany({ where, orderBy, take: 3 }))
    expect(plain.plans).toMatchObject([{ isCompiled: false }])
    // The lowest threshold that leaves the plain query uncompiled stands for a table of any size.
    const threshold = Math.ceil(plain.plans[0].cost) + 1
    const ours = await explain((client) => loadPages(client, model, count, orderBy), threshold)
    expect(ours.result[0]).toEqual(plain.result)
    expect(ours.plans).toHaveLength(statements)
    for (const { text, isCompiled, cost } of ours.plans) {
      expect(text).toContain(kind)
      expect(isCompiled).toBe(false)
      // A server that was built without JIT shows none in any plan, but still shows the cost.
      expect(cost).toBeLessThan(threshold)
    }
  },
)

it('gives each parent its own page from a union that is split, and does not split one in a transaction', async () => {
  const expected = await each(range(45), (userId) =>
    prisma.post.findMany({ where: { userId }, orderBy: newest, take: 3 }),
  )
  const check = async (client) => expect(await loadPages(client, 'User', 45, newest)).toEqual(expected)
  const countUnions = async (job) => (await sent(job)).filter((text) => text.includes('UNION ALL')).length
  expect(await countUnions(() => check(prisma))).toBe(4)
  expect(await countUnions(() => prisma.$transaction(check))).toBe(1)
})
