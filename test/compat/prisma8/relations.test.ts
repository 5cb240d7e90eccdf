import { createAssoc } from 'prisma-assoc/v8'
import { describe, expect, it } from 'vitest'
import { sql } from '../../../scripts/lib/postgres.js'
import { byId, each, idsOf, newest, openDatabase } from './support/database.js'
import { collectionOf, lastFirst, parentOf, RELATIONS } from './support/relations.js'
import { hasTag } from './support/seed.js'

const { url, db, measure } = await openDatabase()
const { loadAssoc, countAssoc, preloadAssoc } = createAssoc({ client: db })
const { User, Post } = db.orm.public
const users = await byId(User).all()
const posts = await byId(Post).all()

it('lists every relation of the contract but the trees of keys', () => {
  const declared = Object.entries(db.contract.domain.namespaces).flatMap(([namespace, { models }]) =>
    Object.entries(models).flatMap(([model, { relations }]) =>
      Object.keys(relations).map((name) => `${namespace}.${model}.${name}`.replace('public.', '')),
    ),
  )
  expect(RELATIONS.map(({ name }) => name)).toEqual(
    expect.arrayContaining(declared.filter((name) => !name.includes('Node.'))),
  )
})

describe.each(RELATIONS)('$name', async ({ name, target, isList, isLinked, belongs, own }) => {
  const ordered = lastFirst(target)
  const parents = await collectionOf(db, parentOf(name)).all()
  const all = await ordered(collectionOf(db, target)).all()
  const shares = parents.map((parent) => all.filter((row) => belongs(parent, row)))
  const shape = (rows) => (isList ? rows : (rows[0] ?? null))
  const load = (preloadOpts) =>
    measure(() => each(parents, (parent) => loadAssoc(parent, name, { preloadOpts })))

  it('gives each parent its rows', async () => {
    expect(shares.flat().length).toBeGreaterThan(1)
    expect(await load(ordered)).toEqual({ result: shares.map(shape), statements: isLinked ? 2 : 1 })
    const { result, statements } = await load(undefined)
    const asSet = (value) => (isList ? new Set(value) : value)
    expect(result.map(asSet)).toEqual(shares.map(shape).map(asSet))
    expect(statements).toBe(isLinked ? 2 : 1)
  })

  it.each([
    [0, 2],
    [1, 2],
    [2, undefined],
  ])('gives each parent its page at offset %s with limit %s', async (offset, limit) => {
    const page = (rows) => (limit ? ordered(rows).offset(offset).limit(limit) : ordered(rows).offset(offset))
    const expected = shares.map((rows) => shape(rows.slice(offset, limit && offset + limit)))
    expect(await load(page)).toEqual({ result: expected, statements: isList ? 2 : 1 })
    if (!own) return
    const ownPages = await each(parents.slice(0, 12), (parent) =>
      page(own(collectionOf(db, target), parent)).all(),
    )
    expect(ownPages.map(shape)).toEqual(expected.slice(0, 12))
  })

  it('counts the rows of each parent', async () => {
    const count = (preloadOpts) =>
      measure(() => each(parents, (parent) => countAssoc(parent, name, { preloadOpts })))
    const statements = isLinked ? 2 : 1
    expect(await count(undefined)).toEqual({ result: shares.map((rows) => rows.length), statements })
    expect(await count((rows) => ordered(rows.where({ tenant: 1 })))).toEqual({
      result: shares.map((rows) => rows.filter(({ tenant }) => tenant === 1).length),
      statements,
    })
  })

  it('gives a parent that loads alone the same', async () => {
    const position = shares.findIndex((rows) => rows.length > 0)
    const parent = parents[position]
    const statements = own ? 1 : 2
    expect(await measure(() => loadAssoc(parent, name, { preloadOpts: ordered }))).toEqual({
      result: shape(shares[position]),
      statements,
    })
    expect(await measure(() => countAssoc(parent, name))).toEqual({
      result: shares[position].length,
      statements,
    })
  })

  it('leaves out the key that a select did not ask for', async () => {
    const expected = (size) =>
      shares.map((rows) => shape(rows.slice(0, size).map(({ tenant }) => ({ tenant }))))
    expect(await load((rows) => ordered(rows).select('tenant'))).toEqual({
      result: expected(Infinity),
      statements: isLinked ? 2 : 1,
    })
    expect(await load((rows) => ordered(rows).select('tenant').limit(2))).toEqual({
      result: expected(2),
      statements: isList ? 2 : 1,
    })
  })
})

