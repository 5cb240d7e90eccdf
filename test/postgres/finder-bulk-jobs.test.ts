// Jobs that already work in bulk get no report, and loops that resemble them still do.
import fc from 'fast-check'
import { autobatchClient, createAssoc, findNPlusOne } from 'prisma-assoc'
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { BLANK_POST, range } from '../support/seed.js'
import { sitesIn } from '../support/sites.js'
import { turns } from '../support/turns.js'

const { prisma: plain } = await openDatabase()
const db = autobatchClient(plain)
const { countAssoc, loadAssoc, preloadAssoc } = createAssoc({ client: db })
const siteOf = sitesIn(import.meta.filename)
const repeatsOf = async (job, options) => (await findNPlusOne(job, options)).repeats

/** User `n` has the manager `managers[n - 1]`, and post `n` the owner `owners[n - 1]`. */
async function fill(managers, owners) {
  await plain.$executeRaw`TRUNCATE "User", blog_posts`
  const row = (id) => ({ id, tenant: (id % 2) + 1, deleted: false })
  const user = (managerId, n) => ({ ...row(n + 1), email: `${n}`, name: '', secret: '', managerId })
  await plain.user.createMany({ data: managers.map(user) })
  await plain.post.createMany({ data: owners.map((userId, n) => ({ ...BLANK_POST, ...row(n + 1), userId })) })
  const all = (model) => model.findMany({ orderBy: { id: 'asc' } })
  return { users: await all(plain.user), posts: await all(plain.post) }
}

async function expectQuiet(job, leastQueries, options) {
  const { repeats, queries } = await findNPlusOne(job, options)
  expect(repeats).toEqual([])
  expect(queries).toBeGreaterThanOrEqual(leastQueries)
}

describe('a job that reads pages', () => {
  let users, posts
  // The pages of 100 have 1, 7, 3, 20, 20 and 2 owners.
  const owners = range(550, 0).map((n) => (n % [1, 7, 3, 20, 20, 2][Math.floor(n / 100)]) + 1)
  const refill = async () => ({ users, posts } = await fill(Array(20).fill(null), owners))
  beforeAll(refill)

  const page = { orderBy: { id: 'asc' }, take: 100 }
  const pagers = {
    keyset: (last) => db.post.findMany({ ...page, where: { id: { gt: last?.id ?? 0 } } }),
    'a cursor that the first page lacks': (last) =>
      db.post.findMany({ ...page, ...(last && { cursor: { id: last.id }, skip: 1 }) }),
    'a cursor, backwards': (last) =>
      db.post
        .findMany({ ...page, take: -100, ...(last && { cursor: { id: last.id }, skip: 1 }) })
        .then((rows) => rows.toReversed()),
    'a keyset that asks for one row more': (last) =>
      db.post
        .findMany({ ...page, take: 101, where: { id: { gt: last?.id ?? 0 } } })
        .then((rows) => rows.slice(0, 100)),
    'a keyset of two columns': (last) =>
      db.post.findMany({
        ...page,
        where: last && { OR: [{ likes: { gt: last.likes } }, { likes: last.likes, id: { gt: last.id } }] },
      }),
  }
  async function eachPage(read, work) {
    for (let last, rows; (rows = await read(last)).length > 0; last = rows.at(-1)) await work(rows)
  }
  const bodies = {
    preloadAssoc: (rows) => preloadAssoc(rows, 'user'),
    'an in list': (rows) =>
      db.user.findMany({ where: { id: { in: [...new Set(rows.map(({ userId }) => userId))] } } }),
    'merged calls': (rows) => each(rows, ({ userId }) => db.user.findUnique({ where: { id: userId } })),
  }

  describe.each(Object.keys(pagers))('by %s', (pager) => {
    it.each(Object.keys(bodies))('may follow each with %s', (body) =>
      expectQuiet(() => eachPage(pagers[pager], bodies[body]), 13, { threshold: 2 }),
    )
  })

  it('may preload for equal chunks of a list', () =>
    expectQuiet(async () => {
      for (const n of range(6, 0)) await preloadAssoc(posts.slice(n * 100, n * 100 + 100), 'user')
    }, 6))

  it.each([
    ['the same filter', () => undefined],
    ['a filter on the time', (round) => ({ createdAt: { lt: new Date(1000 + round) } })],
  ])('may empty a table with %s', async (_, where) => {
    onTestFinished(refill)
    const job = async () => {
      for (
        let round = 0, rows;
        (rows = await db.post.findMany({ where: where(round++), take: 100 })).length > 0;
      )
        await db.post.deleteMany({ where: { id: { in: rows.map(({ id }) => id) } } })
    }
    await expectQuiet(job, 13, { threshold: 2, writes: true })
    expect(await plain.post.count()).toBe(0)
  })

  it.each([
    ['offset', (n) => ({ ...page, skip: n * 100 })],
    ['a range of ids', (n) => ({ where: { id: { gte: n * 100, lt: n * 100 + 100 } } })],
    ['a closed range of ids', (n) => ({ where: { id: { gte: n * 100, lte: n * 100 + 99 } } })],
    [
      'chunks of two columns',
      (n) => ({
        where: { OR: posts.slice(n * 25, n * 25 + 25).map(({ id, likes }) => ({ id, likes: likes + n })) },
      }),
    ],
  ])('may read by %s, side by side', (_, argsOf) =>
    expectQuiet(() => each(range(5, 0), (n) => db.post.findMany(argsOf(n))), 5, { threshold: 2 }),
  )

  it.each([
    ['keyset', (id) => ({ ...page, take: 3, where: { id: { gt: id } } })],
    ['keyset, two at a time', (id) => ({ ...page, take: 2, where: { id: { gt: id } } })],
    ['cursor', (id) => ({ ...page, take: 3, cursor: { id }, skip: 1 })],
    ['offset', (skip) => ({ ...page, take: 3, skip })],
    ['a range of ids', (id) => ({ where: { id: { gt: id, lte: id + 20 } } })],
  ])('is reported for reading the rows after each row by %s', async (_, argsOf) => {
    const job = async () => {
      for (const id of range(6)) await db.post.findMany(argsOf(id))
    }
    expect(await repeatsOf(job)).toMatchObject([{ count: 6 }])
  })

  it('is reported for a loop inside each page, with its whole count', async () => {
    const job = () =>
      eachPage(pagers.keyset, async (rows) => {
        for (const { id } of rows.slice(0, 3)) await db.comment.count({ where: { postId: id } })
      })
    expect(await repeatsOf(job)).toMatchObject([{ model: 'Comment', count: 18 }])
  })

  it('is reported for paging through the rows of each parent', async () => {
    const job = async () => {
      for (const { id: userId } of users.slice(0, 3))
        await eachPage(
          (last) => db.post.findMany({ ...page, take: 50, where: { userId, id: { gt: last?.id ?? 0 } } }),
          () => {},
        )
    }
    expect(await repeatsOf(job)).toMatchObject([{ model: 'Post' }])
  })

  it('is reported for reading the same first page between writes, or one row at a time', async () => {
    onTestFinished(refill)
    const same = async () => {
      for (const id of range(4)) {
        await db.post.findMany({ ...page, take: 5 })
        await db.post.update({ where: { id }, data: { likes: id } })
      }
    }
    const singly = async () => {
      for (let n = 0; n < 4; n++) {
        const [{ id }] = await db.post.findMany({ ...page, take: 1 })
        await db.post.delete({ where: { id } })
      }
    }
    for (const job of [same, singly]) expect(await repeatsOf(job)).toMatchObject([{ count: 4 }])
  })

  it('is reported for a lookup of each parent, though each parent has a list as long as a chunk', async () => {
    const job = async () => {
      for (const id of range(4)) {
        await preloadAssoc(posts.slice(id * 10, id * 10 + 10), 'comments')
        await db.user.findUnique({ where: { id } })
      }
    }
    expect(await repeatsOf(job)).toMatchObject([{ model: 'User', count: 4 }])
  })
})

