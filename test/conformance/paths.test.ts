import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { argumentsOf, hasOrder, looseOrderOf, runs, whereOf } from '../support/arbitraries.js'
import { connectionOf } from '../support/connection.js'
import { filtered, openDatabase, PAGE_STATEMENTS, recording, target } from '../support/database.js'
import { effectOf, extended, FILTERS, stacks } from '../support/extensions.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { amongRows, getDelegate, each, pageOf, RELATIONS, shown, unordered } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'

const { prisma } = await openDatabase()
const { users, posts } = await seed(prisma)
const events = []
const config = { client: prisma, onBatch: (event) => events.push(event) }
const {
  loadAssoc,
  countAssoc,
  existsAssoc,
  aggregateAssoc,
  preloadAssoc,
  resolveAssoc,
  resolveExists,
  resolveCount,
} = createAssoc(config)

const PATHS = [
  'User.posts',
  'Post.tags',
  'Post.reviewer',
  'User.memberships.team',
  'User.posts.comments',
  'User.posts.tags',
  'User.comments.post.user',
  'User.following.following',
  'User.following.posts',
  'Post.user.posts',
  'Post.reviewer.manager',
  'Tag.posts.reviewer',
  'Team.memberships.user.memberships',
  'Line.order.lines',
  'Order.lines.order',
  'Invite.inviter.invites',
]

function stepsOf(path) {
  const [first, ...names] = path.split('.')
  let model = first
  return names.map((name) => {
    const step = { name, ...RELATIONS[`${model}.${name}`] }
    model = step.target[0].toUpperCase() + step.target.slice(1)
    return step
  })
}

const hasHooks = (model) => ['user', 'post', 'comment', 'tag'].includes(model)

/** What the stack's hooks make of a query on a model, and of its rows. */
async function through(stack, model, args, operation = 'findMany') {
  const own = hasHooks(model) ? stack : []
  let final
  await effectOf(own, operation, args, (last) => ((final = last), []))
  return { final, finish: (rows) => effectOf(own, operation, args, () => rows) }
}

/** Walks a path in JavaScript over whole tables. Gives each parent's entries at its end, before any paging. */
async function walk(path, parents, filters, stack, last) {
  const steps = stepsOf(path)
  let reached = parents.map((parent) => [parent])
  for (const { name, target, owns } of steps.slice(0, -1)) {
    const { final, finish } = await through(stack, target, filters[name] ?? {})
    const all = await shown(prisma, target, final)
    const from = (row) =>
      finish(
        pageOf(
          all.filter(({ facts }) => owns(row, facts)),
          final,
        ).map(({ facts }) => facts),
      )
    reached = await each(reached, async (rows) => (await each(rows, from)).flat())
  }
  const { target, owns } = steps.at(-1)
  const all = await shown(prisma, target, last)
  return reached.map((rows) => all.filter(({ facts }) => rows.some((row) => owns(row, facts))))
}

const cases = (argumentsFor, styles) =>
  fc.constantFrom(...PATHS).chain((path) => {
    const steps = stepsOf(path)
    const filters = steps
      .slice(0, -1)
      .map(({ name, target }) => [name, fc.record({ where: whereOf(target) })])
    return fc.record({
      path: fc.constant(path),
      args: argumentsFor(steps.at(-1).target),
      filters: fc.oneof(fc.constant({}), fc.record(Object.fromEntries(filters), { requiredKeys: [] })),
      stack: stacks(styles),
      count: fc.constantFrom(1, 7, 7, 7),
      // A small limit cuts one parent's keys into parts, as the database's own does with thousands.
      maxBatchSize: fc.constantFrom(undefined, undefined, 2),
    })
  })

async function setUp({ path, args, filters, stack, count, maxBatchSize }) {
  const [model, ...names] = path.split('.')
  const steps = stepsOf(path)
  const client = extended(prisma, stack)
  return {
    name: names.join('.'),
    end: steps.at(-1).target,
    isList: steps.some(({ isList }) => isList),
    parents: await prisma[getDelegate(model)].findMany({ take: count }),
    options: { client, model, maxBatchSize, preloadOpts: args, through: filters },
  }
}

