// Hooks that do more than filter. Users 1, 2 and 3 have posts [1, 4, 7…], [2, 5, 8…] and [3, 6, 9…].
import { AsyncLocalStorage } from 'node:async_hooks'
import { inspect } from 'node:util'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { openDatabase, PAGE_STATEMENTS, target } from '../support/database.js'
import { extended, hooked, STYLES } from '../support/extensions.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'
import { signal } from '../support/turns.js'
import { seedUsers } from '../support/two-users.js'

const { prisma, connect, sent } = await openDatabase()
const { users } = await seedUsers(prisma, 3, 18)
const { loadAssoc, countAssoc, aggregateAssoc } = createAssoc({ client: prisma })
const ids = (lists) => lists.map((rows) => rows.map(({ id }) => id))
const load = async (client, preloadOpts, parents = users) =>
  ids(await each(parents, (user) => loadAssoc(user, 'posts', { client, preloadOpts, model: 'User' })))
const count = (client, parents = users) =>
  each(parents, (user) => countAssoc(user, 'posts', { client, model: 'User' }))
const TWO = users.map(({ id }) => [id, id + 3])
const ALL = users.map(({ id }) => range(6, 0).map((n) => id + n * 3))
const orderBy = { id: 'asc' }
const other = connect()
const forward = ({ model, operation, args }) => other[model][operation](args)

it('sends one findMany for a plain load on a client with no hook on that model', async () => {
  const client = prisma.$extends({ query: { user: { findMany: () => expect.unreachable() } } })
  const [ours] = await sent(async () => expect(await load(client, { orderBy })).toEqual(ALL))
  const byHand = await sent(() => prisma.post.findMany({ orderBy, where: { userId: { in: [1, 2, 3] } } }))
  expect([ours]).toEqual(byHand)
})

it('leaves a value with toJSON alone while a hook never answers', async () => {
  class Name {
    #text = 'User 2'
    toJSON() {
      return this.#text
    }
  }
  const entered = signal()
  void load(hooked(prisma, () => (entered.give(), new Promise(() => {}))))
  await entered.given
  for (const client of [prisma, other])
    expect(await client.user.findMany({ where: { name: new Name() } })).toEqual([users[1]])
})

it.each([
  ['fails over', ({ query, ...call }) => query({ where: { unknown: 1 } }).catch(() => forward(call))],
  ['prefers a second source', async ({ query, ...call }) => (await query(call.args), forward(call))],
  ['retries on a second replica', (call) => Promise.reject(new Error('Down')).catch(() => forward(call))],
])('pages and counts per parent behind a hook that %s', async (_, hook) => {
  const client = hooked(prisma, hook)
  expect([await load(client, { take: 2 }), await load(client, { orderBy }), await count(client)]).toEqual([
    TWO,
    ALL,
    [6, 6, 6],
  ])
})

it('never takes a call that forwards late for another tenant’s', async () => {
  const tenants = new AsyncLocalStorage()
  const [late, second, forwarded] = [signal(), signal(), signal()]
  const client = hooked(prisma, async ({ query, ...call }) => {
    if (tenants.getStore() === 'slow') {
      void late.given.then(() => forward(call)).then(forwarded.give)
      throw new Error('Timed out')
    }
    second.give()
    await forwarded.given
    return query({ ...call.args, where: { ...call.args.where, id: { lte: 4 } } })
  })
  await expect(tenants.run('slow', () => count(client))).rejects.toThrow('Timed out')
  const counts = tenants.run('quick', () => count(client))
  await second.given.then(late.give)
  expect(await counts).toEqual([2, 1, 1])
})

it('shows a hook ordinary arguments, and gives it an ordinary array', async () => {
  const seen = []
  const client = hooked(
    prisma,
    async ({ args, query }) => (seen.push(args), structuredClone(await query(args))),
  )
  const select = { id: true }
  expect([await load(client, { select, take: 2 }), await load(client, { select, orderBy })]).toEqual([
    TWO,
    ALL,
  ])
  for (const { where } of seen) expect(JSON.parse(JSON.stringify(where))).toStrictEqual(where)
  // Each is a query for the rows of these parents.
  expect(ids(await each(seen, (args) => prisma.post.findMany(args)))).toEqual([[1, 2], range(18)])
})

