import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { openDatabase, recording } from '../support/database.js'
import { seed } from '../support/seed.js'

const { prisma, connect } = await openDatabase()
const { users, posts, comments } = await seed(prisma)
const { client, calls } = recording(prisma)
const { preloadAssoc } = createAssoc({ client })
const orderBy = { id: 'asc' }

it('gives what include gives, at one query per level', async () => {
  const include = {
    reviewer: true,
    tags: { orderBy },
    comments: { orderBy, include: { user: { include: { profile: true } } } },
  }
  expect(await preloadAssoc(posts, include)).toEqual(await prisma.post.findMany({ orderBy, include }))
  expect(calls.map(({ model }) => model).sort()).toEqual(['Comment', 'Profile', 'Tag', 'User', 'User'])
})

it('pages per parent, and hides the keys that select leaves out', async () => {
  const include = {
    comments: { orderBy, take: 2, select: { text: true, user: { select: { name: true } } } },
    user: false,
  }
  expect(await preloadAssoc(posts, include)).toEqual(await prisma.post.findMany({ orderBy, include }))
})

it('descends through a key that the global omit hides', async () => {
  const omitting = connect({ omit: { comment: { userId: true, postId: true } } })
  const include = { comments: { orderBy, include: { user: true } } }
  expect(await preloadAssoc(posts, include, { client: omitting })).toEqual(
    await omitting.post.findMany({ orderBy, include }),
  )
})

it('counts under _count', async () => {
  for (const _count of [true, { select: { comments: { where: { deleted: false } } } }]) {
    const include = { _count, user: { select: { name: true, _count: { select: { followers: true } } } } }
    expect(await preloadAssoc(posts, include)).toEqual(await prisma.post.findMany({ orderBy, include }))
  }
})

it('takes a name or a list of names, and one record or a list', async () => {
  const expected = { ...posts[0], user: users[1], reviewer: users[1] }
  expect(await preloadAssoc(posts[0], ['user', 'reviewer'])).toEqual(expected)
  expect(await preloadAssoc([posts[0]], 'user', ([post]) => post.user)).toEqual(users[1])
})

it('keeps order and nulls, mixes models, and leaves its input alone', async () => {
  const input = Object.freeze([Object.freeze({ ...posts[2] }), null, Object.freeze({ ...comments[0] })])
  expect(await preloadAssoc(input, 'user')).toEqual([
    { ...posts[2], user: users[3] },
    null,
    { ...comments[0], user: users[1] },
  ])
  expect(await preloadAssoc(null, 'user')).toBeNull()
  expect(await preloadAssoc([], 'user')).toEqual([])
  expect(calls).toHaveLength(1)
})

it('keeps the class of a record', async () => {
  class Entity {
    get shout() {
      return this.title.toUpperCase()
    }
  }
  const loaded = await preloadAssoc(Object.assign(new Entity(), posts[0]), 'user')
  expect([loaded.shout, loaded.user]).toEqual(['POST 1', users[1]])
})

it('descends into a relation that the record holds, without changing it', async () => {
  const post = { ...posts[0], user: Object.freeze({ ...users[1], name: 'Held' }) }
  const { user } = await preloadAssoc(post, { user: { include: { profile: true } } })
  expect(user).toMatchObject({ name: 'Held', profile: { bio: 'Bio 2' } })
  expect(calls.map(({ model }) => model)).toEqual(['Profile'])
})

it('applies both preloadOpts and the filter in the spec', async () => {
  const loaded = await preloadAssoc(
    users,
    { posts: { where: { published: true } } },
    { preloadOpts: { where: { tenant: 1 }, orderBy } },
  )
  expect(loaded).toEqual(
    await prisma.user.findMany({
      orderBy,
      include: { posts: { where: { published: true, tenant: 1 }, orderBy } },
    }),
  )
})
