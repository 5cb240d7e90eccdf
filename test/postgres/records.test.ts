import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { openDatabase } from '../support/database.js'
import { seedTwoUsers } from '../support/two-users.js'

const { prisma, statements } = await openDatabase()
const { users, posts } = await seedTwoUsers(prisma)
const { loadAssoc, preloadAssoc, resolveAssoc } = createAssoc({ client: prisma })

describe('a relation that the record holds', () => {
  it('comes to each caller as a list of its own', async () => {
    const record = { ...users[0], posts: [posts[0], posts[2]] }
    const lists = [await loadAssoc(record, 'posts'), (await preloadAssoc(record, 'posts')).posts]
    expect(lists.map((list) => list.pop())).toEqual([posts[2], posts[2]])
    expect([record.posts, statements]).toEqual([[posts[0], posts[2]], []])
  })

  it.each([
    ['another key’s row', { ...posts[1], user: users[0] }, 'user', users[1]],
    ['a row beside a null key', { ...posts[1], reviewer: users[0] }, 'reviewer', null],
    ['a promise', { ...posts[1], user: Promise.resolve(users[0]) }, 'user', users[1]],
    [
      'a list with another parent’s row',
      { ...users[1], posts: [posts[0]] },
      'posts',
      [posts[1], posts[3], posts[5]],
    ],
  ])('is loaded anew if it is %s', async (_, record, name, expected) => {
    expect(await loadAssoc(record, name)).toEqual(expected)
    expect((await preloadAssoc(record, name))[name]).toEqual(expected)
    expect(await resolveAssoc(name)(record, {}, {})).toEqual(expected)
  })

  it.each([
    ['null', { ...posts[1], user: null }, 'user'],
    ['a short list', { ...users[1], posts: [posts[1]] }, 'posts'],
    ['a row that shows no key', { ...posts[1], user: { name: 'Held' } }, 'user'],
  ])('is reused if it is %s', async (_, record, name) => {
    expect([await loadAssoc(record, name)].flat()[0]).toBe([record[name]].flat()[0])
    expect(await loadAssoc(record, name)).toEqual(record[name])
    expect(statements).toEqual([])
  })

  it('is never reused under force in the configuration, unless the call says so', async () => {
    const { loadAssoc } = createAssoc({ client: prisma, force: true })
    const post = { ...posts[0], user: null }
    expect([await loadAssoc(post, 'user'), await loadAssoc(post, 'user', { force: false })]).toEqual([
      users[0],
      null,
    ])
  })
})

describe('entities', () => {
  class Post {
    #prefix = 'By'
    constructor(row) {
      Object.assign(this, row)
    }
    get user() {
      return loadAssoc(this, 'user')
    }
    get reviewer() {
      return Promise.resolve().then(() => loadAssoc(this, 'reviewer'))
    }
    byline() {
      return `${this.#prefix} ${this.user.name}`
    }
    get prefix() {
      return this.#prefix
    }
  }

  it('may load a relation in the getter of that name', async () => {
    const post = new Post(posts[0])
    expect([await post.user, await post.reviewer]).toEqual([users[0], null])
    expect(statements).toHaveLength(1)
  })

  it('keep their private fields in a preloaded copy', async () => {
    const post = new Post(posts[0])
    const copy = await preloadAssoc(post, 'user')
    expect([copy instanceof Post, copy.prefix, copy.byline()]).toEqual([true, 'By', 'By User 1'])
    expect({ ...post }).toEqual(posts[0])
    expect((await preloadAssoc(copy, 'tags')).byline()).toBe('By User 1')
  })
})

it('adds to the counts of an earlier preload', async () => {
  const first = await preloadAssoc(users[0], { _count: { select: { posts: true } } })
  const second = await preloadAssoc(first, { _count: { select: { comments: true } } })
  expect([first._count, second._count]).toEqual([{ posts: 3 }, { posts: 3, comments: 0 }])
})

it('takes a raw row for no other model, and names @map as the cause', async () => {
  const [row] = await prisma.$queryRaw`SELECT post_id, author_id, 2 AS id, tenant FROM blog_posts`
  await expect(loadAssoc(row, 'posts')).rejects.toMatchObject({
    code: expect.stringMatching(/UNKNOWN_RELATION|AMBIGUOUS/),
  })
  const [whole] = await prisma.$queryRaw`SELECT * FROM blog_posts`
  await expect(loadAssoc(whole, 'user')).rejects.toMatchObject({
    code: 'MISSING_KEY',
    message: expect.stringContaining('the record has the column "author_id", which @map names "userId"'),
  })
})