describe('a recursive export of a tree', () => {
  const even = range(40).map((id) => (id === 1 ? null : Math.floor((id + 1) / 3)))
  const uneven = [null, 1, 1, 1, 2, 2, 3, 5, 5, 5, 7, 8, 8, 12, 12, 14]
  const inTurn = async (items, job) => {
    const results = []
    for (const item of items) results.push(await job(item))
    return results
  }
  const exports = {
    'plain calls': async function read(id, map) {
      const user = await db.user.findUnique({ where: { id } })
      const below = await db.user.findMany({ where: { managerId: id }, orderBy: { id: 'asc' } })
      const reports = await map(below, (report) => read(report.id, map))
      return { user, reports, posts: await db.post.findMany({ where: { userId: id } }) }
    },
    'included ids': async function read(id, map) {
      const include = { reports: { select: { id: true }, orderBy: { id: 'asc' } } }
      const user = await db.user.findUnique({ where: { id }, include })
      const reports = await map(user.reports, (report) => read(report.id, map))
      return { user, reports, posts: await db.post.findMany({ where: { userId: id } }) }
    },
    loads: async function read(id, map) {
      const options = { model: 'User', preloadOpts: { orderBy: { id: 'asc' } } }
      const reports = await map(await loadAssoc({ id }, 'reports', options), (report) => read(report.id, map))
      return { reports, posts: await loadAssoc({ id }, 'posts', options) }
    },
  }

  describe.each(Object.entries({ even, uneven }))('that is %s', (_, managers) => {
    it.each(Object.keys(exports))('with %s is reported until it follows the advice', async (name) => {
      await fill(managers, range(managers.length))
      const before = await findNPlusOne(() => exports[name](1, inTurn))
      const after = await findNPlusOne(() => exports[name](1, each))
      expect(before.repeats.map(({ model }) => model)).toEqual(expect.arrayContaining(['User', 'Post']))
      expect(after).toMatchObject({ result: before.result, repeats: [] })
      expect(after.queries).toBeLessThan(before.queries * 0.7)
    })
  })

  it('does not hide a loop over its nodes', async () => {
    await fill(even, [])
    const job = async () => {
      await exports['plain calls'](1, each)
      for (const userId of range(4)) await db.comment.count({ where: { userId } })
    }
    expect(await repeatsOf(job)).toMatchObject([{ model: 'Comment', count: 4 }])
  })
})