describe('preloadOpts', () => {
  it.each([
    ['a mapped select and an include', 1, (rows) => byId(rows).select('title').include('tags', byId)],
    ['a page with an include', 2, (rows) => newest(2)(rows).select('title').include('user')],
    ['an include alone', 1, (rows) => byId(rows).include('tags', (tags) => tags.count())],
    ['distinct', 2, (rows) => byId(rows).distinct('likes')],
    [
      'distinct with a page and a select',
      2,
      (rows) => byId(rows).distinct('likes').offset(1).limit(2).select('title'),
    ],
    [
      'distinctOn',
      2,
      (rows) => rows.orderBy([(row) => row.likes.asc(), (row) => row.id.desc()]).distinctOn('likes'),
    ],
    ['a cursor', 1, (rows) => byId(rows).cursor({ id: 30 })],
    ['a cursor and a limit', 2, (rows) => byId(rows).cursor({ id: 30 }).limit(2)],
    ['an order by a relation', 2, (rows) => byId(rows.orderBy((row) => row.tags.count().desc())).limit(3)],
    ['a filter on a relation', 2, (rows) => newest(2)(rows.where((row) => row.tags.some({ id: 3 })))],
    ['a limit of 0', 1, (rows) => rows.limit(0)],
    ['a lock', 1, (rows) => byId(rows).forUpdate()],
    ['a page with a lock', 12, (rows) => newest(2)(rows).forUpdate()],
    ['a far offset', 12, (rows) => byId(rows).offset(101)],
  ])('gives each parent’s own query for %s', async (_, statements, preloadOpts) => {
    const result = await each(users, ({ id }) => preloadOpts(Post.where({ userId: id })).all())
    expect(
      await measure(() => each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts }))),
    ).toEqual({
      result,
      statements,
    })
  })

  it.each([
    ['a variant', 2, 'User.tasks', (rows) => newest(2)(rows.variant('feature').select('votes'))],
    ['a field of one variant', 12, 'User.tasks', (rows) => byId(rows).select('votes')],
    ['a variant’s own field', 2, 'User.features', (rows) => newest(2)(rows.where((row) => row.votes.gt(9)))],
    [
      'a base’s field in a variant’s page',
      12,
      'User.features',
      (rows) => newest(2)(rows.where((row) => row.tenant.eq(1))),
    ],
  ])('gives each parent’s own query for %s', async (_, statements, name, preloadOpts) => {
    const { target, own } = RELATIONS.find((relation) => relation.name === name)
    const result = await each(users, (user) => preloadOpts(own(collectionOf(db, target), user)).all())
    expect(await measure(() => each(users, (user) => loadAssoc(user, name, { preloadOpts })))).toEqual({
      result,
      statements,
    })
  })

  it('refuses raw SQL whose OR would escape the key, and takes it in brackets', async () => {
    const load = (write, refine = byId) =>
      each(users, (user) =>
        loadAssoc(user, 'User.posts', {
          preloadOpts: (rows) =>
            refine(rows.where((row, { fns }) => write(fns.raw, row).returns('pg/bool@1'))),
        }),
      )
    const bare = (raw, { likes }) => raw`(${likes} = 1) or (${likes} = 2)`
    for (const refine of [byId, (rows) => rows.where({ tenant: 1 }), (rows) => rows.distinct('likes')])
      await expect(load(bare, refine)).rejects.toMatchObject({ code: 'UNSUPPORTED' })
    expect(
      await load((raw, { likes, title }) => raw`(${likes} = 1 or ${likes} = 2) and ${title} <> ') or'`),
    ).toEqual(
      users.map(({ id }) => posts.filter(({ userId, likes }) => userId === id && [1, 2].includes(likes))),
    )
  })

  it('compares the queries of closures, not their text', async () => {
    const load = (user) =>
      loadAssoc(user, 'User.posts', { preloadOpts: (rows) => byId(rows.where({ likes: user.id % 2 })) })
    expect(await measure(() => each(users, load))).toEqual({
      result: users.map(({ id }) => posts.filter((post) => post.userId === id && post.likes === id % 2)),
      statements: 2,
    })
  })

  it('runs at the call, so a variable that changes later changes no load', async () => {
    let size = 1
    const loads = each(users, (user) =>
      loadAssoc(user, 'User.posts', { preloadOpts: (rows) => byId(rows).limit(size) }),
    )
    size = 5
    expect(await loads).toEqual(
      users.map(({ id }) => posts.filter(({ userId }) => userId === id).slice(0, 1)),
    )
  })
})

