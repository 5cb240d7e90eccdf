import { AsyncLocalStorage } from 'node:async_hooks'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { each, share, shares, unordered } from '../support/oracle.js'
import { askedFor, filtered, openDatabase, recording, target } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { seed } from '../support/seed.js'

const { prisma, Prisma } = await openDatabase()
const { users, posts } = await seed(prisma)
const { client, calls } = recording(prisma)
const { loadAssoc, preloadAssoc, countAssoc, aggregateAssoc } = createAssoc({ client })
const orderBy = { id: 'asc' }

describe('query extensions on the target model', () => {
  const tenant = filtered(prisma, { tenant: 1, deleted: false })

  it.each([
    ['User.posts', users, { orderBy }],
    ['User.posts', users, { orderBy, take: 2 }],
    ['Post.tags', posts, { orderBy }],
    ['Post.tags', posts, { orderBy, take: 1 }],
    ['User.followers', users, { orderBy }],
    ['Post.user', posts, {}],
  ])('apply to %s (%#)', async (path, parents, preloadOpts) => {
    const loaded = await each(parents, (parent) =>
      loadAssoc(parent, path.split('.')[1], { client: tenant, preloadOpts }),
    )
    expect(loaded).toEqual(await shares(tenant, path, parents, preloadOpts))
    expect(loaded).not.toEqual(await shares(prisma, path, parents, preloadOpts))
  })

  it('apply to every level of a preload', async () => {
    const loaded = await preloadAssoc(
      users,
      { posts: { include: { tags: true, comments: { include: { user: true } } } } },
      { client: tenant },
    )
    const own = loaded.flatMap((user) => user.posts)
    const comments = own.flatMap((post) => post.comments)
    const rows = [
      ...own,
      ...own.flatMap((post) => post.tags),
      ...comments,
      ...comments.flatMap((comment) => comment.user ?? []),
    ]
    expect(new Set(rows.map((row) => `${row.tenant} ${row.deleted}`))).toEqual(new Set(['1 false']))
  })

  it('apply to counts and aggregates, even when they do not hook groupBy', async () => {
    const hook = ({ args, query }) => query({ ...args, where: { ...args.where, tenant: 1 } })
    const partial = prisma.$extends({ query: { post: { count: hook, aggregate: hook } } })
    const own = (user) => posts.filter((post) => post.userId === user.id && post.tenant === 1)
    expect(await each(users, (user) => countAssoc(user, 'posts', { client: partial }))).toEqual(
      users.map((user) => own(user).length),
    )
    expect(
      await each(users, (user) => aggregateAssoc(user, 'posts', { _count: true }, { client: partial })),
    ).toEqual(users.map((user) => ({ _count: own(user).length })))
  })

  it('cannot overwrite our filter by spreading the key column over it', async () => {
    const pinned = prisma.$extends({
      query: {
        user: {
          findMany: ({ args, query }) =>
            query({ ...args, where: { ...args.where, email: 'u1@example.com' } }),
        },
      },
    })
    const invites = ['u1@example.com', 'u2@example.com'].map((inviterEmail) => ({ id: 1, inviterEmail }))
    const loaded = await each(invites, (invite) => loadAssoc(invite, 'inviter', { client: pinned }))
    expect(loaded).toEqual([users[0], null])
  })

  it('keep their default order under a per-parent take', async () => {
    const newest = prisma.$extends({
      query: { post: { findMany: ({ args, query }) => query({ orderBy: { id: 'desc' }, ...args }) } },
    })
    const loaded = await each(users, (user) =>
      loadAssoc(user, 'posts', { client: newest, preloadOpts: { take: 2 } }),
    )
    expect(loaded).toEqual(await shares(newest, 'User.posts', users, { take: 2 }))
  })
})

it('combines a filter on the key column with ours', async () => {
  const preloadOpts = { orderBy, where: { userId: { in: [2, 3] } } }
  const loaded = await each(users.slice(0, 2), (user) => loadAssoc(user, 'posts', { preloadOpts }))
  expect(loaded).toEqual([[], posts.filter(({ userId }) => userId === 2)])
})

