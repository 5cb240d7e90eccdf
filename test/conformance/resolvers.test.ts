import * as graphql from 'graphql'
import { execute as executeDocument, extendSchema, parse, subscribe, versionInfo } from 'graphql'
import {
  autobatch,
  autobatchSchema,
  batch,
  configure,
  loadAssoc,
  preloadAssoc,
  resolveAssoc,
  resolveCount,
} from 'prisma-assoc'
import { beforeEach, describe, expect, it } from 'vitest'
import { each } from '../support/oracle.js'
import { columnsIn, filtered, openDatabase, PAGE_STATEMENTS, recording, target } from '../support/database.js'
import { dataOf, execute, schemaOf } from '../support/graphql.js'
import { range, seed } from '../support/seed.js'
import { turns } from '../support/turns.js'

const { prisma, connect, statements, sent } = await openDatabase()
const { users, posts } = await seed(prisma)
const { client, calls } = recording(prisma)
beforeEach(() => configure({ client }))

const TYPES = `
  directive @custom on INLINE_FRAGMENT
  type Query { posts: [Post], users: [User], articles: [Article] }
  type Mutation { rename(name: String): Post }
  type Subscription { post: Post }
  union Owner = User | Profile
  type Article { user: User }
  type Profile { bio: String }
  type Post { id: Int, title: String, body: String, author: String, user: User, owner: Owner, comments: [Comment], commentCount: Int, tags: [Tag] }
  type User { id: Int, name: String, secret: String, shout: String, profile: Profile, posts(first: Int): [Post] }
  type Comment { text: String, user: User }
  type Tag { label: String }`

function blog({ Query, Post, User, ...rest } = {}) {
  return schemaOf(TYPES, {
    Query: { posts: () => posts, users: () => users, articles: () => posts, ...Query },
    Article: { user: resolveAssoc('user') },
    Owner: { __resolveType: () => 'User' },
    Post: {
      user: resolveAssoc('user'),
      owner: resolveAssoc('user'),
      comments: resolveAssoc('comments'),
      commentCount: resolveCount('comments'),
      tags: resolveAssoc('tags'),
      ...Post,
    },
    User: {
      posts: resolveAssoc('posts'),
      profile: resolveAssoc('profile'),
      shout: (user) => user.name.toUpperCase(),
      ...User,
    },
    Comment: { user: resolveAssoc('user') },
    ...rest,
  })
}
const nameOf = (post) => users[post.userId - 1].name
const models = () => calls.map(({ model }) => model)

describe('the three loaders in one schema', () => {
  const schema = blog({
    Post: {
      author: (post) => loadAssoc(post, 'user', (user) => user.name),
      title: (post) => preloadAssoc(post, 'user', (p) => `${p.title} - ${p.user.name}`),
    },
    User: {
      posts: resolveAssoc('posts', {
        client: (context) => context.prisma,
        preloadOpts: (args) => ({ orderBy: { id: 'desc' }, take: args.first }),
      }),
    },
  })

  it.each([
    ['user { name }', (post) => ({ user: { name: nameOf(post) } })],
    ['author', (post) => ({ author: nameOf(post) })],
    ['title', (post) => ({ title: `${post.title} - ${nameOf(post)}` })],
  ])('resolves %s for all posts in one query', async (field, expected) => {
    expect(await dataOf(schema, `{ posts { ${field} } }`)).toEqual({ posts: posts.map(expected) })
    expect(models()).toEqual(['User'])
  })

  it('takes the client from the context and preloadOpts from each alias’s arguments', async () => {
    const newest = (user) =>
      posts
        .filter(({ userId }) => userId === user.id)
        .map(({ id }) => ({ id }))
        .reverse()
    const data = await dataOf(schema, '{ users { all: posts { id } two: posts(first: 2) { id } } }', {
      contextValue: { prisma },
    })
    expect(data.users).toEqual(users.map((user) => ({ all: newest(user), two: newest(user).slice(0, 2) })))
    await expect.poll(() => statements).toHaveLength(1 + PAGE_STATEMENTS)
    expect(calls).toEqual([])
  })

  it('does not fall back on the default client when the context has none', async () => {
    const { errors } = await execute(schema, '{ users { posts { id } } }', { contextValue: {} })
    expect(errors[0].message).toMatch(/The client function returned undefined/)
    expect(statements).toEqual([])
  })

  it('shares one query between all three under autobatchSchema', async () => {
    await dataOf(autobatchSchema(schema, { maxWait: 2 ** 30 }), '{ posts { user { name } author title } }')
    expect(models()).toEqual(['User'])
  })
})