it('costs the same after an error that prints the arguments', async () => {
  let fails = true
  const client = hooked(prisma, ({ args, query }) => {
    if (fails) throw new Error(`Refused ${Object.keys(args)} ${Object.keys(args.where)}`)
    return query(args)
  })
  await expect(load(client, { take: 2 })).rejects.toThrow('Refused')
  fails = false
  expect(await sent(async () => expect(await load(client, { take: 2 })).toEqual(TWO))).toHaveLength(
    PAGE_STATEMENTS,
  )
})

it('never gives a path the cached pages of several parents', async () => {
  const client = extended(prisma, ['cache'])
  await prisma.user.updateMany({ data: { managerId: 1 } })
  const preloadOpts = { take: 2 }
  expect(await load(client, preloadOpts)).toEqual(TWO)
  expect(ids([await loadAssoc(users[0], 'reports.posts', { client, preloadOpts })])).toEqual([[1, 2]])
})

it('keeps a default that a hook gives only after it has waited', async () => {
  const client = hooked(prisma, async ({ args, query }) => {
    await null
    return (await prisma.$transaction([prisma.user.count(), query({ where: { id: { lt: 5 } }, ...args })]))[1]
  })
  expect([await load(client, { orderBy }), await count(client)]).toEqual([
    [[1, 4], [2], [3]],
    [2, 1, 1],
  ])
})

describe('a hook with a default that our filters could hide', () => {
  const LOW = [{ id: { lt: 5 } }]
  const withDefault = (args) => ({ ...args, where: { AND: LOW, ...args.where } })
  const refusing = (isRefused) => (args) => {
    if (isRefused(args)) throw new Error('Refused')
    return withDefault(args)
  }

  it.each([
    ['assigns where.AND', (args) => ((args.where.AND ??= LOW), args)],
    ['tests where.AND', (args) => (args.where?.AND ? args : { ...args, where: { ...args.where, AND: LOW } })],
    ['tests for AND by name', (args) => ('AND' in args.where || (args.where.AND = LOW), args)],
    ['assigns where', (args) => ((args.where ??= LOW[0]), args)],
    ['refuses any skip', refusing(({ skip }) => skip > 0)],
    ['refuses a take under 1', refusing(({ take }) => take < 1)],
    ['refuses an empty where', refusing(({ where }) => Object.keys(where ?? {}).length === 0)],
  ])('keeps it where the hook %s', async (_, change) => {
    const hooks = [
      ({ args, query }) => query(change(args)),
      async ({ args, query }) => query(await change(await args)),
    ]
    for (const client of hooks.map((hook) => hooked(prisma, hook))) {
      expect(
        await sent(async () => expect(await load(client, { orderBy })).toEqual([[1, 4], [2], [3]])),
      ).toHaveLength(1)
      expect(await count(client)).toEqual([2, 1, 1])
    }
  })

  it('keeps it behind a cache in the same hook, batch after batch', async () => {
    const cache = STYLES.cache()
    const client = hooked(prisma, (call) =>
      cache({ ...call, query: (args) => call.query(withDefault(args)) }),
    )
    for (const [n, expected] of [[1, 4], [2], [3]].entries())
      expect(await load(client, { orderBy }, [users[n]])).toEqual([expected])
  })

  it('does not fail a load whose hook refuses every call without the keys', async () => {
    const client = hooked(prisma, ({ args, query }) => {
      if (!JSON.stringify(args).includes('userId')) throw new Error('Name the user')
      return query(args)
    })
    expect(await load(client, { orderBy })).toEqual(ALL)
  })
})

it('lets a hook print its arguments plainly, and runs it once', async () => {
  const printed = []
  const client = hooked(prisma, ({ args, query }) => {
    printed.push(inspect(args, { depth: null }))
    return query({ ...args, take: 2 })
  })
  expect(await load(client)).toEqual(TWO)
  expect(printed).toEqual([expect.stringContaining('userId')])
  expect(printed[0]).not.toContain('Getter')
})

describe.each([
  ['spreads the where', (args, filter) => ({ ...args, where: { ...args.where, ...filter } }), 6],
  [
    'adds to AND',
    (args, filter) => ({ ...args, where: { ...args.where, AND: [...(args.where?.AND ?? []), filter] } }),
    6,
  ],
  [
    'has a default AND',
    (args, filter) => ({ ...args, where: { AND: [{ id: { lt: 16 } }], ...args.where, ...filter } }),
    5,
  ],
])('a hook that %s and makes two queries', (_, narrow, shown) => {
  it('gets each query’s own answer', async () => {
    const client = hooked(prisma, async ({ operation, args, query }) => {
      const late = await query(narrow(args, { id: { gt: 3 } }))
      const early = await query(narrow(args, { id: { lte: 3 } }))
      return operation === 'count' ? late + early : [...late, ...early]
    })
    const expected = ALL.map(([early, ...late]) => [...late.slice(0, shown - 1), early])
    expect(await load(client, { orderBy })).toEqual(expected)
    expect(await count(client)).toEqual([shown, shown, shown])
  })

  it('may fall back to another count for one parent', async () => {
    const client = hooked(
      prisma,
      async ({ args, query }) => (await query(narrow(args, { id: 1 }))) || query(narrow(args, {})),
    )
    expect(await count(client)).toEqual([1, shown, shown])
  })
})

