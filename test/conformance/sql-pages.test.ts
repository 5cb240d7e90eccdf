import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { atLeast, looseOrderOf, runs, whereOf } from '../support/arbitraries.js'
import { filtered, openDatabase, target } from '../support/database.js'
import { getDelegate, each, RELATIONS, shares } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'

const { prisma, sent } = await openDatabase()
const { users } = await seed(prisma)
const events = []
const { loadAssoc } = createAssoc({ client: prisma, onBatch: (event) => events.push(event) })

/** Checks the pages against the oracle, and that one statement found them. */
async function check(path, preloadOpts, client = prisma) {
  const [model, name] = path.split('.')
  const parents = await prisma[getDelegate(model)].findMany({ take: 8 })
  let loaded
  const statements = await sent(async () => {
    loaded = await each(parents, (parent) => loadAssoc(parent, name, { client, model, preloadOpts }))
  })
  expect(loaded).toEqual(await shares(client, path, parents, preloadOpts))
  expect(events.at(-1)).toMatchObject({ route: 'sql' })
  expect(events.at(-1).reason).toBeUndefined()
  expect(statements).toHaveLength(1)
  return statements
}

describe.runIf(target.prisma === 7)('one statement of raw SQL', () => {
  it('gives each parent its page, for any filter and order on the target’s columns', async () => {
    const paths = [
      'User.posts',
      'User.posts',
      'User.reviewed',
      'Post.comments',
      'Order.lines',
      'User.memberships',
    ]
    const linked = ['Tag.posts', 'Post.tags', 'User.followers', 'User.following']
    const cases = fc.constantFrom(...paths, ...linked).chain((path) =>
      fc.tuple(
        fc.constant(path),
        fc.record({
          where: whereOf(RELATIONS[path].target),
          orderBy: looseOrderOf(RELATIONS[path].target),
          take: fc.constantFrom(1, 2, 3, -1, -2),
          skip: fc.constantFrom(0, 0, 1),
        }),
      ),
    )
    await fc.assert(
      fc.asyncProperty(cases, fc.boolean(), async ([path, args], isFiltered) => {
        fc.pre(!JSON.stringify(args).includes('"not":{"not"'))
        await check(path, args, isFiltered ? filtered(prisma, { deleted: false }) : prisma)
      }),
      runs(250),
    )
  })

  it('gives each parent its page, for filters on the target’s relations', async () => {
    const leadsTo = {
      user: ['manager', 'reports', 'followers', 'following', 'profile', 'posts', 'memberships', 'stats'].map(
        (name) => `User.${name}`,
      ),
      post: ['Post.user', 'Post.reviewer', 'Post.comments', 'Post.tags'],
      comment: ['Comment.post', 'Comment.user'],
      line: ['Line.order'],
      order: ['Order.lines'],
      tag: ['Tag.posts'],
    }
    const filterOn = (model, depth) => {
      if (depth === 0 || !leadsTo[model]) return whereOf(model)
      const related = fc.constantFrom(...leadsTo[model]).chain((path) => {
        const name = path.split('.')[1]
        const tests =
          /[^t]s$|ts$|ing$/.test(name) && name !== 'stats'
            ? ['some', 'some', 'none', 'every']
            : ['is', '', '', 'isNot']
        return fc
          .tuple(fc.constantFrom(...tests), filterOn(RELATIONS[path].target, depth - 1))
          .map(([test, where]) => ({ [name]: test ? { [test]: where } : where }))
      })
      const beside = fc
        .tuple(fc.constantFrom('AND', 'OR', 'OR', 'NOT'), related, whereOf(model))
        .map(([name, ...parts]) => ({ [name]: parts }))
      return fc.oneof(related, beside, ...(depth < 2 ? [whereOf(model), whereOf(model)] : []))
    }
    const cases = fc
      .constantFrom('User.posts', 'Post.comments', 'Order.lines', 'Post.tags', 'User.followers')
      .chain((path) => fc.tuple(fc.constant(path), filterOn(RELATIONS[path].target, 2)))
    let picked = 0
    await fc.assert(
      fc.asyncProperty(cases, async ([path, where]) => {
        const [model, name] = path.split('.')
        const parents = await prisma[getDelegate(model)].findMany({ take: 8 })
        const preloadOpts = { where, take: 2 }
        const loaded = await each(parents, (parent) => loadAssoc(parent, name, { model, preloadOpts }))
        expect(loaded).toEqual(await shares(prisma, path, parents, preloadOpts))
        const { route, reason } = events.at(-1)
        if (route === 'sql') picked++
        expect(reason).toBeUndefined()
      }),
      runs(150),
    )
    expect(picked).toBeGreaterThan(atLeast(40))
  })

  it('sends every value as a parameter', async () => {
    const title = "'; DROP TABLE blog_posts; --"
    const where = {
      title: { not: title, notIn: [title] },
      NOT: { body: { contains: title } },
      likes: { lt: 98765 },
    }
    const [picking] = await check('User.posts', { where, take: 54321 })
    expect(picking).not.toMatch(/DROP|98765|54321/)
  })

  it('leaves a filter that Prisma refuses to Prisma, though no row matches', async () => {
    for (const where of [
      { likes: { contains: '1' } },
      { likes: null },
      { status: { lt: 'LIVE' } },
      { likes: '7' },
      { createdAt: { gt: '2024-02-30T00:00:00Z' } },
      { createdAt: { lt: '2024-01-01T24:00:00Z' } },
    ]) {
      const preloadOpts = { where: { ...where, id: -1 }, take: 1 }
      await expect(each(users, (user) => loadAssoc(user, 'posts', { preloadOpts }))).rejects.toMatchObject({
        name: 'PrismaClientValidationError',
      })
    }
  })

  describe.runIf(target.provider === 'postgresql')('on PostgreSQL', () => {
    it.each([
      { contains: 'POST 1' },
      { equals: 'pOst _' },
      { startsWith: 'p', not: { endsWith: 'T 2' } },
      { in: ['POST 3', 'post 4'] },
      { notIn: ['POST 3'], gt: 'POST 1' },
      { not: 'POST 5' },
    ])('ignores case in %o', async (filter) => {
      expect(
        await check('User.posts', { where: { title: { ...filter, mode: 'insensitive' } }, take: 2 }),
      ).toHaveLength(1)
    })

    it('tests arrays', async () => {
      const calendars = await prisma.calendar.createManyAndReturn({ data: range(3).map((id) => ({ id })) })
      await prisma.event.createMany({
        data: range(30).map((id) => ({
          id,
          at: new Date(0),
          calendarId: (id % 3) + 1,
          ...(id % 7 > 0 && {
            labels: ['a', 'b,"c"', 'd'].slice(id % 4),
            ranks: [id % 2, id % 5],
            states: ['DRAFT', 'LIVE'].slice(id % 2, id % 5),
          }),
        })),
      })
      for (const where of [
        { labels: { has: 'b,"c"' } },
        { NOT: { labels: { has: 'a' } } },
        { ranks: { hasEvery: [1, 4] } },
        { ranks: { hasSome: [3, 4] }, states: { has: 'LIVE' } },
      ]) {
        const all = await prisma.event.findMany({ where, orderBy: { id: 'asc' } })
        const loaded = await each(calendars, (calendar) =>
          loadAssoc(calendar, 'events', { model: 'Calendar', preloadOpts: { where, take: 2 } }),
        )
        expect(loaded).toEqual(
          calendars.map(({ id }) => all.filter((row) => row.calendarId === id).slice(0, 2)),
        )
        expect(events.at(-1)).toMatchObject({ route: 'sql', queries: 2 })
      }
    })
  })
})

it('reads a long list that many loads share as it is at each call', async () => {
  const ids = range(100, 1000)
  const preloadOpts = { where: { id: { in: ids } }, select: { id: true } }
  const load = (user) => loadAssoc(user, 'posts', { preloadOpts })
  const loads = [load(users[1]), load(users[2])]
  ids[50] = 1
  loads.push(load(users[1]))
  ids[50] = 2
  loads.push(load(users[1]), load(users[2]))
  ids[50] = 1050
  loads.push(load(users[2]))
  events.length = 0
  expect(await Promise.all(loads)).toEqual([[], [], [{ id: 1 }], [], [{ id: 2 }], []])
  expect(events.map(({ keys }) => keys).sort()).toEqual([1, 2, 2])
})