describe('transactions', () => {
  it('batch their own loads, see their own writes and keep apart from loads outside', async () => {
    const rollback = new Error('roll back')
    let outside
    const attempt = client.$transaction(async (tx) => {
      await tx.user.update({ where: { id: 2 }, data: { name: 'Uncommitted' } })
      calls.length = 0
      outside = Promise.all([loadAssoc(posts[0], 'user'), prisma.user.findFirst({ where: { id: 2 } })])
      const inside = await each(posts.slice(0, 2), (post) => loadAssoc(post, 'user', { client: tx }))
      expect(inside.map(({ name }) => name)).toEqual(['Uncommitted', 'User 3'])
      expect(calls.map((call) => askedFor(call).id.in)).toEqual([[2], [2, 3]])
      throw rollback
    })
    await expect(attempt).rejects.toBe(rollback)
    // The better-sqlite3 adapter runs every call on one connection, so a plain call sees the open transaction too.
    const seen = target.driver === 'better-sqlite3' ? { ...users[1], name: 'Uncommitted' } : users[1]
    expect(await outside).toEqual([seen, seen])
  })

  it('fail with Prisma’s error after they have ended', async () => {
    const ended = await prisma.$transaction(async (tx) => ({ tx }))
    for (const preloadOpts of [undefined, { take: 1 }]) {
      const results = await Promise.allSettled(
        users.map((user) => loadAssoc(user, 'posts', { client: ended.tx, preloadOpts })),
      )
      expect(results.map(({ reason }) => reason.code)).toEqual(users.map(() => 'P2028'))
    }
  })
})

describe('a tenant in AsyncLocalStorage', () => {
  const storage = new AsyncLocalStorage()
  const ambient = filtered(prisma, () => ({ tenant: storage.getStore().tenant }))
  const asBoth = (job) => each([1, 2], (tenant) => storage.run({ tenant }, () => job(tenant)))
  const tenantsOf = (lists) => lists.map((rows) => [...new Set(rows.map(({ tenant }) => tenant))])

  it('stays apart with the configured scope, whatever scope the call adds', async () => {
    const scoped = createAssoc({ client: ambient, scope: () => storage.getStore() })
    expect(tenantsOf(await asBoth(() => scoped.loadAssoc(users[0], 'posts')))).toEqual([[1], [2]])
    expect(tenantsOf(await asBoth(() => scoped.loadAssoc(users[0], 'posts', { scope: 'same' })))).toEqual([
      [1],
      [2],
    ])
  })

  const cyclic = (tenant) => {
    const request = { tenant }
    return Object.assign(request, { request })
  }
  const key = Symbol('tenant')
  it.each([
    ['a number', (tenant) => tenant],
    ['an empty object', () => ({})],
    ['a symbol', () => Symbol('request')],
    ['an object with symbol keys', (tenant) => ({ [key]: tenant })],
    ['a Map', (tenant) => new Map([['tenant', tenant]])],
    ['a cyclic object', cyclic],
    ['a function', () => () => storage.getStore()],
  ])('stays apart with %s as the scope of a call', async (_, scopeOf) => {
    const lists = await asBoth((tenant) =>
      loadAssoc(users[0], 'posts', { client: ambient, scope: scopeOf(tenant) }),
    )
    expect(tenantsOf(lists)).toEqual([[1], [2]])
  })

  it('stays apart under the resolvers with no scope, though the context is shared', async () => {
    const { resolveAssoc } = createAssoc({ client: ambient })
    const schema = schemaOf(
      'type Query { user: User } type User { posts: [Post] } type Post { tenant: Int, tags: [Post] }',
      {
        Query: { user: () => users[0] },
        User: { posts: resolveAssoc('posts') },
        Post: { tags: resolveAssoc('tags') },
      },
    )
    const contextValue = {}
    const results = await asBoth(() =>
      dataOf(schema, '{ user { posts { tenant tags { tenant } } } }', { contextValue }),
    )
    expect(tenantsOf(results.map(({ user }) => user.posts.flatMap((post) => [post, ...post.tags])))).toEqual([
      [1],
      [2],
    ])
  })
})