it('gives each parent the distinct rows at the end of a path, or with "one" the first', async () => {
  await fc.assert(
    fc.asyncProperty(cases(argumentsOf), fc.boolean(), async (given, wantsOne) => {
      const { name, end, isList, parents, options } = await setUp(given)
      const { args, stack } = given
      const drops = stack.includes('drop rows')
      fc.pre(!drops || !args.select)
      fc.pre(!(args.distinct && args.take < 0 && target.joins))
      const one = wantsOne && isList
      const { final, finish } = await through(stack, end, one ? { take: 1, ...args } : args)
      fc.pre(!(one && drops && args.cursor))
      // The first row is the first that the hooks let through, however many they drop before it.
      const paging = one && args.take === undefined ? { ...final, take: 1000 } : final
      const expected = await each(
        await walk(given.path, parents, given.filters, stack, final),
        async (own) => {
          const rows = await finish(
            final.cursor && own.length > 0
              ? await prisma[end].findMany({ ...final, where: amongRows(end, own) })
              : pageOf(own, paging).map(({ row }) => row),
          )
          return isList && !one ? rows : (rows[0] ?? null)
        },
      )
      const loaded = await each(parents, (parent) => loadAssoc(parent, name, { ...options, one }))
      const normal = hasOrder(final) ? (value) => value : unordered
      expect(loaded.map(normal)).toEqual(expected.map(normal))
      const rows = loaded.flat().filter(Boolean)
      expect(new Set(rows).size).toBe(rows.length)
    }),
    runs(220),
  )
})

it('counts those rows, and tells whether there are any', async () => {
  const filter = (model) => fc.record({ where: whereOf(model) }, { requiredKeys: [] })
  await fc.assert(
    fc.asyncProperty(cases(filter), async (given) => {
      const { name, end, parents, options } = await setUp(given)
      const { path, args, filters, stack } = given
      const counting = await through(stack, end, args, 'count')
      const counted = await walk(path, parents, filters, stack, counting.final)
      expect(await each(parents, (parent) => countAssoc(parent, name, options))).toEqual(
        await each(counted, (own) => counting.finish(own.length)),
      )

      const { final, finish } = await through(stack, end, args)
      const listed = await walk(path, parents, filters, stack, { where: final.where })
      expect(await each(parents, (parent) => existsAssoc(parent, name, options))).toEqual(
        await each(listed, async (own) => (await finish(own.map(({ row }) => row))).length > 0),
      )
    }),
    runs(120),
  )
})

it('pages the end of a path as a connection', async () => {
  const order = (model) => fc.record({ orderBy: looseOrderOf(model) })
  await fc.assert(
    fc.asyncProperty(cases(order, FILTERS), async (given) => {
      const { end, isList, parents, options } = await setUp(given)
      fc.pre(isList)
      const { final } = await through(given.stack, end, { ...given.args, take: 1 })
      const lists = await walk(given.path, parents, given.filters, given.stack, final)
      const rows = JSON.parse(JSON.stringify(lists.map((own) => own.map(({ row }) => row))))
      const { read } = connectionOf(given.path, parents, options, config)
      const first = await read({ first: 2 })
      expect(first.map(({ nodes }) => nodes)).toEqual(rows.map((own) => own.slice(0, 2)))
      expect(first.map(({ totalCount }) => totalCount)).toEqual(rows.map((own) => own.length))
      const [second] = await read({ first: 3, after: first[0].pageInfo.endCursor })
      expect(second.nodes).toEqual(rows[0].slice(2, 5))
      expect(second.pageInfo.hasNextPage).toBe(rows[0].length > 5)
    }),
    runs(30),
  )
})

