import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { argumentsOf, hasOrder, runs } from '../support/arbitraries.js'
import { filtered, openDatabase, recording, target } from '../support/database.js'
import { effectOf, extended, stacks } from '../support/extensions.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { getDelegate, each, pageOf, shown, unordered } from '../support/oracle.js'
import { seed } from '../support/seed.js'

const { prisma, sent } = await openDatabase()
const { users, posts, comments } = await seed(prisma)
const { client, calls } = recording(prisma)
const { loadAssoc, preloadAssoc, countAssoc, loadBy, loadManyBy, resolveAssoc, resolveReference } =
  createAssoc({ client })

const LOOKUPS = [
  ['User', ['id'], loadBy],
  ['User', ['email'], loadBy],
  ['User', ['tenant', 'id'], loadBy],
  ['Order', ['number', 'region'], loadBy],
  ['Membership', ['teamId', 'userId'], loadBy],
  ['Post', ['title'], loadManyBy],
  ['Post', ['score'], loadManyBy],
  ['Post', ['status', 'published'], loadManyBy],
  ['Post', ['createdAt'], loadManyBy],
  ['Post', ['price', 'reviewerId'], loadManyBy],
  ['Line', ['orderNumber', 'orderRegion'], loadManyBy],
]

it('gives each key its share of what any stack of extensions shows', async () => {
  const cases = fc
    .constantFrom(...LOOKUPS)
    .chain((lookup) => fc.tuple(fc.constant(lookup), argumentsOf(getDelegate(lookup[0])), stacks()))
  await fc.assert(
    fc.asyncProperty(cases, async ([[model, names, load], { cursor, ...args }, styles]) => {
      const stack = /User|Post/.test(model) ? styles : []
      fc.pre(!cursor && !(stack.includes('drop rows') && args.select) && !(args.distinct && target.joins))
      const samples = await prisma[getDelegate(model)].findMany({ take: 7 })
      const keys = samples.map((_, n) =>
        Object.fromEntries(names.map((name, part) => [name, samples[n % 2 ? n : (n + part) % 7][name]])),
      )
      let final
      await effectOf(stack, 'findMany', args, (last) => ((final = last), []))
      const all = await shown(prisma, getDelegate(model), final)
      const expected = await each(keys, async (key) => {
        const own = all.filter(({ facts }) =>
          names.every(
            (name) => key[name] !== null && JSON.stringify(facts[name]) === JSON.stringify(key[name]),
          ),
        )
        const rows = await effectOf(stack, 'findMany', args, () => pageOf(own, final).map(({ row }) => row))
        return load === loadBy ? (rows[0] ?? null) : rows
      })
      const options = { client: extended(prisma, stack), preloadOpts: args }
      const normal = hasOrder(final) ? (value) => value : unordered
      expect((await each(keys, (key) => load(model, key, options))).map(normal)).toEqual(expected.map(normal))
    }),
    runs(150),
  )
})

it('shares a query with the relation that leads to the same rows, and takes an Int as a string', async () => {
  const found = await Promise.all([
    loadBy('User', { id: '3' }),
    loadAssoc({ userId: '2' }, 'user', { model: 'Post' }),
    loadBy('User', { id: 99 }),
    loadAssoc(posts[1], 'user'),
  ])
  expect(found).toEqual([users[2], users[1], null, users[2]])
  expect(found[0]).not.toBe(found[3])
  expect(calls).toHaveLength(1)

  const order = { region: 'us', number: 1 }
  const [byKey, byRelation] = await Promise.all([
    loadManyBy('Line', { orderNumber: 1, orderRegion: 'us' }),
    loadAssoc(order, 'lines'),
  ])
  expect(byKey.map(({ id }) => id).sort((a, b) => a - b)).toEqual([4, 10, 16, 22, 28])
  expect([byRelation, calls.length]).toEqual([byKey, 2])
})

it('needs no query for a null, and gives the first row with "one"', async () => {
  expect(
    await sent(async () => {
      expect(await loadBy('User', { email: null })).toBeNull()
      expect(await loadManyBy('Post', { score: null, likes: 1 })).toEqual([])
      expect(await loadManyBy('Post', { score: null }, { one: true })).toBeNull()
    }),
  ).toEqual([])
  const options = { one: true, preloadOpts: { orderBy: { id: 'desc' } } }
  const last = await each(['Post 1', 'Post 2', 'None'], (title) => loadManyBy('Post', { title }, options))
  expect([last, calls.length]).toEqual([[posts[36], posts[37], null], 1])
})

