import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { looseOrderOf, runs, whereOf } from '../support/arbitraries.js'
import { connectionOf } from '../support/connection.js'
import { driver, filtered, openDatabase, target } from '../support/database.js'
import { extended, hooked } from '../support/extensions.js'
import { each, shares } from '../support/oracle.js'
import { BLANK_POST, range } from '../support/seed.js'

const { prisma } = await openDatabase()
const events = []
const config = { client: prisma, onBatch: (event) => events.push(event) }
const { loadAssoc, countAssoc, existsAssoc, loadManyBy } = createAssoc(config)

// Parents 1 to 6 have 12 children each, and parents 11 to 16 a hundred times as many.
const [FEW, MANY] = [12, 1200]
const sizeOf = (parent) => (parent > 10 ? MANY : FEW)
const [small, large] = [range(6), range(6, 11)]
const children = [...small, ...large].flatMap((parent) =>
  range(sizeOf(parent)).map((n) => [parent, parent * 10_000 + n]),
)
const quoted = (sql) => (target.provider === 'mysql' ? sql.replaceAll('"', '`') : sql)
const insert = (table, columns, rowOf) =>
  prisma.$executeRawUnsafe(
    quoted(`INSERT INTO "${table}" (${columns}) VALUES ${children.map((child) => `(${rowOf(...child)})`)}`),
  )
const now = { postgresql: 'now()', mysql: 'now(6)', sqlite: 'CURRENT_TIMESTAMP' }[target.provider]
await insert(
  'Comment',
  'id, text, tenant, deleted, "postId", "userId"',
  (parent, id) => `${id}, 'Comment ${id % 10}', 1, ${id % 5 === 0}, ${id % 7}, ${parent}`,
)
await insert('Event', 'id, at, "calendarId"', (parent, id) => `${id}, ${now}, ${parent}`)
await insert('IntLabel', 'id', (_, id) => id)
await insert('_IntLabelToIntParent', '"A", "B"', (parent, id) => `${id}, ${parent}`)
await prisma.post.createMany({
  data: range(5).map((id) => ({ ...BLANK_POST, id, tenant: 1, deleted: false, userId: 1 })),
})
await prisma.user.createMany({
  data: large.map((id) => ({ id, email: `${id}`, name: '', secret: '', tenant: 1, deleted: false })),
})
await prisma.intParent.createMany({ data: [...small, ...large].map((key) => ({ key, n: 0 })) })

/** The rows that a job reads. On Prisma 6, whose driver cannot be seen, those that Prisma returns. */
async function costOf(job) {
  driver.rows = events.length = 0
  const result = await job()
  const total = (name) => events.reduce((sum, event) => sum + event[name], 0)
  return {
    result,
    rows: target.prisma < 7 ? total('rows') : driver.rows,
    queries: total('queries'),
    event: events[0],
  }
}

/** As the manual states it: three scans, and then the pages. */
const budgetFor = (parents, page) => 3 * Math.max(1000, parents * (page + 64)) + parents * page
const isRaw = target.prisma === 7
const newest = { orderBy: { id: 'desc' }, take: 3 }
const newestIds = (parent) => [0, 1, 2].map((n) => parent * 10_000 + sizeOf(parent) - n)
const untranslated = { OR: [{ tenant: 1 }, { post: { isNot: { likes: { not: 1 } } } }] }
const inBatch = (client) =>
  hooked(
    client,
    async ({ args, query }) => (await client.$transaction([client.$queryRaw`SELECT 1`, query(args)]))[1],
  )
const through = (client) => (job) => job(client)