describe.each([
  ['bare', prisma],
  ['soft-delete', filtered(prisma, { deleted: false })],
])('on a %s client', (_, client) => {
  it.each([
    ['memberships.team', loadAssoc, {}, 2],
    ['posts.tags', loadAssoc, {}, 2],
    ['comments.post.user', loadAssoc, {}, 3],
    [
      'posts.comments',
      loadAssoc,
      { preloadOpts: { take: 2, orderBy: { text: 'desc' } } },
      1 + PAGE_STATEMENTS,
    ],
    ['posts.comments', loadAssoc, { one: true }, 1 + PAGE_STATEMENTS],
    ['posts', loadAssoc, { one: true }, PAGE_STATEMENTS],
    ['posts.comments', countAssoc, {}, 2],
    ['posts.tags', countAssoc, {}, 2],
    ['posts.comments', existsAssoc, {}, 2],
    ['posts', existsAssoc, {}, 1],
    ['following', existsAssoc, {}, 1],
    ['profile', existsAssoc, {}, 1],
  ])('%s costs one query per step, and one more for a scan (%#)', async (name, call, options, queries) => {
    events.length = 0
    await each(users, (user) => call(user, name, { client, ...options }))
    // A hook gets real rows, which a scan reads after it has picked them.
    if (call === existsAssoc && client !== prisma && name !== 'profile') queries += PAGE_STATEMENTS - 1
    expect(events).toMatchObject([{ model: 'User', relation: name, keys: 8, queries }])
  })
})

it('takes the first row of a list that the record holds', async () => {
  events.length = 0
  expect(await loadAssoc({ ...users[1], posts: [posts[7], posts[0]] }, 'posts', { one: true })).toBe(posts[7])
  expect(await loadAssoc({ ...users[1], posts: [] }, 'posts', { one: true })).toBeNull()
  expect(events).toEqual([])
})

describe('in resolvers', () => {
  const { client, calls } = recording(prisma)
  const schema = schemaOf(
    `type Query { users: [User!]! }
     type User { id: Int!, teams(rank: Int): [Team!]!, teamCount: Int!, lastPost: Post, hasDraft: Boolean!, boss: String }
     type Team { id: Int! }
     type Post { id: Int!, authorName(suffix: String): String!, grandBoss: User }`,
    {
      Query: { users: () => users.slice(1, 3) },
      User: {
        teams: resolveAssoc('memberships.team', {
          client,
          through: ({ rank }) => ({ memberships: { where: { rank } } }),
          preloadOpts: { orderBy: { id: 'asc' } },
        }),
        teamCount: resolveCount('memberships.team', { client, callback: (count) => count * 10 }),
        lastPost: resolveAssoc('posts', {
          client,
          one: true,
          prune: true,
          preloadOpts: { orderBy: { id: 'desc' } },
        }),
        hasDraft: resolveExists('posts', { client, preloadOpts: (_, { id }) => ({ where: { id } }) }),
      },
      Post: {
        authorName: resolveAssoc('user', {
          client,
          prune: true,
          callback: (user, post, { suffix }) => `${user.name} ${post.title}${suffix}`,
        }),
        grandBoss: resolveAssoc('reviewer', {
          client,
          callback: (user) => user && loadAssoc(user, 'manager', { client }),
        }),
      },
    },
  )

  it('follows paths, filters their steps, and maps values per parent', async () => {
    const source = `{ users { teams(rank: 1) { id } all: teams { id } teamCount hasDraft
      lastPost { id authorName(suffix: "!") grandBoss { id } } } }`
    const both = [{ id: 1 }, { id: 2 }]
    expect((await dataOf(schema, source, { contextValue: { id: 8 } })).users).toEqual([
      {
        teams: [{ id: 2 }],
        all: both,
        teamCount: 20,
        hasDraft: true,
        lastPost: { id: 36, authorName: 'User 2 Post 0!', grandBoss: null },
      },
      {
        teams: [],
        all: both,
        teamCount: 20,
        hasDraft: false,
        lastPost: { id: 37, authorName: 'User 3 Post 1!', grandBoss: null },
      },
    ])
    expect(calls.filter(({ model }) => model === 'Membership')).toHaveLength(3)
    expect(calls.filter(({ model }) => model === 'Post')).toHaveLength(2)
  })
})

