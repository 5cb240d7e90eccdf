import { AsyncLocalStorage } from 'node:async_hooks'
import { inspect, isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { autobatch, autobatchClient, autobatchSchema, createAssoc } from 'prisma-assoc'
import { describe, expect, it, vi } from 'vitest'
import { argumentsOf, atLeast, hasOrder, runs, whereOf } from '../support/arbitraries.js'
import { filtered, openDatabase, PAGE_STATEMENTS, target } from '../support/database.js'
import { extended, FILTERS, OTHERS, stacks } from '../support/extensions.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { each, unordered } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'
import { signal, turns } from '../support/turns.js'

const { prisma, sent, connect, Prisma, PrismaClient } = await openDatabase()
const { users, posts } = await seed(prisma)
// Its foreign key dangles.
await prisma.post.create({ data: { ...posts[0], meta: undefined, id: 41, userId: 9 } })
const client = autobatchClient(prisma)
const ids = range(9)
const orderBy = { id: 'asc' }

const CONDITIONS = {
  plain: (n) => ({ userId: n }),
  equals: (n) => ({ userId: { equals: n } }),
  relation: (n) => ({ user: { id: n } }),
  is: (n) => ({ user: { is: { id: n, deleted: false } } }),
  several: (n) => ({ userId: n, published: n % 2 === 0, tenant: 1 }),
  text: (n) => ({ title: `Post ${n}` }),
  time: (n) => ({ createdAt: new Date(Date.UTC(2024, 0, n)), status: 'LIVE' }),
  AND: (n) => ({ AND: [{ reviewerId: n }] }),
}
const NESTED = [
  { comments: { orderBy, take: 2 } },
  { comments: { orderBy, skip: 1, select: { text: true, id: true } } },
  { comments: { orderBy, cursor: { id: 30 }, where: { deleted: false } } },
  { comments: { orderBy, distinct: ['tenant'] } },
  { _count: { select: { comments: true } } },
  { user: { select: { _count: true } } },
]
const ODD = [
  ...NESTED.map((include) => ({ include })),
  { select: {} },
  { select: { id: false } },
  { omit: { userId: undefined } },
  { omit: { userId: true, id: true } },
  { relationLoadStrategy: 'sideways' },
]
const SPELLINGS = ['u1@example.com', 'U1@example.com', 'u1@example.com ', 'u2@example.com', 'U9@example.com']
const selectionOf = ({ select, include, omit, relationLoadStrategy }) =>
  Object.fromEntries(
    Object.entries({ select, include, omit, relationLoadStrategy }).filter(([, value]) => value),
  )
const READS = {
  findMany: ({ post }, where, args) => post.findMany({ ...args, where }),
  findFirst: ({ post }, where, args) =>
    post.findFirst({ ...selectionOf(args), where, skip: args.skip, orderBy: [{ likes: 'desc' }, orderBy] }),
  findFirstOrThrow: ({ post }, where, args) =>
    post.findFirstOrThrow({ ...selectionOf(args), where, orderBy, take: -1 }),
  findUnique: ({ post }, where, args, n) =>
    post.findUnique({ ...selectionOf(args), where: { id: n, OR: where.OR } }),
  findUniqueOrThrow: ({ post }, _, args, n) =>
    post.findUniqueOrThrow({ ...selectionOf(args), where: { id: typeof n === 'number' ? n * 6 : n } }),
  'compound key beside its column': ({ membership }, _, __, n) =>
    membership.findUnique({ where: { userId: n % 2 ? n : 1, userId_teamId: { userId: n, teamId: 1 } } }),
  'look-alike keys': ({ user }, _, __, n) => user.findUnique({ where: { email: SPELLINGS[n % 5] ?? n } }),
  fluent: ({ post }, _, __, n) => post.findUnique({ where: { id: n } }).comments({ orderBy, take: 2 }),
  'fluent twice': ({ post }, where) => post.findFirst({ where, orderBy }).reviewer().profile(),
  count: ({ post }, where, { take, skip }) => post.count({ where, take, skip }),
  'count from a cursor': ({ post }, where, { take, skip, cursor, orderBy }) =>
    post.count({ where, take, skip, cursor, orderBy }),
  'aggregate of a page': ({ post }, where, { take, skip, cursor, orderBy }) =>
    post.aggregate({
      where,
      take,
      skip,
      cursor,
      orderBy,
      _count: true,
      _sum: { id: true },
      _min: { price: true },
    }),
  'count by fields': ({ post }, where) => post.count({ where, select: { _all: true, score: true } }),
  aggregate: ({ post }, where) =>
    post.aggregate({ where, _count: true, _sum: { likes: true }, _max: { createdAt: true } }),
}
const withOdd = ({ where, orderBy, take, skip, cursor }, odd) => ({
  where,
  orderBy,
  take,
  skip,
  cursor,
  ...odd,
})
const family = fc.record({
  read: fc.constantFrom(...Object.keys(READS), 'findMany', 'findMany', 'findUnique', 'findFirst'),
  condition: fc.constantFrom(...Object.keys(CONDITIONS)),
  args: fc.oneof(
    argumentsOf('post'),
    fc
      .tuple(argumentsOf('post'), fc.constantFrom(...ODD, { distinct: [], orderBy }))
      .map(([args, odd]) => withOdd(args, odd)),
  ),
  where: fc.option(whereOf('post'), { nil: {}, freq: 2 }),
})
const value = fc.oneof(
  { arbitrary: fc.constantFrom(...ids), weight: 9 },
  fc.constantFrom('3', 1.5, null, 2 ** 40),
)
const call = fc.oneof(
  { arbitrary: fc.record({ family: fc.nat(1), value }), weight: 7 },
  fc.record({ write: fc.integer({ min: 1, max: 40 }) }),
)

function start(db, families, { family, value, write }) {
  if (write) return db.post.updateMany({ where: { id: write }, data: { likes: { increment: 1 }, userId: 1 } })
  const { read, condition, args, where } = families[family]
  const own = CONDITIONS[condition](value)
  const result = READS[read](db, { ...where, ...own }, args, value)
  return read === 'findMany' && !hasOrder(args) ? result.then(unordered) : result
}
const outcomeOf = (promise) =>
  promise.then(
    (value) => ({ value }),
    ({ name, code, message }) => ({ name, code, message: message.trim().split('\n').at(-1) }),
  )
async function restore(calls) {
  for (const { write: id } of calls.filter(({ write }) => write))
    await prisma.post.update({
      where: { id },
      data: { likes: posts[id - 1].likes, userId: posts[id - 1].userId },
    })
}

it('gives calls made side by side what they get one by one, and keeps to the bound on statements', async () => {
  // A cache would answer the second run from the first, and a `take` would be given to a `findUnique`.
  const styles = {
    ...FILTERS,
    'drop rows': OTHERS['drop rows'],
    'cap take': OTHERS['cap take'],
    'only findMany': 1,
  }
  let saved = 0
  await fc.assert(
    fc.asyncProperty(
      fc.tuple(family, family),
      fc.array(call, { minLength: 2, maxLength: 10, size: 'max' }),
      stacks(styles).map((stack) => stack.slice(1)),
      stacks(styles).map((stack) => stack.slice(1)),
      fc.boolean(),
      async (families, calls, before, after, isTransaction) => {
        // Only in a transaction do calls that are not awaited have an order on every database.
        if (!isTransaction) calls = calls.filter(({ write }) => !write)
        // The database's own refusal would end a transaction at another call in each run.
        if (isTransaction) calls = calls.filter(({ value }) => value !== 2 ** 40)
        const run = async (db, job) => {
          let outcomes
          const all = async (db) => void (outcomes = await job((one) => outcomeOf(start(db, families, one))))
          const statements = await sent(() =>
            isTransaction ? db.$transaction(all, { timeout: 60_000 }) : all(db),
          )
          await restore(calls)
          return { outcomes, statements: statements.length }
        }
        // Two writes side by side have no order between them, so they go to different rows.
        calls = calls.filter(
          (one, n) => !one.write || calls.findIndex(({ write }) => write === one.write) === n,
        )
        // One hook would delay reads alone, and so change the order of the calls. The others would widen a write.
        const steady = (stack) =>
          calls.some(({ write }) => write)
            ? stack.filter((style) => !/drop rows|widen|replace AND/.test(style))
            : stack
        const plain = extended(prisma, steady([...before, ...after]))
        const alone = await run(plain, async (make) => {
          const outcomes = []
          for (const one of calls) outcomes.push(await make(one))
          return outcomes
        })
        const merging = extended(autobatchClient(extended(prisma, steady(before))), steady(after))
        const merged = await run(merging, (make) => each(calls, make))
        const together = await run(plain, (make) => each(calls, make))
        const endsMerging = ({ write, family }) =>
          write || (isTransaction && target.prisma < 7 && families[family].read.endsWith('OrThrow'))
        // Beside such a call, a transaction's calls are Prisma's batch, less any `findUnique` that it would mix up or fail.
        // So a call gets what the plain client gives it among all calls, among the valid ones, or beside those alone.
        async function expectedAt(n) {
          const isMet = ({ outcomes }) => isDeepStrictEqual(merged.outcomes[n], outcomes[n])
          if (isMet(alone) || !calls.some(endsMerging)) return alone.outcomes[n]
          for (const isMade of [
            () => true,
            (m) => alone.outcomes[m].name !== 'PrismaClientValidationError',
            (m) => m === n || endsMerging(calls[m]),
          ]) {
            const among = await run(plain, (make) => each(calls, (one, m) => isMade(m) && make(one)))
            if (isMet(among)) return among.outcomes[n]
          }
          return alone.outcomes[n]
        }
        for (const [n, outcome] of merged.outcomes.entries()) expect(outcome).toEqual(await expectedAt(n))
        // Prisma's own batch saves statements where it mixes calls up, fails them all, or moves them past a write.
        const isFair =
          isDeepStrictEqual(together.outcomes, alone.outcomes) && !calls.some(({ write }) => write)
        const hasCursor = families.some(({ args }) => /"cursor"/.test(JSON.stringify(args.include ?? {})))
        const merges = new Set(calls.map(({ family }) => family)).size
        if (isFair && !hasCursor) expect(merged.statements).toBeLessThanOrEqual(together.statements + merges)
        saved += alone.statements - merged.statements
      },
    ),
    runs(150),
  )
  expect(saved).toBeGreaterThan(atLeast(50))
})

it('gives a findUnique whose key Prisma converts what it gets alone', async () => {
  const find = (db, id) => outcomeOf(db.post.findUnique({ where: { id }, select: { id: true } }))
  const keys = [1.5, 2.5, 9999.5]
  const alone = []
  for (const id of keys) alone.push(await find(prisma, id))
  const merging = autobatchClient(prisma)
  expect(await each(keys, (id) => find(merging, id))).toEqual(alone)
})

it('fails only the call whose row has a dangling key, also in a transaction', async () => {
  const find = (db, userId) =>
    outcomeOf(db.post.findMany({ where: { userId }, include: { user: true }, orderBy }))
  const alone = [await find(prisma, 1), await find(prisma, 9)]
  expect(alone[0].value).not.toEqual([])
  expect(await autobatchClient(prisma).$transaction((tx) => each([1, 9], (id) => find(tx, id)))).toEqual(
    alone,
  )
})

describe.each(Object.keys(CONDITIONS))('a condition written as "%s"', (condition) => {
  it.each([
    ['findMany', 1],
    // Only raw SQL can stop at each call's first row, and only for keys that are whole numbers or text.
    ['findFirst', target.prisma === 7 && !/several|time/.test(condition) ? 1 : ids.length],
    ['count', 1],
    ['count by fields', 1],
    ['aggregate', 1],
  ])('answers %s with %i statements', async (read, statements) => {
    const all = (db) => each(ids, (n) => READS[read](db, CONDITIONS[condition](n), { orderBy }))
    const expected = await all(prisma)
    expect(await sent(async () => expect(await all(client)).toEqual(expected))).toHaveLength(statements)
  })
})

/** Checks that calls made together give what each gives alone, to the order of the fields. Gives their statements. */
async function expectAsAlone(values, call, plain = prisma, merging = client) {
  const textOf = (outcome) => inspect(outcome, { depth: null })
  const expected = []
  for (const value of values) expected.push(await outcomeOf(call(plain, value)))
  let outcomes
  const statements = await sent(async () => {
    outcomes = await each(values, (value) => outcomeOf(call(merging, value)))
  })
  expect(outcomes.map(textOf)).toEqual(expected.map(textOf))
  return { statements, outcomes }
}

describe('a call that would read more rows if it merged', () => {
  it.each([
    ['a count with a take', (db, userId) => db.post.count({ where: { userId }, take: 1 })],
    ['a count from a cursor', (db, userId) => db.post.count({ where: { userId }, cursor: { id: 15 } })],
    [
      'an aggregate of a page',
      (db, userId) => db.post.aggregate({ where: { userId }, take: 2, _count: true }),
    ],
    ['a _count', (db, id) => db.user.findFirst({ where: { id }, include: { _count: true } })],
    ['the first by a Boolean', (db, n) => db.post.findFirst({ where: { published: n > 1 }, orderBy })],
    [
      'a nested page beside a filter',
      (db, id) => db.post.findUnique({ where: { id, title: { not: '' } }, include: NESTED[0] }),
    ],
  ])('is sent as it is: %s', async (_, call) => {
    const { statements } = await expectAsAlone([1, 4], call)
    expect(statements.sort()).toEqual((await sent(() => each([1, 4], (n) => call(prisma, n)))).sort())
  })
})

describe('a findUnique that does not merge', () => {
  const comments = { orderBy, distinct: ['tenant'] }

  it.each([
    ['a whole number', (db, id) => db.post.findUnique({ where: { id } }).comments(comments)],
    [
      'text',
      (db, n) => db.user.findUnique({ where: { email: `u${(n % 8) + 1}@example.com` } }).comments(comments),
    ],
  ])('by %s keeps Prisma’s own batch, in a transaction too', async (_, find) => {
    const all = (db) => each(range(50), (n) => find(db, n))
    const { length } = await sent(() => all(prisma))
    expect(length).toBeLessThanOrEqual(2)
    expect((await expectAsAlone(range(50), find)).statements).toHaveLength(length)
    expect(await sent(() => client.$transaction(all))).toHaveLength(length)
  })

  it('has its misses by a text key checked in one statement', async () => {
    const find = (db, n) => db.user.findUnique({ where: { email: `nobody${n}` }, include: { comments } })
    const { length } = await sent(() => each(range(50), (n) => find(prisma, n)))
    expect((await expectAsAlone(range(50), find)).statements).toHaveLength(length + 1)
  })

  it('gets what it gets alone where that batch would err', async () => {
    const include = { comments }
    await expectAsAlone(SPELLINGS, (db, email) => db.user.findUnique({ where: { email }, include }))
    await expectAsAlone(SPELLINGS, (db, email) =>
      db.user.findUniqueOrThrow({ where: { email }, include }).catch(({ code }) => code),
    )
    await expectAsAlone([1, 1.5, '2', 2 ** 40], (db, id) => db.user.findUnique({ where: { id }, include }))
    await expectAsAlone([1, 2], (db, userId) =>
      db.membership.findUnique({
        where: { userId, userId_teamId: { userId: 1, teamId: 1 } },
        include: { user: { include } },
      }),
    )
  })
})

it('merges lists with a _count, unless each counts only its own row’s children', async () => {
  const include = { _count: { select: { comments: true } } }
  const count = async (find) => (await expectAsAlone(range(5), find)).statements.length
  expect(await count((db, userId) => db.post.findMany({ where: { userId }, include, orderBy }))).toBe(1)
  expect(await count((db, id) => db.post.findMany({ where: { id }, include }))).toBe(5)
  const ofParent = (db, userId) =>
    db.post.findMany({ where: { userId }, include: { user: { include } }, orderBy })
  expect(await count(ofParent)).toBe(target.joins ? 5 : 10)
})

it('merges a very long value with a short one', async () => {
  const long = 'Ünï漢'.repeat(125_000)
  const { outcomes } = await expectAsAlone([long, 'Post 1'], (db, title) =>
    db.post.count({ where: { title } }),
  )
  expect(outcomes).toEqual([{ value: 0 }, { value: 6 }])
})

describe('each call gets what it gets alone', () => {
  it('with a nested cursor whose row the nested filter hides', async () => {
    const comments = { orderBy, cursor: { id: 25 }, where: { deleted: false } }
    for (const more of [{}, { title: { not: '' } }]) {
      const find = (db, id) => db.post.findUnique({ where: { id, ...more }, include: { comments } })
      await expectAsAlone([1, 4], find)
    }
  })

  it('where an extension adds a column of the compound key', async () => {
    const find = (db, [own, asked]) =>
      db
        .$extends({
          query: {
            $allOperations: ({ args, query }) => query({ ...args, where: { ...own, ...args.where } }),
          },
        })
        .order.findUnique({ where: { region_number: asked } })
    const us = { region: 'us', number: 1 }
    const tenants = [{ region: 'eu' }, { region: 'us' }, { region: 'US' }].map((own) => [own, us])
    const { outcomes } = await expectAsAlone(tenants, find)
    expect(outcomes.slice(0, 2)).toMatchObject([{ value: null }, { value: us }])
    const misses = range(10, 100).map((number) => [{ number }, { region: 'us', number }])
    expect((await expectAsAlone(misses, find)).statements).toHaveLength(1)
  })

  it('with distinct on Json or on nothing, also in a load', async () => {
    await prisma.post.update({ where: { id: 7 }, data: { meta: Prisma.JsonNull } })
    const { loadAssoc } = createAssoc({ client: prisma })
    for (const distinct of [['meta'], []]) {
      const find = (db, userId) => db.post.findMany({ where: { userId }, distinct, orderBy })
      const { outcomes } = await expectAsAlone([1, 2], find)
      const load = (user) => loadAssoc(user, 'posts', { preloadOpts: { distinct, orderBy } })
      expect(await each(users.slice(0, 2), (user) => outcomeOf(load(user)))).toEqual(outcomes)
    }
  })

  it('with a Decimal under a page with a cursor, also in a load', async () => {
    await prisma.post.update({ where: { id: 4 }, data: { price: '12345678901234567.01' } })
    const args = { cursor: { id: 1 }, take: 3, orderBy, include: { post: true } }
    const { outcomes } = await expectAsAlone([1, 2], (db, userId) =>
      db.comment.findMany({ ...args, where: { userId } }),
    )
    const { loadAssoc } = createAssoc({ client: prisma })
    const load = (user) => loadAssoc(user, 'comments', { preloadOpts: args })
    expect(await each(users.slice(0, 2), (user) => outcomeOf(load(user)))).toEqual(outcomes)
    await prisma.post.update({ where: { id: 4 }, data: { price: posts[3].price } })
  })

  it('with its own order of nested fields', async () => {
    const selects = [
      { id: true, name: true },
      { name: true, id: true },
    ]
    await expectAsAlone([0, 1, 2, 3], (db, n) =>
      db.post.findFirst({ where: { id: n + 1 }, select: { user: { select: selects[n % 2] } } }),
    )
  })

  it('with an undefined that takes the place of the client’s omit', async () => {
    const base = connect({ omit: { post: { userId: true } } })
    const find = (db, userId) => db.post.findMany({ where: { userId }, omit: { userId: undefined }, orderBy })
    await expectAsAlone([1, 2], find, base, autobatchClient(base))
  })

  it.each([
    ['select: {}', (db, userId) => db.post.findMany({ where: { userId }, select: {} })],
    ['select: { id: false }', (db, id) => db.post.findUnique({ where: { id }, select: { id: false } })],
    ['a range on a unique column', (db, id) => db.user.findUnique({ where: { id, email: { gt: '' } } })],
    [
      'an unknown strategy',
      (db, n) => db.post.findFirst({ where: { userId: -n }, relationLoadStrategy: 'sideways' }),
    ],
    [
      'an unknown field of an included row',
      (db, n) => db.post.findFirst({ where: { userId: -n }, include: { user: { select: { nope: true } } } }),
    ],
    ['Prisma.skip as select', (db, id) => db.post.findMany({ where: { id }, select: Prisma.skip ?? 7 })],
    [
      'Prisma.skip as _sum',
      (db, id) => db.post.aggregate({ where: { id }, _count: true, _sum: Prisma.skip ?? 7 }),
    ],
    ['30 February', (db, n) => db.post.count({ where: { createdAt: `2024-02-${29 + n}T00:00:00Z` } })],
  ])('where Prisma refuses %s', async (_, call) => {
    expect((await expectAsAlone([1, 2], call)).outcomes[0]).toMatchObject({
      name: expect.stringMatching(/^Prisma/),
    })
  })

  it('with 300 keys that differ in two columns, in one statement', async () => {
    const find = (db, id) => db.user.findUnique({ where: { id, name: `User ${id}` } })
    expect((await expectAsAlone(range(300), find)).statements).toHaveLength(1)
  })
})

it('merges findUnique by an id or a compound key, with an include, and fluent calls', async () => {
  for (const [read, statements] of [
    [(db, id) => db.post.findUniqueOrThrow({ where: { id } }), 1],
    [(db, userId) => db.membership.findUnique({ where: { userId_teamId: { userId, teamId: 1 } } }), 1],
    [(db, id) => db.user.findUnique({ where: { id }, include: { profile: true } }), 2],
    [(db, id) => db.post.findUnique({ where: { id } }).user(), 2],
  ]) {
    const expected = await each(ids, (id) => read(prisma, id))
    const merged = await sent(async () => expect(await each(ids, (id) => read(client, id))).toEqual(expected))
    expect(merged).toHaveLength(target.joins ? 1 : statements)
  }
})

it('gives each caller rows of its own, and reads its arguments when it starts', async () => {
  const args = { where: { userId: 1 }, orderBy }
  const first = client.post
    .findMany(args)
    .then((rows) => rows.splice(0).map((row) => row.createdAt.setTime(0)))
  const second = client.post.findMany(args).then()
  args.where.userId = 2
  await first
  expect(await second).toEqual(posts.filter(({ userId }) => userId === 1))
})

it('reads the arguments of a call that cannot merge when it starts, in a transaction too', async () => {
  const job = (db) => {
    const args = { where: { id: { gt: 38 } } }
    const count = db.post.count(args).then()
    args.where.id.gt = 0
    return count
  }
  expect([await prisma.$transaction(job), await job(client), await client.$transaction(job)]).toEqual([
    3, 3, 3,
  ])
})

it('refuses a bad value, a bad selection and a miss as Prisma does, for that caller alone', async () => {
  for (const read of [
    (db, n) => db.post.findMany({ where: { userId: n === 3 ? '3' : n }, orderBy }),
    (db, n) => db.user.findUnique({ where: { id: [0, 1, 2, '3', 4.5][n] ?? n } }).then((user) => [user]),
    (db, n) => db.user.findUniqueOrThrow({ where: { id: n } }),
    (db, n) => db.user.findUnique({ where: { name: `User ${n}` } }),
    (db, n) => db.post.findFirst({ where: { userId: -n }, select: { nonsense: true } }),
  ]) {
    const outcome = (db, n) => read(db, n).catch((error) => [error.constructor, error.message])
    const expected = []
    for (const n of range(11)) expected.push(await outcome(prisma, n))
    expect(await each(range(11), (n) => outcome(client, n))).toEqual(expected)
    expect(expected.some((outcome) => typeof outcome[0] === 'function')).toBe(true)
  }
})

it('sends a lone call, one that cannot merge, and those of a $transaction([...]) as they are', async () => {
  for (const job of [
    (db) => db.post.findFirst({ where: { userId: 1 } }),
    (db) => each([1, 2], (gt) => db.post.count({ where: { likes: { gt } } })),
    (db) => db.$transaction([1, 2].map((userId) => db.post.findMany({ where: { userId } }))),
  ])
    expect(await sent(() => job(client))).toEqual(await sent(() => job(prisma)))
})

it('runs each caller’s hooks in its own context, whether they were added before or after', async () => {
  const tenants = new AsyncLocalStorage()
  const byTenant = (db) => filtered(db, () => ({ tenant: tenants.getStore() }))
  const all = (db) =>
    each([1, 2], (tenant) =>
      tenants.run(tenant, () => each(ids, (userId) => db.post.findMany({ where: { userId }, orderBy }))),
    )
  const expected = await all(byTenant(prisma))
  for (const db of [byTenant(client), autobatchClient(byTenant(prisma)), autobatchClient(byTenant(client))])
    expect(await sent(async () => expect(await all(db)).toEqual(expected))).toHaveLength(1)
})

it('keeps what a result extension needs, and what the client omits', async () => {
  const result = { post: { byline: { needs: { userId: true }, compute: ({ userId }) => `by ${userId}` } } }
  const base = connect({ omit: { post: { userId: true } } })
  for (const args of [
    {},
    { select: { byline: true } },
    { select: { id: true }, take: 1 },
    { omit: { byline: true } },
  ]) {
    const all = async (db) =>
      JSON.stringify(
        await each(ids, (userId) =>
          db.$extends({ result }).post.findMany({ ...args, where: { userId }, orderBy }),
        ),
      )
    const shared = autobatchClient(base).$extends({ result })
    expect(await all({ $extends: () => shared })).toBe(await all(base))
  }
})

it('lets our loaders work on the new client, and tells onBatch', async () => {
  const events = []
  const merging = autobatchClient(prisma, { maxBatchSize: 5, onBatch: (event) => events.push(event) })
  await each(ids, (userId) => merging.post.findMany({ where: { userId } }))
  expect(events).toMatchObject([{ model: 'Post', relation: 'by userId', keys: 9, queries: 2 }])
  const { loadAssoc } = createAssoc()
  const pages = (client) =>
    each(users, (user) => loadAssoc(user, 'posts', { client, preloadOpts: { take: 2 } }))
  for (const wrap of [(db) => db, (db) => filtered(db, { tenant: 1 })]) {
    const expected = await pages(wrap(prisma))
    expect(await sent(async () => expect(await pages(wrap(merging))).toEqual(expected))).toHaveLength(
      PAGE_STATEMENTS,
    )
  }
})

describe('behind a guard that waits', () => {
  const guarded = (db) => async (userId) => (await turns(userId), db.post.count({ where: { userId } }))
  const counts = [5, 6, 6, 6, 6, 6, 5, 0, 1]

  it('merges under autobatch, also in a transaction around it', async () => {
    const all = async (db) => expect(await autobatch().map(guarded(db), ids)).toEqual(counts)
    expect(await sent(() => all(client))).toHaveLength(1)
    expect(await sent(() => client.$transaction(all))).toHaveLength(1)
  })

  it('keeps the LIMIT of a nested page whose calls Prisma would not batch', async () => {
    const find = (db) => async (id) => (
      await turns(id),
      db.user.findUnique({ where: { id }, include: { posts: { orderBy, take: 3 } } })
    )
    const expected = await each([1, 2], find(prisma))
    const statements = await sent(async () =>
      expect(await autobatch().map(find(client), [1, 2])).toEqual(expected),
    )
    expect(statements.sort()).toEqual((await sent(() => each([1, 2], find(prisma)))).sort())
  })

  it('merges under autobatchSchema', async () => {
    const schema = schemaOf('type Query { users: [User] } type User { n: Int }', {
      Query: { users: () => ids.map((id) => ({ id })) },
      User: { n: ({ id }) => guarded(client)(id) },
    })
    const read = async () =>
      (await dataOf(autobatchSchema(schema, { maxWait: 2 ** 30 }), '{ users { n } }')).users.map(({ n }) => n)
    expect(await sent(async () => expect(await read()).toEqual(counts))).toHaveLength(1)
  })

  it('does not hold a worker’s own transaction for workers that wait on it', async () => {
    const first = signal()
    const worker = async (userId) => {
      if (userId > 1) await first.given
      return client.$transaction((tx) => tx.post.count({ where: { userId } })).finally(first.give)
    }
    expect(await autobatch().map(worker, [1, 2])).toEqual([5, 6])
  })

  // Before Prisma 7, SQLite has a pool of connections, in which the write may still overtake the read.
  it.runIf(target.provider === 'sqlite' && target.prisma === 7)(
    'sends a held read before a write that another worker starts',
    async () => {
      const worker = async (n) =>
        n < 3
          ? client.team.findFirst({ where: { id: n } })
          : (await turns(1), client.team.updateMany({ data: { motto: 'Later' } }))
      expect((await autobatch().map(worker, [1, 2, 3])).map(({ motto }) => motto)).toEqual([
        'Team 1',
        'Team 2',
        undefined,
      ])
    },
  )
})

it('leaves the given client as it was, and a wrapper unmerged with one warning', async () => {
  expect(await sent(() => each([1, 2], (userId) => prisma.post.count({ where: { userId } })))).toHaveLength(2)
  expect(Object.keys(client.$extends({}))).toEqual(expect.arrayContaining(Object.keys(prisma.$extends({}))))
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const findMany = (args) => prisma.post.findMany(args)
  const inner = prisma.$extends({})
  for (const odd of [
    new Proxy(prisma, {}),
    new Proxy(inner, { get: (_, name) => (name === 'post' ? { findMany } : inner[name]) }),
    new Proxy(inner, { get: (_, name) => (name === '_executeRequest' ? undefined : inner[name]) }),
  ])
    expect(autobatchClient(odd) === odd).toBe(true)
  expect(warn.mock.calls).toMatchObject([[{ code: 'NOT_MERGED' }]])
  warn.mockRestore()
  for (const other of [undefined, {}, { client: prisma }, Promise.resolve()])
    expect(() => autobatchClient(other)).toThrow(/must be a Prisma client/)
})

it('keeps $on, $use, and what a subclass adds', async () => {
  class Service extends PrismaClient {
    model = 'post'
    constructor(options) {
      super(options)
      return autobatchClient(this)
    }
    countFor(userId) {
      return this[this.model].count({ where: { userId } })
    }
  }
  const service = connect({}, undefined, Service)
  const seen = []
  service.$use?.((params, next) => (seen.push(params.args.where.userId), next(params)))
  const all = async () => expect(await each([1, 2], (id) => service.countFor(id))).toEqual([5, 6])
  expect(await sent(all)).toHaveLength(1)
  expect(seen).toEqual(prisma.$use ? [1, 2] : [])
})
