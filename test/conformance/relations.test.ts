import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { getDelegate, each, RELATIONS, shares, unordered } from '../support/oracle.js'
import { argumentsOf, hasOrder, runs } from '../support/arbitraries.js'
import { askedFor, filtered, openDatabase, PAGE_STATEMENTS, recording } from '../support/database.js'
import { seed } from '../support/seed.js'

const { prisma, connect, statements, sent } = await openDatabase()
const { users, posts, comments } = await seed(prisma)
const { client, calls } = recording(prisma)
const { loadAssoc, preloadAssoc } = createAssoc({ client })

const parentsOf = (path) => prisma[getDelegate(path.split('.')[0])].findMany()
const nameOf = (path) => path.split('.')[1]

describe('every kind of relation', () => {
  it.each(Object.keys(RELATIONS))('loads %s for all parents in one query', async (path) => {
    const parents = await parentsOf(path)
    const loaded = await each(parents, (parent) => loadAssoc(parent, nameOf(path)))
    const expected = await shares(prisma, path, parents)
    expect(loaded.map(unordered)).toEqual(expected.map(unordered))
    expect(loaded.flat().filter(Boolean).length).toBeGreaterThan(1)
    expect(calls.map(({ model }) => getDelegate(model))).toEqual([RELATIONS[path].target])
  })

  const clients = {
    plain: prisma,
    tenant: filtered(prisma, { tenant: 1, deleted: false }),
    omitting: connect({
      omit: { post: { userId: true, body: true }, user: { id: true }, line: { orderRegion: true } },
    }),
  }

  it.each(Object.keys(clients))(
    'gives each parent its share, for any preloadOpts, on the %s client',
    async (kind) => {
      const cases = fc
        .constantFrom(...Object.keys(RELATIONS), ...Array(6).fill('User.posts'), 'Tag.posts', 'Tag.posts')
        .chain((path) =>
          fc.tuple(
            fc.constant(path),
            argumentsOf(RELATIONS[path].target),
            fc.constantFrom(undefined, undefined, 3),
          ),
        )
      await fc.assert(
        fc.asyncProperty(cases, async ([path, preloadOpts, maxBatchSize]) => {
          const parents = (await parentsOf(path)).slice(0, 9)
          const options = { client: clients[kind], preloadOpts, maxBatchSize }
          const loaded = await each(parents, (parent) => loadAssoc(parent, nameOf(path), options))
          const expected = await shares(clients[kind], path, parents, preloadOpts)
          const normal = hasOrder(preloadOpts) ? (value) => value : unordered
          expect(loaded.map(normal)).toEqual(expected.map(normal))
        }),
        runs(200),
      )
    },
  )

  it('gives what Prisma does for a cursor in an order that has ties', async () => {
    for (const take of [2, -2]) {
      const preloadOpts = { orderBy: { likes: 'asc' }, cursor: { id: 9 }, take }
      const loaded = await each(users, (user) => loadAssoc(user, 'posts', { preloadOpts }))
      expect(loaded).toEqual(await shares(prisma, 'User.posts', users, preloadOpts))
    }
    expect(calls).toHaveLength(2)
  })
})