describe('a hook that looks at a result', () => {
  const preloadOpts = { where: { OR: [{ userId: 1 }, { id: { in: [2, 3, 5] } }] } }
  const changing = (change) => hooked(prisma, async ({ args, query }) => change(await query(args)))
  const countSome = (client) => each(users, (user) => countAssoc(user, 'posts', { client, preloadOpts }))

  it('is shown each parent’s count, in one statement', async () => {
    const client = changing((n) => (n < 5 ? 0 : n))
    expect(await sent(async () => expect(await countSome(client)).toEqual([6, 0, 0]))).toHaveLength(1)
  })

  it('fails only the parents whose own count it refuses', async () => {
    const client = changing((n) => (n > 5 ? Promise.reject(new Error('Too many')) : n))
    const count = (user) => countAssoc(user, 'posts', { client, preloadOpts }).catch(({ message }) => message)
    expect(await each(users, count)).toEqual(['Too many', 2, 1])
  })

  it('is shown each parent’s aggregate', async () => {
    const client = changing((result) => (result._count > 5 ? { _count: 5 } : result))
    const aggregate = (user) => aggregateAssoc(user, 'posts', { _count: true }, { client, preloadOpts })
    expect(await each(users, aggregate)).toEqual([{ _count: 5 }, { _count: 2 }, { _count: 1 }])
  })
})

it('takes at most four statements for 100 parents through a hook that forwards', async () => {
  const [client, parents] = [hooked(prisma, forward), range(100).map((id) => ({ id }))]
  for (const [job, expected, statements] of [
    [() => load(client, { orderBy }, parents), [...ALL, ...Array(97).fill([])], 2],
    [() => load(client, { take: 2 }, parents), [...TWO, ...Array(97).fill([])], 4],
    [() => count(client, parents), [6, 6, 6, ...Array(97).fill(0)], 2],
  ])
    expect(await sent(async () => expect(await job()).toEqual(expected))).toHaveLength(statements)
})

it('follows a model that a service takes from its extended client', async () => {
  const { post } = extended(prisma, ['cap take'])
  const service = new Proxy(prisma, { get: (_, name) => (name === 'post' ? post : prisma[name]) })
  expect(await load(service)).toEqual(TWO)
})

it.skipIf(target.provider === 'sqlite')('keeps transactions apart behind a proxy over wrappers', async () => {
  const current = new AsyncLocalStorage()
  const get = (_, name) =>
    name === 'user' ? { ...current.getStore().user, $parent: 0 } : current.getStore()[name]
  const client = new Proxy(prisma, { get })
  const nameIn = (real) =>
    current.run(real, () =>
      loadAssoc({ userId: 1 }, 'user', ({ name }) => name, { client, scope: 1, model: 'Post' }),
    )
  const attempt = prisma.$transaction(async (tx) => {
    await tx.user.updateMany({ data: { name: 'Uncommitted' } })
    throw await each([tx, prisma], nameIn)
  })
  await expect(attempt).rejects.toEqual(['Uncommitted', 'User 1'])
})

describe.runIf('$use' in prisma)('$use middleware', () => {
  const using = (middleware) => {
    const client = connect()
    client.$use(middleware)
    return client
  }

  it('may drop a row', async () => {
    const client = using(async (params, next) => (await next(params)).filter(({ id }) => id !== 1))
    expect(await load(client, { take: 2 })).toEqual([[4], [2, 5], [3, 6]])
  })

  it('may change the arguments in place, and has its take applied per parent', async () => {
    const client = using((params, next) => {
      params.args.where.AND = [{ id: { gt: 3 } }]
      if (params.action === 'findMany') params.args.take ??= 1
      return next(params)
    })
    expect([await load(client), await count(client)]).toEqual([
      [[4], [5], [6]],
      [5, 5, 5],
    ])
  })
})