describe('counts for each status', () => {
  const count = (user, where) => countAssoc(user, 'posts', { preloadOpts: { where } })
  const STATUSES = ['DRAFT', 'LIVE', 'ARCHIVED']

  it('are no repeat when each is one batch for all parents', async () => {
    const { users } = await fill([null, null, null, null], [1, 2, 2])
    const job = () => each(users, (user) => each(STATUSES, (status) => count(user, { status })))
    expect(await findNPlusOne(job)).toEqual({
      result: [1, 2, 0, 0].map((live) => [0, live, 0]),
      queries: 3,
      repeats: [],
    })
    const merged = (userId) => each([1, 2, 3], (gt) => db.post.count({ where: { userId, likes: { gt } } }))
    await expectQuiet(() => each(range(4), merged), 3)
  })

  it('are a repeat in a loop over the parents, over another key, or over many values', async () => {
    const { users } = await fill([null, null, null, null], [])
    const loop = (items, job) => async () => {
      for (const item of items) await job(item)
    }
    const jobs = [
      loop(range(4), (userId) => each(STATUSES, (status) => db.post.count({ where: { userId, status } }))),
      loop(range(4), (reviewerId) => each(users, (user) => count(user, { reviewerId }))),
      loop(range(20), (likes) => each(users, (user) => count(user, { likes }))),
    ]
    const counts = []
    for (const job of jobs) counts.push((await repeatsOf(job)).map(({ count }) => count))
    expect(counts).toEqual([[4], [4], [20]])
  })
})

describe('a loop is not missed', () => {
  const preloadEach = (rounds) => async () => {
    for (const records of rounds) await preloadAssoc(records, 'user')
  }

  it('when its rounds have the same owners in another order', async () => {
    const { posts } = await fill([2, 1], [1, 2])
    const rounds = range(20).map((n) => (n % 2 ? posts : posts.toReversed()))
    expect(await findNPlusOne(preloadEach(rounds))).toMatchObject({ queries: 20, repeats: [{ count: 20 }] })
  })

  it('whatever a small fixture holds', async () => {
    const id = fc.integer({ min: 1, max: 3 })
    const three = (item) => fc.array(item, { minLength: 3, maxLength: 3 })
    const rounds = fc.array(fc.shuffledSubarray([0, 1, 2], { minLength: 1 }), {
      minLength: 20,
      maxLength: 20,
    })
    const property = fc.asyncProperty(
      three(fc.option(id)),
      three(id),
      rounds,
      async (managers, owners, rounds) => {
        const { posts } = await fill(managers, owners)
        const job = preloadEach(rounds.map((round) => round.map((n) => posts[n])))
        expect(await repeatsOf(job)).toMatchObject([{ count: 20 }])
      },
    )
    await fc.assert(property, {
      seed: Number(process.env.TEST_SEED ?? 1),
      numRuns: 100 * Number(process.env.TEST_RUNS ?? 1),
    })
  })

  it.each([
    ['undefined', (id) => ({ title: id % 2 ? undefined : 'Note' })],
    ['absent', (id) => (id > 2 ? { title: 'Note' } : {})],
  ])('when an argument is %s in some rounds', async (_, more) => {
    const job = async () => {
      for (const userId of range(4)) await db.post.findMany({ where: { userId, ...more(userId) } })
    }
    expect(await repeatsOf(job)).toMatchObject([{ count: 4 }])
  })

  it('though different questions from one line are no loop', () =>
    expectQuiet(
      () =>
        each([{ published: true }, { status: 'LIVE' }, { likes: 0 }], (where) =>
          db.post.count({ where: { tenant: 1, ...where } }),
        ),
      3,
    ))

  const createHelper = (setUpAt) => {
    let calls = 0
    return async (postId) => {
      if (++calls === setUpAt) await turns(2)
      return db.comment.count({ where: { postId } }) // helper
    }
  }

  it.each([1, 2, 3])('when its helper awaits a set-up in call %i of 3', async (setUpAt) => {
    const helper = createHelper(setUpAt)
    const job = async () => {
      for (const id of range(3)) await helper(id) // loop
    }
    const repeats = await repeatsOf(job)
    expect(repeats).toMatchObject([{ count: 3 }])
    expect(repeats[0].stack.slice(0, 2)).toEqual(['helper', 'loop'].map(siteOf))
  })

  it('though such a helper may be called once from each of three lines', () => {
    const helper = createHelper(1)
    const job = async () => {
      await helper(1)
      await helper(2)
      await helper(3)
    }
    return expectQuiet(job, 3, { threshold: 2 })
  })
})
