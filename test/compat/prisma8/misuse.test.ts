import * as main from 'prisma-assoc'
import * as v8 from 'prisma-assoc/v8'
import { expect, it } from 'vitest'
import { openDatabase } from './support/database.js'

const { db, measure } = await openDatabase()
const { createAssoc, AssocError } = v8
const assoc = createAssoc({ client: db })
const { loadAssoc, countAssoc, preloadAssoc, resolveAssoc, resolveCount } = assoc
const user = { id: 1 }
const loadPosts = (options) => loadAssoc(user, 'User.posts', options)

it('exports createAssoc and AssocError, and gives five functions', () => {
  expect(Object.keys(v8).sort()).toEqual(['AssocError', 'createAssoc'])
  expect(Object.keys(assoc).sort()).toEqual([
    'countAssoc',
    'loadAssoc',
    'preloadAssoc',
    'resolveAssoc',
    'resolveCount',
  ])
})

it.each([
  ['NO_CLIENT', 'Write createAssoc({ client: db })', () => createAssoc()],
  ['INVALID_ARGUMENT', 'was given the client itself', () => createAssoc(db)],
  [
    'INVALID_ARGUMENT',
    'must be a Prisma 8 client, such as postgres({ contract }), not 5',
    () => createAssoc({ client: 5 }),
  ],
  [
    'INVALID_ARGUMENT',
    "Import createAssoc from 'prisma-assoc'",
    () => createAssoc({ client: { $queryRaw() {} } }),
  ],
  ['UNKNOWN_OPTION', 'Did you mean "scope"?', () => createAssoc({ client: db, scop: () => 1 })],
  [
    'INVALID_ARGUMENT',
    '"scope" of createAssoc must be a function',
    () => createAssoc({ client: db, scope: 1 }),
  ],
  ['UNKNOWN_RELATION', 'Post has no relation "usr". Did you mean "user"?', () => resolveAssoc('Post.usr')],
  [
    'UNKNOWN_OPTION',
    'resolveCount has no option "where". Refine the rows',
    () => resolveCount('User.posts', { where: {} }),
  ],
  ['INVALID_ARGUMENT', "import { createAssoc } from 'prisma-assoc/v8'", () => main.autobatchClient(db)],
])('throws %s: %s', (code, message, call) => {
  expect(call).toThrow(expect.objectContaining({ code, message: expect.stringContaining(message) }))
})