it('tells the model from the row when the GraphQL type has another name', async () => {
  const { articles } = await dataOf(blog(), '{ articles { user { name } } }')
  expect(articles).toEqual(posts.map((post) => ({ user: { name: nameOf(post) } })))
  expect(models()).toEqual(['User'])
})

it('works out the client and the options once per field, not per row', async () => {
  let [clients, options] = [0, 0]
  const user = resolveAssoc('user', {
    client: () => (clients++, filtered(client, {})),
    preloadOpts: () => (options++, {}),
  })
  await dataOf(blog({ Post: { user } }), '{ posts { user { id } } }')
  expect([clients, options, calls.length]).toEqual([1, 1, 1])
})

it('honours the arguments that a wrapper passes for each row', async () => {
  const inner = resolveAssoc('posts', { preloadOpts: ({ first }) => ({ take: first }) })
  const schema = blog({
    User: { posts: (user, _, context, info) => inner(user, { first: user.id % 3 }, context, info) },
  })
  const data = await dataOf(schema, '{ users { posts { id } } }')
  expect(data.users.map((user) => user.posts.length)).toEqual([1, 2, 0, 1, 2, 0, 1, 0])
})

it('batches a resolver that is called by hand, per context', async () => {
  const resolver = resolveAssoc('user')
  await each([{}, {}], async (context) =>
    expect(await each(posts, (post) => resolver(post, {}, context))).toEqual(
      posts.map((post) => users[post.userId - 1]),
    ),
  )
  expect(calls).toHaveLength(2)
})

it.each([
  ['plain', (schema) => schema],
  ['autobatched', autobatchSchema],
])('shows each mutation and each event fresh rows in a %s schema', async (_, wrap) => {
  const rename = (name) =>
    prisma.profile.update({ where: { userId: 2 }, data: { bio: name } }).then(() => posts[0])
  async function* events() {
    const payload = { post: posts[0] }
    for (const name of ['c', 'd']) yield (await rename(name), payload)
  }
  const schema = wrap(
    blog({
      Mutation: { rename: (_, { name }) => rename(name) },
      Subscription: { post: { subscribe: events } },
    }),
  )
  const fragment = 'fragment F on Post { user { profile { bio } } }'
  const seen = Object.values(
    await dataOf(
      schema,
      `mutation { a: rename(name: "a") { ...F } b: rename(name: "b") { ...F } } ${fragment}`,
    ),
  )
  for await (const { data } of await subscribe({
    schema,
    document: parse(`subscription { post { ...F } } ${fragment}`),
  }))
    seen.push(data.post)
  expect(seen.map((post) => post.user.profile.bio)).toEqual(['a', 'b', 'c', 'd'])
})

it.runIf(versionInfo.major >= 17)('gives each spread of a fragment its own arguments', async () => {
  const schema = schemaOf(
    'type Query { users: [User] } type User { posts(first: Int): [Post], echo(n: Int): Int } type Post { id: Int, title: String }',
    {
      Query: { users: () => users.slice(0, 2) },
      User: {
        posts: resolveAssoc('posts', { prune: true, preloadOpts: ({ first }) => ({ take: first }) }),
        echo: ({ id }, { n }, _, info) => batch(id, (ids) => ids.map((id) => [id, n]), { group: info }),
      },
    },
  )
  const document = parse(
    `{ a: users { ...F(n: 1) } b: users { ...F(n: 2) } }
     fragment F($n: Int, $on: Boolean! = true) on User { echo(n: $n) posts(first: $n) { title @include(if: $on) } }`,
    { experimentalFragmentArguments: true },
  )
  const expected = (n) =>
    users.slice(0, 2).map(({ id }) => ({
      echo: n,
      posts: posts
        .filter(({ userId }) => userId === id)
        .slice(0, n)
        .map(({ title }) => ({ title })),
    }))
  expect(await executeDocument({ schema, document })).toEqual({ data: { a: expected(1), b: expected(2) } })
})