describe('arguments', () => {
  const { likes, tenant } = prisma.post.fields
  it.each([
    ['a Date', { createdAt: { gt: new Date('2024-01-02') } }, { createdAt: { gt: new Date('2024-01-09') } }],
    ['a Decimal', { price: { gt: new Prisma.Decimal('0.3') } }, { price: { gt: new Prisma.Decimal('2.3') } }],
    ['DbNull', { meta: { equals: Prisma.DbNull } }, { meta: { equals: Prisma.JsonNull } }],
    ['a field reference', { score: { lt: likes } }, { score: { lt: tenant } }],
    ['null', { score: null }, { score: undefined }],
  ])('that differ only in %s never share a batch', async (_, ...filters) => {
    const loaded = await each(filters, (where) =>
      each(users, (user) => loadAssoc(user, 'posts', { preloadOpts: { where, orderBy } })),
    )
    expect(loaded).toEqual(
      await each(filters, (where) => shares(prisma, 'User.posts', users, { where, orderBy })),
    )
    expect(loaded[0]).not.toEqual(loaded[1])
    expect(calls).toHaveLength(2)
  })

  it('that differ only in a BigInt never share a batch', async () => {
    await prisma.bigParent.create({ data: { key: 2n ** 53n, n: 1 } })
    const load = (key) =>
      loadAssoc({ key: 2n ** 53n }, 'parent', { model: 'BigChild', preloadOpts: { where: { key } } })
    expect(await each([2n ** 53n, 2n ** 53n + 1n], load)).toEqual([{ key: 2n ** 53n, n: 1 }, null])
  })

  it.runIf(target.provider === 'sqlite')(
    'that differ only in the order of a JSON operand never share a batch',
    async () => {
      const filters = [
        { n: 2, list: [1, 2] },
        { list: [1, 2], n: 2 },
      ].map((equals) => ({ where: { meta: { equals } }, orderBy }))
      const loaded = await each(filters, (preloadOpts) => loadAssoc(users[2], 'posts', { preloadOpts }))
      expect(loaded).toEqual(await each(filters, (args) => share(prisma, 'User.posts', users[2], args)))
      expect(calls).toHaveLength(2)
    },
  )

  it('are read anew when one object is changed between loads', async () => {
    const where = { id: { in: [] }, createdAt: { gt: new Date(0) } }
    const options = { preloadOpts: { where, orderBy } }
    const own = posts.filter(({ userId }) => userId === 1)
    const loads = [
      () => {},
      () => where.id.in.push(own[0].id),
      () => delete where.id,
      () => (options.preloadOpts.take = 2),
      () => where.createdAt.gt.setUTCFullYear(2100),
    ].map((change) => (change(), loadAssoc(users[0], 'posts', options)))
    expect(await Promise.all(loads)).toEqual([[], own.slice(0, 1), own, own.slice(0, 2), []])
  })

  it('may be changed after the call', async () => {
    class Filter {
      createdAt = { gt: new Date(0) }
    }
    const options = { preloadOpts: { where: new Filter(), orderBy } }
    const first = loadAssoc(users[0], 'posts', options)
    options.preloadOpts.where.createdAt.gt.setUTCFullYear(2100)
    const second = loadAssoc(users[0], 'posts', options)
    options.preloadOpts.take = 1
    expect(await Promise.all([first, second])).toEqual([posts.filter(({ userId }) => userId === 1), []])
  })
})

it('gives each caller a list and rows of its own', async () => {
  const spoil = (rows) => {
    for (const row of rows.reverse()) {
      row.createdAt?.setTime(0)
      row.meta?.list.pop()
      row.id = 0
    }
    rows.pop()
  }
  for (const [path, first, second] of [
    ['User.posts', users[0], users[0]],
    ['Post.tags', posts[11], posts[23]],
  ]) {
    for (const preloadOpts of [undefined, { take: 9 }]) {
      const name = path.split('.')[1]
      const [, rows] = await Promise.all([
        loadAssoc(first, name, spoil, { preloadOpts }),
        loadAssoc(second, name, { preloadOpts }),
      ])
      expect(unordered(rows)).toEqual(unordered(await share(prisma, path, second)))
    }
  }
})
