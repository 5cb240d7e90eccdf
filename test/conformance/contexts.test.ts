// A tenant in AsyncLocalStorage, and no scope. User 1 has posts 1, 3 and 5: tenant "a" sees 3, and tenant "b" the others.
import { AsyncLocalStorage } from 'node:async_hooks'
import { createAssoc } from 'prisma-assoc'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { openDatabase, PAGE_STATEMENTS } from '../support/database.js'
import { hooked } from '../support/extensions.js'
import { dataOf, schemaOf, wrapping } from '../support/graphql.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const { prisma, sent } = await openDatabase()
const { users, posts } = await seedTwoUsers(prisma)
await prisma.user.updateMany({ data: { managerId: 1 } })
const me = { ...users[0], managerId: 1 }
const tenants = new AsyncLocalStorage()
const asBoth = (job) => each(['a', 'b'], (tenant) => tenants.run(tenant, job))
const own = () => ({ deleted: tenants.getStore() === 'a' })
const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
afterEach(() => warn.mockClear())

const withOwn = (args) => ({ ...args, where: { ...args.where, ...own() } })
const method = (operation) => [operation, (args) => prisma.post[operation](withOwn(args))]
const post = Object.fromEntries(['findMany', 'count', 'aggregate', 'groupBy'].map(method))
const extension = prisma.$extends({
  query: { post: { $allOperations: ({ args, query }) => query(withOwn(args)) } },
})

describe.each([
  ['a filter extension', extension],
  ['a wrapper', new Proxy(prisma, { get: (_, name) => (name === 'post' ? post : prisma[name]) })],
  ['a model extension', prisma.$extends({ model: { post } })],
])('behind %s', (name, client) => {
  const assoc = createAssoc({ client })

  it('keeps two tenants apart in every loader, and at each level', async () => {
    for (const load of [
      () => assoc.loadAssoc(me, 'posts'),
      () => assoc.loadAssoc(me, 'posts', { preloadOpts: { take: 2 } }),
      () => assoc.loadAssoc(me, 'manager.posts'),
      () => assoc.loadManyBy('Post', { userId: 1 }),
      async () => (await assoc.preloadAssoc(me, { manager: { include: { posts: true } } })).manager.posts,
    ])
      expect(idsIn(await asBoth(load))).toEqual([[3], [1, 5]])
    expect(await asBoth(() => assoc.countAssoc(me, 'posts'))).toEqual([1, 2])
    expect(await asBoth(() => assoc.aggregateAssoc(me, 'posts', { _max: { id: true } }))).toEqual(
      [3, 5].map((id) => ({ _max: { id } })),
    )
    expect(await asBoth(() => assoc.existsAssoc(me, 'posts', { preloadOpts: { where: { id: 3 } } }))).toEqual(
      [true, false],
    )
    expect(await asBoth(() => assoc.loadBy('Post', { id: 3 }))).toEqual([posts[2], null])
    // The warning comes once in a process, and only where the queries could not be shared.
    expect(warn.mock.calls.map(([{ code }]) => code)).toEqual(name === 'a wrapper' ? ['UNSCOPED'] : [])
  })

  it('follows a wrapper that resolves each row of one execution as another tenant', async () => {
    const schema = assoc.assocSchema(
      schemaOf('type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }', {
        Query: { users: () => users },
      }),
    )
    wrapping(schema, (resolve, user, ...rest) => tenants.run(' ab'[user.id], resolve, user, ...rest), /User/)
    expect(
      idsIn((await dataOf(schema, '{ users { posts { id } } }')).users.map(({ posts }) => posts)),
    ).toEqual([[3], [2, 4]])
  })
})

describe('batches', () => {
  let runs = 0
  // It changes its arguments in place, so one call shows all that it does.
  const client = hooked(prisma, ({ args, query }) => {
    runs++
    Object.assign(args.where, own())
    return query(args)
  })
  const { loadAssoc, countAssoc } = createAssoc({ client })
  const costOf = async (job) => ((runs = 0), [(await sent(job)).length, runs])
  const spans = new AsyncLocalStorage()
  const traced = (load) => each(range(20), (n) => spans.run({ n }, load, users[n % 2]))

  it('call the extension once for each request', async () => {
    expect(await costOf(() => asBoth(() => each(users, (user) => loadAssoc(user, 'posts'))))).toEqual([2, 2])
  })

  it.each([
    ['rows', (user) => loadAssoc(user, 'posts', (rows) => rows.splice(0).length), [2, 2], 1],
    [
      'pages',
      (user) => loadAssoc(user, 'posts', ([{ id }]) => id, { preloadOpts: { take: -1 } }),
      [4, 5],
      PAGE_STATEMENTS,
    ],
    ['counts', (user) => countAssoc(user, 'posts'), [2, 2], 1],
    ['paths', (user) => loadAssoc(user, 'posts.user', ([{ id }]) => id), [2, 1], 2],
  ])(
    'of %s share a query beneath the hooks where each caller has a context of its own',
    async (name, load, pair, statements) => {
      const job = async () => expect(await traced(load)).toEqual(Array(10).fill(pair).flat())
      expect(await costOf(job)).toEqual([statements, name === 'paths' ? 40 : 20])
    },
  )

  it('are shared across contexts on a client with no hook, and wherever a scope says so', async () => {
    expect(await costOf(() => traced((user) => loadAssoc(user, 'posts', { client: prisma })))).toEqual([1, 0])
    expect(await costOf(() => traced((user) => loadAssoc(user, 'posts', { scope: 'one' })))).toEqual([1, 1])
    const scoped = createAssoc({ client, scope: () => tenants.getStore() })
    expect(await costOf(() => asBoth(() => traced((user) => scoped.loadAssoc(user, 'posts'))))).toEqual([
      2, 2,
    ])
  })
})

it.runIf(parseInt(process.versions.node) >= 24)('tells a storage’s default from its exit', async () => {
  const storage = new AsyncLocalStorage({ defaultValue: 'a' })
  const client = hooked(prisma, ({ args, query }) =>
    query({ ...args, where: { ...args.where, deleted: storage.getStore() === 'a' } }),
  )
  const { loadAssoc } = createAssoc({ client })
  const load = () => loadAssoc(me, 'posts')
  expect(idsIn(await Promise.all([load(), storage.exit(load)]))).toEqual([[3], [1, 5]])
})