it('asks alone for the page of a parent that is gone', async () => {
  const load = (name) => (id) => loadAssoc({ id }, name, idsOf, { preloadOpts: newest(1) })
  const last = (userId) => idsOf(posts.filter((post) => post.userId === userId).slice(-1))
  expect(await measure(() => each([1, 2, 99], load('User.posts')))).toEqual({
    result: [last(1), last(2), [60]],
    statements: 3,
  })
})

it('sends nothing for a null key', async () => {
  const loads = () =>
    Promise.all([
      loadAssoc(users[0], 'User.manager'),
      countAssoc(users[0], 'User.manager'),
      loadAssoc({ id: null }, 'User.posts'),
    ])
  expect(await measure(loads)).toEqual({ result: [null, 0, []], statements: 0 })
})

it('gives each caller rows of its own', async () => {
  const [first, second] = await each([posts[0], posts[0], posts[1]], (post) => loadAssoc(post, 'Post.user'))
  expect(first).toEqual(second)
  expect(first).not.toBe(second)
  const tags = (await each(posts, (post) => loadAssoc(post, 'Post.tags'))).flat()
  expect(new Set(tags).size).toBe(tags.length)
})

it('cuts a batch at maxBatchSize', async () => {
  const { result, statements } = await measure(() =>
    each(users, (user) => countAssoc(user, 'User.posts', { maxBatchSize: 5 })),
  )
  expect(result).toEqual(users.map(({ id }) => posts.filter(({ userId }) => userId === id).length))
  expect(statements).toBe(3)
})

describe('preloadAssoc', () => {
  it('attaches relations to copies, and keeps nulls in place', async () => {
    const profiles = await db.orm.public.Profile.all()
    const spec = { profile: true, posts: newest(3), manager: false }
    const { result, statements } = await measure(() =>
      preloadAssoc([...users, null], spec, { model: 'User' }),
    )
    const expected = users.map((user) => ({
      ...user,
      profile: profiles.find(({ userId }) => userId === user.id) ?? null,
      posts: posts
        .filter(({ userId }) => userId === user.id)
        .reverse()
        .slice(0, 3),
    }))
    expect(result).toStrictEqual([...expected, null])
    expect(statements).toBe(3)
    expect(users[0]).not.toHaveProperty('posts')
  })

  it('takes one record, names and a callback', async () => {
    const [post] = posts
    const user = users[post.userId - 1]
    expect(await preloadAssoc(post, 'user', { model: 'public.Post' })).toEqual({ ...post, user })
    const tagIds = await preloadAssoc(post, ['user', 'tags'], ({ tags }) => idsOf(tags).sort(), {
      model: 'Post',
    })
    expect(tagIds).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9].filter((id) => hasTag(post.id, id)))
    expect(await measure(() => preloadAssoc([], 'user', { model: 'Post' }))).toEqual({
      result: [],
      statements: 0,
    })
  })
})

describe('in a transaction', () => {
  it('sees its writes, and shares no query with the client outside it', async () => {
    const names = (client) =>
      each([1, 2], (userId) => loadAssoc({ userId }, 'Post.user', ({ name }) => name, { client }))
    const rollBack = new Error('Roll back')
    const transaction = db.transaction(async (tx) => {
      await tx.orm.public.User.where({ id: 1 }).update({ name: 'Changed' })
      await tx.orm.public.Post.create({ ...posts[0], id: 1000, userId: 12 })
      expect(await measure(() => Promise.all([names(tx), names(db), names(() => tx)]))).toEqual({
        result: [
          ['Changed', 'User 2'],
          ['User 1', 'User 2'],
          ['Changed', 'User 2'],
        ],
        statements: 2,
      })
      const pages = () =>
        each([12, 11], (id) => loadAssoc({ id }, 'User.posts', idsOf, { client: tx, preloadOpts: newest(1) }))
      expect(await measure(pages)).toEqual({ result: [[1000], []], statements: 2 })
      throw rollBack
    })
    await expect(transaction).rejects.toBe(rollBack)
  })
})

it('rejects every caller of a query that fails with Prisma’s error, and starts afresh', async () => {
  await sql(url, 'ALTER TABLE "Profile" RENAME TO gone')
  const own = await db.orm.public.Profile.first().catch((error) => error)
  const { result, statements } = await measure(() =>
    Promise.allSettled(users.map((user) => loadAssoc(user, 'User.profile'))),
  )
  await sql(url, 'ALTER TABLE gone RENAME TO "Profile"')
  expect(result.map(({ reason }) => reason.message)).toEqual(users.map(() => own.message))
  expect(statements).toBe(1)
  expect(await loadAssoc(users[0], 'User.profile')).toMatchObject({ id: 101 })
})