describe('a hundred times the children', () => {
  it.each([
    ['a bare client', through(prisma), {}, 'sql'],
    ['a soft-delete extension', through(filtered(prisma, { deleted: false })), {}, 'sql'],
    ['a contains filter', through(prisma), { where: { text: { contains: 'ent' } } }, 'sql'],
    ['a transaction', (job) => prisma.$transaction(job), {}, 'sql'],
    ['an extension that caps take', through(extended(prisma, ['cap take'])), {}, 'sql'],
    ['an extension that copies rows', through(extended(prisma, ['copy rows'])), {}, 'sql'],
    ['a filter on a relation', through(prisma), { where: { post: { tenant: 1 } } }, 'sql'],
    ['a filter with no translation', through(prisma), { where: untranslated }, 'scan'],
    ['a cursor', through(prisma), { cursor: { id: 161_200 } }, 'scan'],
    ['a transaction around each query, as for row-level security', through(inBatch(prisma)), {}, 'all-rows'],
  ])('are not read for a page through %s', async (_, within, extra, best) => {
    const route = best === 'sql' && !isRaw ? 'scan' : best
    const preloadOpts = { ...newest, ...extra }
    await within(async (client) => {
      const load = (parents) =>
        costOf(() =>
          each(parents, (id) => loadAssoc({ id }, 'comments', { client, model: 'User', preloadOpts })),
        )
      const [few, many] = [await load(small), await load(large)]
      const expected = await each([...small, ...large], (userId) =>
        client.comment.findMany({ ...preloadOpts, where: { ...extra.where, userId } }),
      )
      expect([...few.result, ...many.result]).toEqual(expected)
      expect(expected.flat().length).toBeGreaterThan(20)
      expect([few.event.route, many.event.route]).toEqual([route, route])
      expect([few.queries, few.event.reason]).toEqual([route === 'scan' ? 2 : 1, undefined])
      if (route === 'sql') expect([many.rows, many.queries]).toEqual([few.rows, 1])
      else {
        expect(many.rows).toBeLessThanOrEqual(budgetFor(6, 3))
        expect(many.event.reason).toMatch(/more children/)
      }
    })
  })

  it.each([
    ['a plain', {}, isRaw ? 'sql' : 'links'],
    ['a filtered', { where: { parents: { every: { n: 0 } } } }, 'links'],
  ])('are not read for %s page of an implicit many-to-many relation', async (_, extra, route) => {
    const options = { model: 'IntParent', preloadOpts: { ...newest, ...extra } }
    for (const parents of [small, large, [...small, ...large]]) {
      const { result, rows, event } = await costOf(() =>
        each(parents, (key) => loadAssoc({ key }, 'labels', options)),
      )
      expect(result.map((labels) => labels.map(({ id }) => id))).toEqual(parents.map(newestIds))
      expect(event.route).toBe(route)
      expect(rows).toBeLessThan(300)
    }
  })

  const visible = filtered(prisma, { deleted: false })
  const first = { client: visible, one: true, preloadOpts: { orderBy: { id: 'desc' } } }
  // Each parent's newest child is deleted.
  const newestVisible = large.map((parent) => newestIds(parent)[1])
  it.each([
    [
      'loadManyBy with "one"',
      newestVisible,
      async (userId) => (await loadManyBy('Comment', { userId }, first)).id,
    ],
    [
      'the end of a path',
      newestVisible,
      (userId) => loadAssoc({ userId }, 'user.comments', ({ id }) => id, { ...first, model: 'Profile' }),
    ],
    [
      'existsAssoc',
      large.map(() => true),
      (id) => existsAssoc({ id }, 'comments', { client: visible, model: 'User' }),
    ],
  ])('are not read for %s, behind a soft-delete extension', async (_, expected, load) => {
    const { result, rows } = await costOf(() => each(large, load))
    expect(result).toEqual(expected)
    expect(rows).toBeLessThanOrEqual(isRaw ? 3 * large.length : budgetFor(6, 1))
  })

  it('are not read for a count over an implicit many-to-many relation', async () => {
    const { result, rows, queries } = await costOf(() =>
      each(large, (key) => countAssoc({ key }, 'labels', { model: 'IntParent' })),
    )
    expect([result, rows, queries]).toEqual([large.map(() => MANY), 6, 1])
  })

  it('are not read for the parent that a cursor in a loose order belongs to, or for the others', async () => {
    const preloadOpts = { orderBy: { text: 'asc' }, cursor: { id: 10_001 }, take: 1 }
    const { result, rows } = await costOf(() =>
      each([1, ...large], (id) => loadAssoc({ id }, 'comments', { model: 'User', preloadOpts })),
    )
    expect(result.map((page) => page.map(({ id }) => id))).toEqual([[10_001], ...large.map(() => [])])
    expect(rows).toBeLessThanOrEqual(FEW + 1)
  })

  it.each(['asc', 'desc'])('are not read for a later page among equal times, %s', async (at) => {
    for (const parents of [[11], large]) {
      const records = parents.map((id) => ({ id }))
      const { read } = connectionOf('Calendar.events', records, { preloadOpts: { orderBy: { at } } }, config)
      const first = await costOf(() => read({ first: 3 }))
      const second = await costOf(() => read({ first: 3, after: first.result[0].pageInfo.endCursor }))
      expect(second.result[0].nodes.map(({ id }) => id)).toEqual([110_004, 110_005, 110_006])
      expect(second.result[0].pageInfo).toMatchObject({ hasNextPage: true, hasPreviousPage: true })
      expect(first.rows).toBeLessThanOrEqual(budgetFor(parents.length, 4))
      expect(second.rows).toBeLessThanOrEqual(parents.length === 1 ? 20 : budgetFor(6, 4))
    }
  })
})

it('breaks ties by rising id under a falling order, wherever a scan or a page ends', async () => {
  for (const [take, skip] of [
    [3, 0],
    [-3, 1],
    [1, 170],
    [2, 1],
  ]) {
    for (const orderBy of [
      { postId: 'desc' },
      [{ deleted: 'desc' }, { postId: 'desc' }],
      { userId: 'desc' },
    ]) {
      const parents = [...small, 11, 12].map((id) => ({ id }))
      const preloadOpts = {
        where: { AND: [untranslated], userId: { lt: 13 } },
        orderBy,
        take,
        skip,
        select: { id: true },
      }
      expect(
        await each(parents, (parent) => loadAssoc(parent, 'comments', { model: 'User', preloadOpts })),
      ).toEqual(await shares(prisma, 'User.comments', parents, preloadOpts))
    }
  }
})

it('gives each parent its page when scans run out of budget', async () => {
  const everyone = [...range(40, 20), ...small, 11, 12].map((id) => ({ id }))
  const args = fc.record({
    where: whereOf('comment').map((where) => ({ NOT: { id: { gt: 130_000 } }, AND: [untranslated, where] })),
    orderBy: looseOrderOf('comment'),
    take: fc.constantFrom(1, 13, -2, -20),
    skip: fc.constantFrom(0, 0, 5),
  })
  const reasons = new Set()
  await fc.assert(
    fc.asyncProperty(
      fc.shuffledSubarray(everyone, { minLength: 44 }),
      fc.integer({ min: 2, max: 48 }),
      args,
      fc.boolean(),
      async (some, count, preloadOpts, isBatch) => {
        const parents = [...some.filter(({ id }) => id < 20), ...some.filter(({ id }) => id >= 20)].slice(
          0,
          count,
        )
        const options = { client: isBatch ? inBatch(prisma) : prisma, model: 'User', preloadOpts }
        const { result, event } = await costOf(() =>
          each(parents, (parent) => loadAssoc(parent, 'comments', options)),
        )
        expect(result).toEqual(await shares(prisma, 'User.comments', parents, preloadOpts))
        reasons.add(event.reason)
      },
    ),
    { ...runs(25), numRuns: Math.max(25, runs(25).numRuns) },
  )
  expect(reasons.size).toBe(2)
})
