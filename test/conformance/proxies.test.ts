import { AsyncLocalStorage } from 'node:async_hooks'
import { parse, subscribe } from 'graphql'
import { autobatchSchema, createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { filtered, isPglite, openDatabase, target } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { each } from '../support/oracle.js'
import { skipFor } from '../support/skips.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const { prisma, sent } = await openDatabase()
const { users, posts } = await seedTwoUsers(prisma)
const storage = new AsyncLocalStorage()
function current() {
  if (!storage.getStore()) throw new Error('Outside a request')
  return storage.getStore()
}
const forward = (_, name) => current()[name]

/** Makes a new delegate at each read, and calls Prisma a little later. */
const wrap = (client, filter) =>
  new Proxy(client, {
    get(_, name) {
      if (name !== 'post') return client[name]
      const method = (operation) => async (args) => (
        await null,
        client.post[operation]({ ...args, where: { ...args.where, AND: [filter] } })
      )
      return { findMany: method('findMany'), count: method('count'), groupBy: method('groupBy') }
    },
  })

describe.each([
  ['a proxy', () => new Proxy({}, { get: forward })],
  ['a proxy over the client', () => new Proxy(prisma, { get: forward })],
  ['a proxy over a function', () => new Proxy(() => {}, { get: forward })],
  ['a function', () => () => current()],
])('%s that gives the current client', (_, make) => {
  const { loadAssoc, countAssoc, resolveAssoc } = createAssoc({ client: make() })

  // SQLite has one connection, on which the load outside would wait for the transaction.
  it.skipIf(target.provider === 'sqlite')(
    'keeps a transaction’s loads apart, and batches them',
    async (context) => {
      skipFor('overlapping transactions', context, isPglite)
      const rollback = new Error('roll back')
      const attempt = prisma.$transaction(async (tx) => {
        await tx.user.updateMany({ data: { name: 'Uncommitted' } })
        const names = (client) =>
          storage.run(client, () =>
            each(posts.slice(0, 2), (post) => loadAssoc(post, 'user', ({ name }) => name)),
          )
        const both = async () =>
          expect(await each([tx, prisma], names)).toEqual([
            ['Uncommitted', 'Uncommitted'],
            ['User 1', 'User 2'],
          ])
        expect(await sent(both)).toHaveLength(2)
        throw rollback
      })
      await expect(attempt).rejects.toBe(rollback)
    },
  )

  const tenants = [true, false].map((deleted) => filtered(prisma, { deleted }))

  it('keeps tenants apart', async () => {
    expect(await each(tenants, (client) => storage.run(client, () => countAssoc(users[0], 'posts')))).toEqual(
      [1, 2],
    )
  })

  it('follows a wrapper that resolves each row as another tenant', async () => {
    const inner = resolveAssoc('posts')
    const schema = schemaOf(
      'type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }',
      {
        Query: { users: () => users },
        User: { posts: (user, ...rest) => storage.run(tenants[user.id - 1], () => inner(user, ...rest)) },
      },
    )
    expect(
      idsIn((await dataOf(schema, '{ users { posts { id } } }')).users.map(({ posts }) => posts)),
    ).toEqual([[3], [2, 4]])
  })
})

describe('wrappers', () => {
  const { loadAssoc, countAssoc } = createAssoc()
  const wrappers = [true, false].map((deleted) => wrap(prisma, { deleted }))

  it('keep batching, and keep their policies', async () => {
    const asBoth = (call, preloadOpts) =>
      each(wrappers, (client) => each(users, (user) => call(user, 'posts', { client, preloadOpts })))
    expect(
      await sent(async () =>
        expect((await asBoth(loadAssoc)).map(idsIn)).toEqual([
          [[3], [6]],
          [
            [1, 5],
            [2, 4],
          ],
        ]),
      ),
    ).toHaveLength(4)
    expect(
      await sent(async () =>
        expect(await asBoth(countAssoc)).toEqual([
          [1, 1],
          [2, 2],
        ]),
      ),
    ).toHaveLength(4)
    expect((await asBoth(loadAssoc, { take: -1 })).map(idsIn)).toEqual([
      [[3], [6]],
      [[5], [4]],
    ])
  })

  it('may change the arguments in place, which no later load then sees', async () => {
    const inPlace = (deleted) => ({
      post: Object.fromEntries(
        ['findMany', 'count'].map((operation) => [
          operation,
          (args) => (args.where.AND.push({ deleted }), prisma.post[operation](args)),
        ]),
      ),
    })
    const posts = createAssoc().resolveAssoc('posts', {
      client: ({ deleted }) =>
        new Proxy(prisma, { get: (_, name) => inPlace(deleted)[name] ?? prisma[name] }),
      preloadOpts: { where: { AND: [{ published: true }] } },
    })
    const schema = schemaOf(
      'type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }',
      { Query: { users: () => users }, User: { posts } },
    )
    const read = async (deleted) => {
      const data = await dataOf(schema, '{ users { posts { id } } }', { contextValue: { deleted } })
      return idsIn(data.users.map(({ posts }) => posts))
    }
    expect(await read(true)).toEqual([[3], [6]])
    expect(await read(false)).toEqual([
      [1, 5],
      [2, 4],
    ])
  })

  it('stay apart behind a proxy', async () => {
    const client = new Proxy({}, { get: forward })
    expect(
      idsIn(
        await each(wrappers, (wrapper) =>
          storage.run(wrapper, () => loadAssoc(users[0], 'posts', { client })),
        ),
      ),
    ).toEqual([[3], [1, 5]])
  })
})

describe('under autobatchSchema, two tenants stay apart', () => {
  const ambient = filtered(prisma, () => ({ deleted: current() === 'a' }))
  const { loadAssoc } = createAssoc({ client: ambient })
  const own = () => loadAssoc(users[0], 'posts')
  const TYPES =
    'type Query { user: User } type User { own: [Post] } type Post { id: Int } type Subscription { own: [Post] }'
  const computing = prisma.$extends({ result: { user: { own: { needs: {}, compute: own } } } })
  class Entity {
    get own() {
      return own()
    }
  }
  function* rows() {
    yield own().then(([post]) => post)
  }

  it.each([
    ['in a getter', () => new Entity(), [[3], [1, 5]]],
    ['in a result extension', () => computing.user.findFirst(), [[3], [1, 5]]],
    ['in a thenable', () => ({ own: { then: (resolve) => resolve(own()) } }), [[3], [1, 5]]],
    ['in a generator', () => ({ own: rows }), [[3], [1]]],
  ])('%s', async (_, make, expected) => {
    const parents = await each([1, 2], make)
    const results = await each(['a', 'b'], (tenant, n) =>
      storage.run(tenant, () =>
        dataOf(
          autobatchSchema(schemaOf(TYPES, { Query: { user: () => parents[n] } })),
          '{ user { own { id } } }',
        ),
      ),
    )
    expect(idsIn(results.map(({ user }) => user.own))).toEqual(expected)
  })

  it('in an async generator given as subscribe', async () => {
    async function* events() {
      yield { own: await own() }
    }
    const schema = autobatchSchema(schemaOf(TYPES, { Subscription: { own: { subscribe: events } } }))
    const results = await each(['a', 'b'], (tenant) =>
      storage.run(tenant, async () =>
        (await subscribe({ schema, document: parse('subscription { own { id } }') })).next(),
      ),
    )
    expect(idsIn(results.map(({ value }) => value.data.own))).toEqual([[3], [1, 5]])
  })
})