it.each([
  [
    () => loadAssoc(users[0], 'memberships.taem'),
    'UNKNOWN_RELATION',
    'Membership has no relation "taem". Did you mean "team"?',
  ],
  [() => loadAssoc(posts[0], 'user.name'), 'NOT_A_RELATION', 'User.name is a scalar field'],
  [() => loadAssoc(users[0], 'posts..tags'), 'INVALID_ARGUMENT', 'has an empty step'],
  [
    () =>
      loadAssoc(
        users[0],
        range(11)
          .map(() => 'manager')
          .join('.'),
      ),
    'LIMIT_EXCEEDED',
    'A path may have 10 steps',
  ],
  [
    () => loadAssoc(users[0], 'posts.tags', { through: { post: {} } }),
    'INVALID_ARGUMENT',
    'Did you mean "posts"?',
  ],
  [
    () => loadAssoc(users[0], 'posts.tags', { through: { tags: {} } }),
    'INVALID_ARGUMENT',
    'with preloadOpts',
  ],
  [() => loadAssoc(users[0], 'posts', { through: { posts: {} } }), 'INVALID_ARGUMENT', 'with preloadOpts'],
  [
    () => loadAssoc(users[0], 'posts.tags', { through: { posts: { take: 1 } } }),
    'UNKNOWN_OPTION',
    'It takes where',
  ],
  [
    () => loadAssoc(users[0], 'posts.tags', { through: () => ({}) }),
    'INVALID_ARGUMENT',
    'a function only in a resolver',
  ],
  [() => loadAssoc(posts[0], 'user', { one: true }), 'INVALID_ARGUMENT', 'gives one row already'],
  [() => existsAssoc(users[0], 'posts', { preloadOpts: { skip: 1 } }), 'UNSUPPORTED', 'Remove "skip"'],
  [() => aggregateAssoc(users[0], 'posts.tags', { _count: true }), 'UNSUPPORTED', 'Use countAssoc'],
  [() => preloadAssoc(users, 'posts.tags'), 'UNKNOWN_RELATION', '{ posts: { include: { tags: true } } }'],
  [async () => resolveAssoc('posts.tags', { through: { likes: {} } }), 'INVALID_ARGUMENT', 'no earlier step'],
])('teaches the fix for misuse %#', async (call, code, text) => {
  await expect(call()).rejects.toMatchObject({ code, message: expect.stringContaining(text) })
})

it.runIf(target.provider === 'sqlite')(
  'orders, pages and counts under more keys than a query takes',
  async () => {
    const user = await prisma.user.create({ data: { ...users[0], id: 50, email: 'many' } })
    const ids = range(2100, 1000)
    await prisma.post.createMany({
      data: ids.map((id) => ({ ...posts[0], meta: undefined, id, userId: 50 })),
    })
    const textOf = (id) => `${(id * 7919) % 1000}`.padStart(3, '0')
    await prisma.comment.createMany({
      data: ids.map((id) => ({ id, text: textOf(id), tenant: 1, deleted: false, postId: id, userId: 1 })),
    })
    const sorted = ids.toSorted((a, b) => textOf(b).localeCompare(textOf(a)) || a - b)
    const load = async (preloadOpts) =>
      (await loadAssoc(user, 'posts.comments', { preloadOpts })).map(({ id }) => id)
    const orderBy = [{ text: 'desc' }, { id: 'asc' }]
    expect(await load({ orderBy })).toEqual(sorted)
    expect(await load({ orderBy, skip: 2, take: 5 })).toEqual(sorted.slice(2, 7))
    expect(events.at(-1)).toMatchObject({ route: 'merge' })
    expect(await load({ orderBy, take: -3 })).toEqual(sorted.slice(-3))
    expect((await load({ where: { text: { not: 'none' } } })).sort()).toEqual(ids)
    expect(await countAssoc(user, 'posts.comments')).toBe(2100)
    expect(await existsAssoc(user, 'posts.tags')).toBe(false)
    await expect(load({ orderBy: { text: 'asc' }, cursor: { id: 1000 } })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
    })

    await prisma.$executeRawUnsafe(
      'INSERT INTO "_PostToTag" SELECT post_id, 1 + post_id % 2 FROM blog_posts WHERE author_id = 50',
    )
    const preloadOpts = { where: { userId: 50 }, orderBy: [{ id: 'desc' }] }
    const tagged = await each([1, 2], (id) => loadAssoc({ id }, 'posts', { model: 'Tag', preloadOpts }))
    expect(tagged.map((rows) => rows.map(({ id }) => id))).toEqual(
      [0, 1].map((rest) => ids.filter((id) => id % 2 === rest).reverse()),
    )
  },
)
