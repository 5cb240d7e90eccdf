import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { each } from '../support/oracle.js'
import { openDatabase } from '../support/database.js'
import { seed } from '../support/seed.js'

const { prisma } = await openDatabase()
const { users, posts } = await seed(prisma)

it('tells onBatch and the diagnostics channel of each batch', async () => {
  const [heard, published] = [[], []]
  const listener = (event) => published.push(event)
  const { loadAssoc, countAssoc } = createAssoc({ client: prisma, onBatch: (event) => heard.push(event) })
  subscribe('prisma-assoc:batch', listener)
  await each(posts, (post) => loadAssoc(post, 'user', { maxBatchSize: 4 }))
  await each(users, (user) => countAssoc(user, 'posts'))
  const error = await loadAssoc(users[0], 'posts', { preloadOpts: { where: { nonsense: 1 } } }).catch(
    (error) => error,
  )
  unsubscribe('prisma-assoc:batch', listener)

  const [route, durationMs] = ['batch', expect.any(Number)]
  expect(heard).toStrictEqual([
    { model: 'Post', relation: 'user', keys: 7, rows: 7, queries: 2, route, durationMs },
    { model: 'User', relation: 'posts', keys: 8, rows: 7, queries: 1, route, durationMs },
    { model: 'User', relation: 'posts', keys: 1, rows: 0, queries: 1, route, durationMs, error },
  ])
  expect(published).toEqual(heard)
})

it('names the route of a page, and the reason where a batch was given up', async () => {
  const heard = []
  const { loadAssoc, aggregateAssoc } = createAssoc({ client: prisma, onBatch: (event) => heard.push(event) })
  for (const preloadOpts of [{ take: 1 }, { take: 1, where: { tags: { every: {} } } }, { skip: 1 }])
    await each(users, (user) => loadAssoc(user, 'posts', { preloadOpts }))
  await each(posts, (post) => aggregateAssoc(post, 'tags', { _max: { id: true } }))
  expect(heard.map(({ route, reason }) => [route, reason])).toEqual([
    ['sql', undefined],
    ['scan', undefined],
    ['all-rows', undefined],
    ['per-parent', 'Prisma cannot aggregate by a join table that it hides'],
  ])
})

it('tells each configuration of its own loads', async () => {
  const keys = []
  await each([1, 2], (count) => {
    const { preloadAssoc } = createAssoc({
      client: prisma,
      onBatch: (event) => (keys[count - 1] = event.keys),
    })
    return preloadAssoc(posts.slice(0, count), 'user')
  })
  expect(keys).toEqual([1, 2])
})

const cause = new Error('A faulty listener')
const throwing = () => {
  throw cause
}

it.each([
  ['throws', throwing],
  ['rejects', async () => throwing()],
])('warns of a listener that %s, and loads all the same', async (_, onBatch) => {
  const warned = once(process, 'warning')
  expect(await createAssoc({ client: prisma, onBatch }).loadAssoc(posts[0], 'user')).toEqual(users[1])
  expect(await warned).toMatchObject([{ code: 'LISTENER_FAILED', cause }])
})
