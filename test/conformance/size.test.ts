import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { each } from '../support/oracle.js'
import { openDatabase, target } from '../support/database.js'
import { range } from '../support/seed.js'

const { prisma } = await openDatabase()
const { loadAssoc, preloadAssoc, countAssoc } = createAssoc({ client: prisma })
const LIMIT = { postgresql: 32_766, mysql: 65_535, sqlite: 999 }[target.provider]

// Raw SQL, since createMany would take most of this file's time.
const insert = async (table, rows) => {
  const quote = (name) => (target.provider === 'mysql' ? `\`${name}\`` : `"${name}"`)
  for (let start = 0; start < rows.length; start += 20_000) {
    const values = rows.slice(start, start + 20_000).map((row) => `('${Object.values(row).join("', '")}')`)
    await prisma.$executeRawUnsafe(
      `INSERT INTO ${quote(table)} (${Object.keys(rows[0]).map(quote)}) VALUES ${values}`,
    )
  }
}
const users = range(100_000).map((id) => ({ id }))
const orders = range(20_000).map((n) => ({ region: `r${n % 997}`, number: n }))
await insert(
  'Profile',
  users.map(({ id }) => ({ id: -id, userId: id, bio: `Bio ${id % 10}` })),
)
await insert(
  'Line',
  orders.flatMap(({ region, number }) =>
    [0, 1].map((n) => ({ id: number * 2 + n, quantity: n, orderRegion: region, orderNumber: number })),
  ),
)
await prisma.$executeRawUnsafe(target.provider === 'mysql' ? 'SELECT 1' : 'ANALYZE')

it('loads 100,000 keys beside a negated filter, with a bounded number of queries in flight', async () => {
  let [inFlight, most] = [0, 0]
  const client = prisma.$extends({
    query: {
      async $allOperations({ args, query }) {
        most = Math.max(most, ++inFlight)
        return query(args).finally(() => inFlight--)
      },
    },
  })
  const preloadOpts = { where: { bio: { notIn: ['Bio 3', 'Bio 4'] } } }
  const profiles = await each(users, (user) =>
    loadAssoc(user, 'profile', { client, preloadOpts, model: 'User', maxBatchSize: 10_000 }),
  )
  expect(profiles.map((profile) => profile?.id).join()).toBe(
    users.map(({ id }) => ([3, 4].includes(id % 10) ? '' : -id)).join(),
  )
  expect(most).toBe(4)
})

it('keeps 16 queries in flight where each is for one parent', async () => {
  let [inFlight, most] = [0, 0]
  const client = prisma.$extends({
    result: { profile: { userId: { needs: { userId: true }, compute: ({ userId }) => -userId } } },
    query: {
      async $allOperations({ args, query }) {
        most = Math.max(most, ++inFlight)
        return query(args).finally(() => inFlight--)
      },
    },
  })
  const some = users.slice(0, 40)
  const profiles = await each(some, (user) => loadAssoc(user, 'profile', { client, model: 'User' }))
  expect([profiles.map(({ id }) => id), most]).toEqual([some.map(({ id }) => -id), 16])
})

it('counts the parameters of the filter when it splits a batch', async () => {
  const events = []
  const assoc = createAssoc({ client: prisma, onBatch: (event) => events.push(event) })
  const room = Math.min(4000, Math.floor(LIMIT / 2))
  const hidden = range(Math.floor(LIMIT * 0.9) - room)
  const some = users.slice(hidden.length - 100).slice(0, room * 3 + 1)
  const loaded = await assoc.preloadAssoc(some, 'profile', {
    model: 'User',
    preloadOpts: { where: { userId: { notIn: hidden } } },
  })
  expect(loaded.map(({ profile }) => profile?.userId).join()).toBe(
    some.map(({ id }) => (id > hidden.length ? id : '')).join(),
  )
  expect(events[0].queries).toBe(4)
})

it('sends one query while the keys fit, and at most 5,000 keys a query once they do not', async () => {
  const events = []
  const assoc = createAssoc({ client: prisma, onBatch: (event) => events.push(event) })
  const room = Math.floor(LIMIT * 0.9)
  for (const some of [users.slice(0, room), users]) {
    const loaded = await assoc.preloadAssoc(some, 'profile', { model: 'User' })
    expect(loaded.map(({ profile }) => profile.userId).join()).toBe(some.map(({ id }) => id).join())
  }
  expect(events.map(({ queries }) => queries)).toEqual([1, Math.ceil(users.length / Math.min(room, 5000))])
})

it('splits further when an extension adds parameters of its own', async () => {
  const notIn = range(Math.floor(LIMIT / 2), 200_000)
  const client = prisma.$extends({
    query: {
      profile: { findMany: ({ args, query }) => query({ ...args, where: { ...args.where, id: { notIn } } }) },
    },
  })
  const some = users.slice(0, Math.floor(LIMIT * 0.8))
  const loaded = await preloadAssoc(some, 'profile', { client, model: 'User' })
  expect(loaded.map(({ profile }) => profile.userId).join()).toBe(some.map(({ id }) => id).join())
})

it('loads 20,000 two-column keys, and pages each parent whatever chunk it is in', async () => {
  const preloadOpts = { orderBy: { id: 'desc' }, take: 1 }
  const all = await preloadAssoc(orders, 'lines')
  const newest = await preloadAssoc(orders, 'lines', { preloadOpts })
  expect(all.map(({ lines }) => lines.map(({ orderNumber }) => orderNumber)).join()).toBe(
    orders.map(({ number }) => [number, number]).join(),
  )
  expect(newest.map(({ lines }) => lines.map(({ id }) => id)).join()).toBe(
    orders.map(({ number }) => number * 2 + 1).join(),
  )
})

it('keeps an OR narrow when no two keys share a column', async () => {
  const diagonal = range(2500).map((number) => ({
    region: number < 997 ? `r${number}` : `none${number}`,
    number,
  }))
  expect(await each(diagonal, (order) => countAssoc(order, 'lines'))).toEqual(
    diagonal.map(({ number }) => (number < 997 ? 2 : 0)),
  )
})

it('loads an implicit many-to-many relation past the limit on both sides', async () => {
  const count = Math.min(LIMIT + 100, 3000)
  const ids = range(count)
  await insert(
    'IntParent',
    ids.map((key) => ({ key, n: 0 })),
  )
  await insert(
    'IntLabel',
    ids.map((id) => ({ id })),
  )
  const table = target.provider === 'mysql' ? '_IntLabelToIntParent' : '"_IntLabelToIntParent"'
  await prisma.$executeRawUnsafe(
    `INSERT INTO ${table} VALUES ${ids.flatMap((id) => [`(${id}, ${id})`, `(${(id % count) + 1}, ${id})`])}`,
  )
  const loaded = await preloadAssoc(
    range(LIMIT + 100).map((key) => ({ key })),
    'labels',
    { model: 'IntParent', preloadOpts: { orderBy: { id: 'asc' } } },
  )
  const expected = loaded.map(({ key }) =>
    key > count ? [] : [key, (key % count) + 1].sort((a, b) => a - b),
  )
  expect(loaded.map(({ labels }) => labels.map(({ id }) => id))).toEqual(expected)
})