it.each([
  ['INVALID_ARGUMENT', "named with its model, such as 'User.profile'", () => loadAssoc(user, 'profile')],
  ['INVALID_ARGUMENT', 'relation name given to countAssoc must be a string', () => countAssoc(user)],
  ['UNKNOWN_MODEL', 'no model "Usr". Did you mean "User"?', () => loadAssoc(user, 'Usr.posts')],
  ['UNKNOWN_MODEL', 'Did you mean "audit.Event"?', () => loadAssoc(user, 'audi.Event.user')],
  ['AMBIGUOUS_MODEL', 'audit.Event and public.Event', () => loadAssoc(user, 'Event.user')],
  ['UNKNOWN_RELATION', 'no relation "constructor"', () => loadAssoc(user, 'User.constructor')],
  ['NOT_A_RELATION', 'User.name is a scalar field', () => loadAssoc(user, 'User.name')],
  ['MISSING_KEY', 'Cannot load Post.user: the record has no "userId"', () => loadAssoc(user, 'Post.user')],
  ['MISSING_KEY', 'no "orderNumber"', () => loadAssoc({ shop: null }, 'Line.order')],
  ['INVALID_KEY', '"userId" is { gt: 0 }', () => loadAssoc({ userId: { gt: 0 } }, 'Post.user')],
  ['INVALID_ARGUMENT', 'use preloadAssoc', () => loadAssoc([user], 'User.posts')],
  ['INVALID_ARGUMENT', 'not a promise', () => countAssoc(Promise.resolve(user), 'User.posts')],
  [
    'INVALID_ARGUMENT',
    'callback of loadAssoc must be a function',
    () => loadAssoc(user, 'User.posts', {}, {}),
  ],
  ['UNKNOWN_OPTION', 'Did you mean "preloadOpts"?', () => loadPosts({ preloadOps: (rows) => rows })],
  [
    'INVALID_ARGUMENT',
    'such as (posts) => posts.limit(3), not { take: 3 }',
    () => loadPosts({ preloadOpts: { take: 3 } }),
  ],
  ['INVALID_ARGUMENT', 'must return a collection', () => loadPosts({ preloadOpts: () => undefined })],
  ['INVALID_ARGUMENT', 'not a promise', () => loadPosts({ preloadOpts: (rows) => rows.all() })],
  [
    'INVALID_ARGUMENT',
    'not a promise',
    () => loadPosts({ preloadOpts: () => Promise.reject(new Error('Late')) }),
  ],
  [
    'INVALID_ARGUMENT',
    'must build on the collection',
    () => loadPosts({ preloadOpts: () => db.orm.public.Post }),
  ],
  [
    'INVALID_ARGUMENT',
    '"maxBatchSize" of loadAssoc must be a whole number',
    () => loadPosts({ maxBatchSize: 0 }),
  ],
  ['INVALID_ARGUMENT', '"client" of loadAssoc must be a Prisma 8 client', () => loadPosts({ client: null })],
  ['NO_CLIENT', 'The client function returned undefined', () => loadPosts({ client: () => undefined })],
  ['NO_CLIENT', 'Only a resolver can call', () => loadPosts({ client: (context) => context.tx })],
  ['NO_CLIENT', 'has no orm.public.Post', () => loadPosts({ client: { orm: {} } })],
  [
    'NO_CLIENT',
    'returned undefined',
    () => resolveAssoc('User.posts', { client: (context) => context.tx })(user, {}, {}),
  ],
  ['INVALID_ARGUMENT', 'The parent of "User.posts" must be a record', () => resolveCount('User.posts')(null)],
  [
    'UNSUPPORTED',
    'A count covers all rows',
    () => countAssoc(user, 'User.posts', { preloadOpts: (rows) => rows.limit(1) }),
  ],
  ['AMBIGUOUS_MODEL', "such as { model: 'User' }", () => preloadAssoc([user], { posts: true })],
  [
    'INVALID_ARGUMENT',
    '"posts" in preloadAssoc must be true',
    () => preloadAssoc([user], { posts: {} }, { model: 'User' }),
  ],
  [
    'INVALID_ARGUMENT',
    'a name, a list of names or an object',
    () => preloadAssoc([user], 5, { model: 'User' }),
  ],
  ['UNKNOWN_RELATION', 'Did you mean "posts"?', () => preloadAssoc([], 'post', { model: 'User' })],
  ['MISSING_KEY', 'no "id"', () => preloadAssoc([user, {}], 'posts', { model: 'User' })],
  [
    'NO_METADATA',
    'pass { client: tx } to each load',
    () => db.transaction(async (tx) => createAssoc({ client: tx })),
  ],
  [
    'NO_METADATA',
    "import { createAssoc } from 'prisma-assoc/v8'",
    () => main.loadAssoc(user, 'posts', { client: db }),
  ],
  [
    'NO_METADATA',
    'prisma-assoc/v8',
    () => db.transaction((tx) => main.loadAssoc(user, 'posts', { client: tx })),
  ],
])('rejects with %s and sends nothing: %s', async (code, message, call) => {
  const { result, statements } = await measure(() => call().catch((error) => error))
  expect(result).toBeInstanceOf(AssocError)
  expect(result).toMatchObject({ code, message: expect.stringContaining(message) })
  expect(statements).toBe(0)
})

it('passes on Prisma’s error for a bad step, to that caller alone', async () => {
  const [bad, good] = await Promise.allSettled([
    loadPosts({ preloadOpts: (rows) => rows.limit(-1) }),
    loadAssoc(user, 'User.profile'),
  ])
  expect(bad.reason.code).toBe('ORM.ARGUMENT_INVALID')
  expect(good.value.id).toBe(101)
})