describe('batches', () => {
  it('asks the target for the distinct keys, and does not refetch the parent', async () => {
    await each([posts[0], posts[1], posts[7]], (post) => loadAssoc(post, 'user'))
    expect(calls.map((call) => [call.model, call.operation, askedFor(call)])).toEqual([
      ['User', 'findMany', { id: { in: [2, 3] } }],
    ])
  })

  it('shares a query between loaders, and between relations with one target', async () => {
    await Promise.all([
      loadAssoc(posts[0], 'user'),
      preloadAssoc(comments[3], 'user'),
      loadAssoc(posts[1], 'reviewer'),
    ])
    expect(calls.map((call) => askedFor(call).id.in)).toEqual([[2, 5, 3]])
  })

  it('shares a query between options that are equal by value', async () => {
    const at = () => ({ gt: new Date(0) })
    await Promise.all([
      loadAssoc(users[0], 'posts', {
        scope: { a: 1 },
        preloadOpts: { where: { createdAt: at(), likes: 7 }, take: undefined },
      }),
      loadAssoc(users[1], 'posts', {
        scope: { a: 1 },
        preloadOpts: { where: { likes: 7, createdAt: at() } },
      }),
    ])
    expect(calls).toHaveLength(1)
  })

  it('needs no query for a null key', async () => {
    expect(await loadAssoc(users[0], 'manager')).toBeNull()
    expect(await loadAssoc({ id: 1, orderRegion: 'eu', orderNumber: null }, 'order')).toBeNull()
    expect(calls).toEqual([])
  })

  it('keeps to maxBatchSize', async () => {
    await each(users, (user) => loadAssoc(user, 'posts', { maxBatchSize: 3 }))
    expect(calls.map((call) => askedFor(call).userId.in)).toEqual([
      [1, 2, 3],
      [4, 5, 6],
      [7, 8],
    ])
  })

  it('groups composite keys, and fetches no row that was not asked for', async () => {
    const orders = [
      ['eu', 1],
      ['eu', 3],
      ['us', 2],
      ['eu', 2],
    ].map(([region, number]) => ({ region, number }))
    const lines = await each(orders, (order) => loadAssoc(order, 'lines'))
    const OR = [
      { orderRegion: 'eu', orderNumber: { in: [1, 3, 2] } },
      { orderRegion: 'us', orderNumber: { in: [2] } },
    ]
    expect(calls.map(askedFor)).toEqual([{ OR }])
    expect(calls[0].result).toHaveLength(lines.flat().length)
  })

  it('reads whole rows only for the pages', async () => {
    const preloadOpts = { take: 2, orderBy: { id: 'desc' } }
    const statements = await sent(() => each(users, (user) => loadAssoc(user, 'posts', { preloadOpts })))
    expect(statements.map((sql) => sql.includes('body'))).toEqual([false, true].slice(-PAGE_STATEMENTS))
    expect(calls[0].result).toHaveLength(14)
  })

  it('lets a callback return another load, which joins the next round', async () => {
    const bios = await each(posts, (post) =>
      loadAssoc(post, 'user', (user) => loadAssoc(user, 'profile', (profile) => profile?.bio)),
    )
    expect(bios).toEqual(posts.map(({ userId }) => (userId <= 5 ? `Bio ${userId}` : undefined)))
    expect(calls).toHaveLength(2)
  })

  it('caches nothing', async () => {
    await loadAssoc(users[4], 'profile')
    await prisma.profile.update({ where: { userId: 5 }, data: { id: 200 } })
    expect(await loadAssoc(users[4], 'profile')).toMatchObject({ id: 200 })
  })

  it('reuses a relation that the record holds, unless force or preloadOpts is given', async () => {
    const post = { ...posts[0], user: { id: 2 }, reviewer: null }
    expect(await Promise.all([loadAssoc(post, 'user'), loadAssoc(post, 'reviewer')])).toEqual([
      { id: 2 },
      null,
    ])
    expect(statements).toEqual([])
    expect(await loadAssoc(post, 'user', { force: true })).toEqual(users[1])
    expect(await loadAssoc(post, 'user', { preloadOpts: {} })).toEqual(users[1])
  })
})

describe('result extensions', () => {
  const computed = prisma.$extends({
    result: {
      post: {
        byline: { needs: { userId: true }, compute: (post) => `by ${post.userId}` },
        trap: { needs: { id: true }, compute: () => expect.unreachable('a computed field was read unasked') },
      },
    },
  })

  it('keeps computed fields lazy and working when the key is hidden', async () => {
    const preloadOpts = { omit: { userId: true } }
    const lists = await each(users.slice(0, 2), (user) =>
      loadAssoc(user, 'posts', { client: computed, preloadOpts }),
    )
    expect(lists.map(([post]) => ['userId' in post, 'trap' in post, post.byline])).toEqual([
      [false, true, 'by 1'],
      [false, true, 'by 2'],
    ])
  })

  it('matches rightly when an extension replaces the key with another row’s', async () => {
    const shifted = prisma.$extends({
      result: { user: { id: { needs: { id: true }, compute: ({ id }) => id + 1 } } },
    })
    const loaded = await each(posts, (post) => loadAssoc(post, 'user', { client: shifted }))
    expect(loaded.map(({ email }) => email)).toEqual(posts.map(({ userId }) => `u${userId}@example.com`))
  })
})
