// The calls and the wiring at once: an extended client, its open transaction, and a schema made the usual way.
import { createRequire } from 'node:module'
import { versionInfo } from 'graphql'
import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { openDatabase, PAGE_STATEMENTS } from '../support/database.js'
import { dataOf } from '../support/graphql.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const { prisma } = await openDatabase()
const { users } = await seedTwoUsers(prisma)
const hide = ({ args, query }) => query({ ...args, where: { ...args.where, deleted: false } })
const visible = prisma.$extends({ query: { $allModels: { findMany: hide, count: hide } } })
const newest = { orderBy: { id: 'desc' } }
const commentOn = (postId) => ({
  id: postId + 10,
  postId,
  userId: 1,
  text: '',
  tenant: 1,
  deleted: postId === 4,
})

/** Uncommitted, post 5 is user 2's, and posts 1 to 6 have comments 11 to 16. Posts 3 and 6 and comment 14 are hidden. */
async function inTransaction(job) {
  const rollback = new Error('roll back')
  const events = []
  const attempt = visible.$transaction(
    async (client) => {
      await client.post.update({ where: { id: 5 }, data: { userId: 2 } })
      await client.comment.createMany({ data: range(6).map(commentOn) })
      await job(createAssoc({ client, onBatch: (event) => events.push(event) }), events)
      throw rollback
    },
    { timeout: 60_000 },
  )
  await attempt.catch((error) => {
    if (error !== rollback) throw error
  })
}

const idOf = (row) => row && row.id

it.each([
  [
    'a path',
    2,
    [[11], [12, 15]],
    async ({ loadAssoc }) => idsIn(await each(users, (user) => loadAssoc(user, 'posts.comments'))),
  ],
  [
    'the first row of a path',
    1 + PAGE_STATEMENTS,
    [11, 15],
    ({ loadAssoc }) =>
      each(users, (user) => loadAssoc(user, 'posts.comments', idOf, { one: true, preloadOpts: newest })),
  ],
  [
    'a count along a path',
    2,
    [1, 2],
    ({ countAssoc }) => each(users, (user) => countAssoc(user, 'posts.comments')),
  ],
  [
    'existsAssoc',
    PAGE_STATEMENTS,
    [true, false],
    ({ existsAssoc }) => each([2, 4], (id) => existsAssoc({ id }, 'comments', { model: 'Post' })),
  ],
  ['loadBy', 1, [12, null], ({ loadBy }) => each([12, 14], (id) => loadBy('Comment', { id }).then(idOf))],
  [
    'loadManyBy',
    1,
    [[1], [2, 4, 5]],
    async ({ loadManyBy }) => idsIn(await each([1, 2], (userId) => loadManyBy('Post', { userId }))),
  ],
  [
    'refetch',
    2,
    [2, null],
    ({ loadAssoc }) =>
      each([5, 3], (id) => loadAssoc({ id }, 'user', idOf, { model: 'Post', refetch: true })),
  ],
  [
    'resolveReference',
    1,
    [12, null],
    ({ resolveReference }) => {
      const [resolve, context] = [resolveReference('Comment', { callback: idOf }), {}]
      return each(['12', '14'], (id) => resolve({ id }, context))
    },
  ],
])('%s sees the transaction’s writes, through the extension', (_, queries, expected, load) =>
  inTransaction(async (assoc, events) => {
    expect(await load(assoc)).toEqual(expected)
    expect(events.reduce((sum, event) => sum + event.queries, 0)).toBe(queries)
  }),
)

// The schema tools are installed beside graphql 16.
it.runIf(versionInfo.major === 16)('assocSchema does too, on a schema from makeExecutableSchema', () =>
  inTransaction(async ({ assocSchema, resolveAssoc, resolveExists }, events) => {
    const { makeExecutableSchema } = createRequire(import.meta.url)('@graphql-tools/schema')
    const typeDefs = `
      type Query { users: [User] }
      type User { posts: [Post], latest: Comment }
      type Post { id: Int, isDiscussed: Boolean }
      type Comment { id: Int }`
    const resolvers = {
      Query: { users: () => users },
      User: { latest: resolveAssoc('posts.comments', { one: true, preloadOpts: newest }) },
      Post: { isDiscussed: resolveExists('comments') },
    }
    const schema = assocSchema(makeExecutableSchema({ typeDefs, resolvers }))
    const data = await dataOf(schema, '{ users { latest { id } posts { id isDiscussed } } }')
    expect(data.users.map(({ latest }) => latest.id)).toEqual([11, 15])
    expect(idsIn(data.users.map(({ posts }) => posts))).toEqual([[1], [2, 4, 5]])
    expect(idsIn(data.users.map(({ posts }) => posts.filter((post) => post.isDiscussed)))).toEqual([
      [1],
      [2, 5],
    ])
    expect(events.map(({ relation }) => relation).sort()).toEqual(['comments', 'posts', 'posts.comments'])
  }),
)
