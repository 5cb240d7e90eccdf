import { AsyncLocalStorage } from 'node:async_hooks'
import { autobatch, autobatchSchema } from 'prisma-assoc'
import { createAssoc } from 'prisma-assoc/v8'
import { expect, it, onTestFinished, vi } from 'vitest'
import { dataOf, schemaOf } from '../../support/graphql.js'
import { turns } from '../../support/turns.js'
import { byId, newest, openDatabase } from './support/database.js'
import { filteringOuterSelect } from './support/middleware.js'

const { db, connect, measure } = await openDatabase()
const { resolveAssoc, resolveCount, loadAssoc } = createAssoc({ client: db })
const users = await byId(db.orm.public.User).all()
const posts = (await byId(db.orm.public.Post).all()).slice(0, -1)
const postsOf = ({ id }) => posts.filter(({ userId }) => userId === id)
const newestOf = (user, first) =>
  postsOf(user)
    .reverse()
    .slice(0, first)
    .map(({ id }) => ({ id }))

const TYPES = `
  type Query { users: [User!]!, posts: [Post!]! }
  type User { id: Int!, name: String!, posts(first: Int = 2): [Post!]!, postCount: Int! }
  type Post { id: Int!, user: User!, author: String! }`
const schemaWith = (resolvers) =>
  schemaOf(TYPES, { Query: { users: () => users, posts: () => posts }, ...resolvers })
const firstPosts = (rows, { first }) => newest(first)(rows)

it('sends a query for each level, and runs preloadOpts for the field and not for each row', async () => {
  const runs = []
  const schema = schemaWith({
    User: {
      posts: resolveAssoc('User.posts', {
        preloadOpts: (rows, args, context, info) => {
          runs.push([context.name, info.fieldName])
          return firstPosts(rows, args)
        },
      }),
      postCount: resolveCount('User.posts'),
    },
    Post: { user: resolveAssoc('Post.user') },
  })
  const source = '{ users { postCount posts { id user { id } } } }'
  const { result, statements } = await measure(() =>
    dataOf(schema, source, { contextValue: { name: 'request' } }),
  )
  expect(result.users).toEqual(
    users.map((user) => ({
      postCount: postsOf(user).length,
      posts: newestOf(user, 2).map((post) => ({ ...post, user: { id: user.id } })),
    })),
  )
  expect(statements).toBe(4)
  // For the query, for the check that it builds on its argument, and for the include.
  expect(runs).toEqual(Array(3).fill(['request', 'posts']))
})

it('keeps aliases with other arguments apart, and joins those with the same', async () => {
  const schema = schemaWith({ User: { posts: resolveAssoc('User.posts', { preloadOpts: firstPosts }) } })
  const source = '{ users { a: posts(first: 1) { id } b: posts(first: 3) { id } c: posts(first: 1) { id } } }'
  expect(await measure(() => dataOf(schema, source))).toEqual({
    result: {
      users: users.map((user) => ({ a: newestOf(user, 1), b: newestOf(user, 3), c: newestOf(user, 1) })),
    },
    statements: 4,
  })
})

it('follows a wrapper that changes the arguments for each row', async () => {
  const resolve = resolveAssoc('User.posts', { preloadOpts: firstPosts })
  const shared = {}
  const wrapper = (user, _, context, info) =>
    resolve(user, Object.assign(shared, { first: user.id % 3 }), context, info)
  const data = await dataOf(schemaWith({ User: { posts: wrapper } }), '{ users { posts { id } } }')
  expect(data.users).toEqual(users.map((user) => ({ posts: newestOf(user, user.id % 3) })))
})

it('follows a wrapper that runs each row as a tenant of its own', async () => {
  const storage = new AsyncLocalStorage()
  const client = connect({ middleware: [filteringOuterSelect(() => storage.getStore())] })
  const resolve = createAssoc({ client }).resolveCount('User.posts')
  const postCount = (user, ...rest) => storage.run(user.tenant, () => resolve(user, ...rest))
  const countOwn = (user) => postsOf(user).filter(({ tenant }) => tenant === user.tenant).length
  expect(await measure(() => dataOf(schemaWith({ User: { postCount } }), '{ users { postCount } }'))).toEqual(
    {
      result: { users: users.map((user) => ({ postCount: countOwn(user) })) },
      statements: 2,
    },
  )
})

it('takes each request’s client from its context, and maps values with a callback', async () => {
  const author = resolveAssoc('Post.user', {
    client: (context) => context.db,
    callback: (user, post) => `${user.name} ${post.id}`,
  })
  const schema = schemaWith({ Post: { author } })
  const rollBack = new Error('Roll back')
  const transaction = db.transaction(async (tx) => {
    await tx.orm.public.User.where((user) => user.id.gt(0)).updateAll({ name: 'Changed' })
    const run = (client) => dataOf(schema, '{ posts { author } }', { contextValue: { db: client } })
    expect(await measure(() => Promise.all([run(tx), run(db)]))).toEqual({
      result: [
        { posts: posts.map(({ id }) => ({ author: `Changed ${id}` })) },
        { posts: posts.map(({ id, userId }) => ({ author: `User ${userId} ${id}` })) },
      ],
      statements: 2,
    })
    throw rollBack
  })
  await expect(transaction).rejects.toBe(rollBack)
})

it('can be called by hand, with no info', async () => {
  const resolve = resolveAssoc('User.posts', {
    preloadOpts: (rows, args) => firstPosts(rows, args).select('id'),
  })
  expect(await measure(() => Promise.all(users.map((user) => resolve(user, { first: 1 }))))).toEqual({
    result: users.map((user) => newestOf(user, 1)),
    statements: 2,
  })
})

async function loadAuthorLate(post) {
  await turns(post.id % 5)
  return loadAssoc(post, 'Post.user', ({ name }) => name)
}

it('waits for all workers under autobatch', async () => {
  const result = posts.map(({ userId }) => `User ${userId}`)
  expect((await measure(() => Promise.all(posts.map(loadAuthorLate)))).statements).toBeGreaterThan(1)
  expect(await measure(() => autobatch().map(loadAuthorLate, posts))).toEqual({ result, statements: 1 })
})

it('waits for all resolvers under autobatchSchema', async () => {
  const schema = schemaWith({ Post: { author: loadAuthorLate, user: resolveAssoc('Post.user') } })
  const batched = autobatchSchema(schema, { maxWait: 60_000 })
  expect(await measure(() => dataOf(batched, '{ posts { author user { id } } }'))).toEqual({
    result: { posts: posts.map(({ userId }) => ({ author: `User ${userId}`, user: { id: userId } })) },
    statements: 1,
  })
})

it('waits for all workers in a transaction that they share', async () => {
  const load = (tx) => async (post) => {
    await turns(post.id % 5)
    return loadAssoc(post, 'Post.user', ({ id }) => id, { client: tx })
  }
  // With this clock the deadline of a load in a transaction never comes.
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  expect(await db.transaction((tx) => measure(() => autobatch().map(load(tx), posts)))).toEqual({
    result: posts.map(({ userId }) => userId),
    statements: 1,
  })
})

it('does not hold a transaction’s load for workers that wait for its lock or its connection', async () => {
  const work = (post) =>
    db.transaction(async (tx) => {
      await tx.orm.public.User.where({ id: 1 }).forUpdate().all()
      return loadAssoc(post, 'Post.user', ({ id }) => id, { client: tx })
    })
  // The pool has 10 connections.
  const some = posts.slice(0, 12)
  expect(await autobatch().map(work, some)).toEqual(some.map(({ userId }) => userId))
})
