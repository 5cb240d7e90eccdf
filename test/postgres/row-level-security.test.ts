import { AsyncLocalStorage } from 'node:async_hooks'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { afterAll, expect, it, vi } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { each, shares } from '../support/oracle.js'
import { isPglite, openDatabase } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { hooked } from '../support/extensions.js'
import { seed } from '../support/seed.js'
import { skipFor } from '../support/skips.js'
import { signal } from '../support/turns.js'

const { prisma, url, statements } = await openDatabase()
const { users } = await seed(prisma)

const role = `${new URL(url).pathname.slice(1)}_reader`
await sql(
  url,
  `CREATE ROLE ${role}; GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${role};
   ALTER TABLE blog_posts ENABLE ROW LEVEL SECURITY;
   CREATE POLICY own ON blog_posts USING (tenant::text = current_setting('app.tenant', true))`,
)
afterAll(() => sql(url, `DROP OWNED BY ${role}; DROP ROLE ${role}`))

const storage = new AsyncLocalStorage()
const client = prisma.$extends({
  query: {
    $allModels: {
      async $allOperations({ args, query }) {
        const enter = prisma.$executeRaw`SELECT set_config('role', ${role}, true), set_config('app.tenant', ${String(storage.getStore())}, true)`
        return (await prisma.$transaction([enter, query(args)]))[1]
      },
    },
  },
})

const asBoth = (job) => each([1, 2], (tenant) => storage.run(tenant, job))
const expected = (args) =>
  each([1, 2], (tenant) => shares(prisma, 'User.posts', users, { ...args, where: { tenant } }))

it.each([{ orderBy: { id: 'asc' } }, { orderBy: { id: 'desc' }, take: 2 }])(
  'keeps tenants apart with scope: %o',
  async (preloadOpts) => {
    const { loadAssoc } = createAssoc({ client, scope: () => storage.getStore() })
    expect(await asBoth(() => each(users, (user) => loadAssoc(user, 'posts', { preloadOpts })))).toEqual(
      await expected(preloadOpts),
    )
    expect(statements.join()).not.toMatch(/LATERAL|UNION ALL/)
  },
)

it('keeps tenants apart with no scope, and says once that one would batch them', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const { loadAssoc } = createAssoc({ client })
  for (const preloadOpts of [{ orderBy: { id: 'asc' } }, { take: 2 }])
    expect(await asBoth(() => each(users, (user) => loadAssoc(user, 'posts', { preloadOpts })))).toEqual(
      await expected(preloadOpts),
    )
  expect(statements.filter((text) => / IN /.test(text))).toHaveLength(4)
  expect(warn.mock.calls).toMatchObject([[{ code: 'UNSCOPED', message: expect.stringContaining('scope') }]])
  warn.mockRestore()
})

it('keeps tenants apart on a client from autobatchClient, which leaves each call in its own transaction', async () => {
  const merging = autobatchClient(client)
  const orderBy = { id: 'asc' }
  expect(
    await asBoth(() => each(users, ({ id }) => merging.post.findMany({ where: { userId: id }, orderBy }))),
  ).toEqual(await expected({ orderBy }))
})

it('keeps tenants apart under the resolvers with no scope', async () => {
  const preloadOpts = { take: 2, select: { id: true } }
  const schema = schemaOf('type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }', {
    Query: { users: () => users },
    User: { posts: createAssoc({ client }).resolveAssoc('posts', { preloadOpts }) },
  })
  const results = await asBoth(() => dataOf(schema, '{ users { posts { id } } }'))
  expect(results.map((data) => data.users.map(({ posts }) => posts))).toEqual(await expected(preloadOpts))
})

it('sets the tenant inside an interactive transaction, for loads and for the application’s own calls', async (context) => {
  skipFor('overlapping transactions', context, isPglite)
  const { loadAssoc, countAssoc } = createAssoc()
  const [entered, gate] = [signal(), signal()]
  const waiting = hooked(prisma, async ({ args, query }) => (entered.give(), await gate.given, query(args)))
  const unrelated = loadAssoc(users[1], 'posts', { client: waiting })
  await entered.given
  const own = await prisma.post.findMany({ where: { tenant: 1, userId: 1 }, orderBy: { id: 'asc' } })
  await storage.run(1, () =>
    client.$transaction(async (tx) => {
      const options = { client: tx, preloadOpts: { orderBy: { id: 'asc' } } }
      expect((await each(users, (user) => loadAssoc(user, 'posts', options)))[0]).toEqual(own)
      expect((await each(users, (user) => countAssoc(user, 'posts', options)))[0]).toBe(2)
      expect(await tx.post.count()).toBe(20)
    }),
  )
  gate.give()
  await unrelated
})