describe('lookahead', () => {
  /** Counts the promises among a field's results without wrapping its resolver, by the order of sibling calls. */
  async function resolvesSynchronously(wrap, source) {
    const order = []
    const schema = blog({
      Query: { posts: () => posts.slice(0, 1) },
      User: { id: () => void queueMicrotask(() => order.push('tick')) },
      Profile: { bio: () => void order.push('bio') },
    })
    await dataOf(wrap(schema), source)
    return order[0] === 'bio'
  }

  it.each([
    ['plain', (schema) => schema],
    ['autobatched', autobatchSchema],
  ])('makes nested fields synchronous in a %s schema', async (_, wrap) => {
    expect(
      await resolvesSynchronously(
        wrap,
        '{ posts { user { id ...F } } } fragment F on User { p: profile { bio } }',
      ),
    ).toBe(true)
    expect(models()).toEqual(['User', 'Profile'])
  })

  it('leaves alone an abstract type that it cannot decide', async () => {
    const source = '{ posts { owner { ... on User { id profile { bio } } } } }'
    expect(await resolvesSynchronously((schema) => schema, source)).toBe(false)
    expect(models()).toEqual(['User', 'Profile'])
  })

  it('leaves a deferred fragment alone', async () => {
    let before
    const plain = blog({ User: { id: () => void (before ??= models()) } })
    const schema = extendSchema(plain, parse('directive @defer(if: Boolean! = true) on INLINE_FRAGMENT'))
    const document = parse('{ posts { user { id ... @defer { profile { bio } } } } }')
    const run = versionInfo.major < 17 ? executeDocument : graphql.experimentalExecuteIncrementally
    const { subsequentResults = [], ...first } = await run({ schema, document })
    const payloads = [first]
    for await (const payload of subsequentResults) payloads.push(payload)
    expect(JSON.stringify(payloads)).toContain('"bio"')
    expect(JSON.stringify(payloads)).not.toContain('"errors"')
    expect([before, models()]).toEqual([['User'], ['User', 'Profile']])
  })

  it('costs one query per relation, and none for what is skipped', async () => {
    const source =
      'query($on: Boolean!) { users { posts { comments { user { name } } commentCount tags @include(if: $on) { label } user @skip(if: true) { id } } } }'
    await dataOf(blog(), source, { variableValues: { on: false } })
    expect(models().sort()).toEqual(['Comment', 'Comment', 'Post', 'User'])
  })

  it('never loads past a wrapped resolver, which may be a guard', async () => {
    const inner = resolveAssoc('comments')
    const guard = Object.assign(
      (post, args, context, info) => (context.admin ? inner(post, args, context, info) : null),
      inner,
    )
    const data = await dataOf(
      blog({ Post: { comments: guard } }),
      '{ users { posts { comments { text } } } }',
      { contextValue: {} },
    )
    expect(data.users[0].posts[0]).toEqual({ comments: null })
    expect(models()).toEqual(['Post'])
  })

  it('reports a failure at the field that would have failed', async () => {
    const comments = resolveAssoc('comments', { preloadOpts: { where: { nonsense: 1 } } })
    const schema = blog({ Query: { users: () => users.slice(0, 1) }, Post: { comments } })
    const { data, errors } = await execute(schema, '{ users { posts { id comments { text } } } }')
    expect(errors.map(({ path }) => path)).toEqual(
      data.users[0].posts.map((_, n) => ['users', 0, 'posts', n, 'comments']),
    )
    expect(models()).toEqual(['Post', 'Comment'])
  })

  it('adds nothing to the rows', async () => {
    const seen = new Set()
    await dataOf(
      blog({ User: { id: (user) => void seen.add(Reflect.ownKeys(user).join()) } }),
      '{ posts { user { id profile { bio } } } }',
    )
    expect([...seen]).toEqual([Object.keys(users[0]).join()])
  })
})