it.each([
  [() => loadBy('Post', { title: 'Post 1' }), 'INVALID_ARGUMENT', 'Use loadManyBy'],
  [() => loadBy('Order', { region: 'eu' }), 'INVALID_ARGUMENT', 'It has (region, number)'],
  [
    () => loadBy('Order', { number_region: { region: 'eu', number: 1 } }),
    'INVALID_ARGUMENT',
    'each column of the key',
  ],
  [() => loadBy('User', { emial: '' }), 'INVALID_ARGUMENT', 'Did you mean "email"?'],
  [() => loadManyBy('User', {}), 'INVALID_ARGUMENT', 'an empty key'],
  [() => loadBy('User', 1), 'INVALID_ARGUMENT', 'such as { id: 1 }'],
  [() => loadBy('user', { id: 1 }), 'UNKNOWN_MODEL', 'Did you mean "User"?'],
  [() => loadBy('User', { id: undefined }), 'MISSING_KEY', 'Cannot load User by id: "id" is undefined'],
  [() => loadManyBy('Post', { score: null, likes: undefined }), 'MISSING_KEY', '"likes" is undefined'],
  [() => loadManyBy('User', { id: { gt: 0 } }), 'INVALID_KEY', 'must be a whole number'],
  [() => loadBy('User', { id: 1 }, { one: true }), 'UNKNOWN_OPTION', 'no option "one"'],
  [() => resolveReference('User')({ name: 'User 1' }, {}), 'MISSING_KEY', 'which has (id) and (email)'],
  [() => loadAssoc({ id: 1 }, 'user', { refetch: true }), 'AMBIGUOUS_MODEL', 'Say which it is'],
  [() => loadAssoc({ title: '' }, 'user', { refetch: true }), 'MISSING_KEY', 'has no "userId"'],
])('teaches the fix for misuse %#, and sends nothing', async (call, code, text) => {
  await expect(call()).rejects.toMatchObject({ code, message: expect.stringContaining(text) })
  expect(calls).toEqual([])
})

describe('refetch', () => {
  const thin = posts.slice(0, 6).map(({ id, title }) => ({ id, title }))
  const authors = posts.slice(0, 6).map(({ userId }) => users[userId - 1])
  const models = () => calls.map(({ model }) => model)

  it('is off by default', async () => {
    await expect(loadAssoc(thin[0], 'user')).rejects.toMatchObject({ code: 'MISSING_KEY' })
  })

  it('fetches the keys of all records and relations in one query', async () => {
    const loaded = await preloadAssoc(thin, ['user', 'reviewer'], { refetch: true })
    expect(loaded).toEqual(
      thin.map((post, n) => ({
        ...post,
        user: authors[n],
        reviewer: users[posts[n].reviewerId - 1] ?? null,
      })),
    )
    expect(models()).toEqual(['Post', 'User'])
  })

  it('serves paths, counts and keys that are unique columns, from the configuration', async () => {
    const assoc = createAssoc({ client, refetch: true })
    expect(await assoc.loadAssoc({ id: 1, text: '' }, 'post.user', { model: 'Comment' })).toEqual(
      users[posts[comments[0].postId - 1].userId - 1],
    )
    expect(await countAssoc({ id: 1 }, 'invites', { refetch: true })).toBe(2)
    await expect(assoc.loadAssoc(thin[0], 'user', { refetch: false })).rejects.toMatchObject({
      code: 'MISSING_KEY',
    })
  })

  it('finds nothing for a record that the client hides', async () => {
    const options = { client: filtered(prisma, { deleted: false }), refetch: true }
    expect(await each([thin[0], thin[4]], (post) => loadAssoc(post, 'user', options))).toEqual([
      authors[0],
      null,
    ])
  })

  it('works in a resolver', async () => {
    const schema = schemaOf(
      'type Query { posts: [Post!]! } type Post { user: User! } type User { id: Int! }',
      {
        Query: { posts: () => thin.map(({ id }) => ({ id })) },
        Post: { user: resolveAssoc('user', { refetch: true }) },
      },
    )
    expect((await dataOf(schema, '{ posts { user { id } } }')).posts).toEqual(
      authors.map(({ id }) => ({ user: { id } })),
    )
    expect(models()).toEqual(['Post', 'User'])
  })
})

describe('resolveReference', () => {
  const info = () => ({ variableValues: {}, fieldNodes: [] })

  it('loads by whichever unique key a reference holds, once per execution and key', async () => {
    const resolve = resolveReference('User', { client: (context) => context.client })
    const [first, second, context] = [info(), info(), { client }]
    expect(
      await Promise.all([
        resolve({ __typename: 'User', id: '1' }, context, first),
        resolve({ id: '2', name: 'Stale' }, {}, context, first),
        resolve({ id: '99' }, context, first),
        resolve({ id: null, email: users[3].email }, context, first),
        resolve({ id: '1' }, context, second),
      ]),
    ).toEqual([users[0], users[1], null, users[3], users[0]])
    expect(calls).toHaveLength(3)
  })

  it('takes a composite key, a filter from the context and a callback', async () => {
    const resolve = resolveReference('Order', {
      preloadOpts: (_, { least }) => ({ where: { total: { gte: least } } }),
      callback: (order, { note }) => order && `${order.total} ${note}`,
    })
    const call = [{ least: 4 }, info()]
    expect(
      await each(['1', '2'], (number) => resolve({ region: 'us', number, note: 'new' }, ...call)),
    ).toEqual([null, '4 new'])
    expect(calls).toHaveLength(1)
  })
})