describe('prune', () => {
  beforeEach(() => configure({ client: prisma, prune: true }))

  it('fetches the selected columns and the keys', async () => {
    const source =
      '{ users { posts { __typename title ... @custom { body } body @skip(if: true) user { name } } } }'
    let pruned
    const read = await sent(async () => (pruned = await dataOf(blog(), source)))
    // With joins, Prisma names each column after its field.
    const ofPosts = target.joins ? 'body,id,title,userId' : 'author_id,body,post_id,the title'
    expect(read.map(columnsIn)).toEqual([ofPosts, 'id,name'])
    configure({ client })
    expect(pruned).toEqual(await dataOf(blog(), source))
  })

  it('keeps every column when other code will see the rows', async () => {
    const inner = resolveAssoc('user')
    await dataOf(blog(), '{ posts { user { shout } } }')
    await dataOf(blog(), '{ posts { owner { ... on User { name } } } }')
    await dataOf(blog({ Post: { user: (...call) => inner(...call) } }), '{ posts { user { name } } }')
    await dataOf(
      blog({ Post: { user: resolveAssoc('user', { prune: false }) } }),
      '{ posts { user { name } } }',
    )
    await expect
      .poll(() => statements.map(columnsIn))
      .toEqual(Array(4).fill(Object.keys(users[0]).sort().join()))
  })

  it('never brings back a column that the client omits', async () => {
    configure({ client: connect({ omit: { user: { secret: true } } }), prune: true })
    const data = await dataOf(blog(), '{ posts { user { name secret } } }')
    expect(data.posts[0].user).toEqual({ name: 'User 2', secret: null })
    await expect.poll(() => statements).toHaveLength(1)
    expect(statements[0]).not.toMatch(/secret|email/)
  })
})

describe('behind a guard that waits', () => {
  const hundred = range(100).map((id) => ({ ...posts[id % 40], id }))
  const pause = (id) => turns((id * 7) % 11)
  const inner = resolveAssoc('user')
  const guarded = blog({
    Query: { posts: () => hundred },
    Post: {
      user: async (post, ...rest) => (await pause(post.id), inner(post, ...rest)),
      author: async (post) => (await pause(post.id), loadAssoc(post, 'user', (user) => user.name)),
    },
  })

  it('scatters at the end of the tick, and is one query per relation under autobatchSchema', async () => {
    const source = '{ posts { author user { profile { bio } } } }'
    const scattered = await dataOf(guarded, source)
    expect(calls.length).toBeGreaterThan(2)
    calls.length = 0
    expect(await dataOf(autobatchSchema(guarded, { maxWait: 2 ** 30 }), source)).toEqual(scattered)
    expect(models()).toEqual(['User', 'Profile'])
  })

  it('keeps the bare loads of two executions apart, with a shared context or none', async () => {
    const [schema, document] = [autobatchSchema(guarded, { maxWait: 2 ** 30 }), parse('{ posts { author } }')]
    for (const contextValue of [{}, undefined])
      await each([1, 2], () => executeDocument({ schema, document, contextValue }))
    expect(calls).toHaveLength(4)
  })

  it('is one query per relation in the workers of autobatch', async () => {
    const loaded = await autobatch().map(async (post) => {
      await pause(post.id)
      const user = await loadAssoc(post, 'user')
      await pause(user.id)
      return preloadAssoc(user, 'profile')
    }, hundred)
    expect(loaded.map(({ id, profile }) => [id, profile?.userId])).toEqual(
      hundred.map(({ userId }) => [userId, userId <= 5 ? userId : undefined]),
    )
    expect(models()).toEqual(['User', 'Profile'])
  })
})
