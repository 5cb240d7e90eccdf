import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { openDatabase, target } from '../support/database.js'
import { extended, hooked } from '../support/extensions.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const { prisma, Prisma, sent } = await openDatabase()
const { users } = await seedTwoUsers(prisma)
const { loadAssoc, preloadAssoc, countAssoc, aggregateAssoc, resolveAssoc } = createAssoc({ client: prisma })
const load = async (client, preloadOpts, parents = users) =>
  idsIn(await each(parents, (user) => loadAssoc(user, 'posts', { client, preloadOpts, model: 'User' })))
const count = (client, preloadOpts) =>
  each(users, (user) => countAssoc(user, 'posts', { client, preloadOpts }))
const changing = (change) => hooked(prisma, ({ args, query }) => query(change(args)))
const [ALL, SHOWN] = [
  [
    [1, 3, 5],
    [2, 4, 6],
  ],
  [
    [1, 5],
    [2, 4],
  ],
]

it.each([[[]], [[{}]]])('gives nothing for OR: %j', async (OR) => {
  const preloadOpts = { where: { OR } }
  expect(await load(prisma, preloadOpts)).toEqual([[], []])
  expect(await load(prisma, { ...preloadOpts, take: 1 })).toEqual([[], []])
  expect(await count(prisma, preloadOpts)).toEqual([0, 0])
  expect(await aggregateAssoc(users[0], 'posts', { _count: true }, { preloadOpts })).toEqual({ _count: 0 })
  const other = { where: { OR: [{ deleted: false }] } }
  for (const [spec, rest] of [
    [preloadOpts, other],
    [other, preloadOpts],
  ])
    expect((await preloadAssoc(users[0], { posts: spec }, { preloadOpts: rest })).posts).toEqual([])
})

it('keeps the key when an extension replaces AND', async () => {
  const client = extended(prisma, ['replace AND'])
  expect(await load(client, { where: { published: true } })).toEqual(SHOWN)
  expect(await load(client, { take: 5 }, [users[1]])).toEqual([[2, 4]])
})

it.each([
  { NOT: [{ NOT: [] }] },
  { NOT: [{ NOT: [{ NOT: [] }] }], OR: [{ AND: [{ published: true }], NOT: [{ NOT: [] }] }] },
])('takes a caller’s empty NOTs for the caller’s: %j', async (where) => {
  const forwarding = hooked(prisma, ({ model, operation, args }) => prisma[model][operation](args))
  for (const [client, expected] of [
    [extended(prisma, ['replace AND']), SHOWN],
    [forwarding, ALL],
  ]) {
    expect(await load(client, { where })).toEqual(expected)
    expect(await load(client, { where }, [users[1]])).toEqual([expected[1]])
  }
})

it('keeps an extension’s default for the key column', async () => {
  expect(await load(changing((args) => ({ ...args, where: { userId: 1, ...args.where } })))).toEqual([
    [1, 3, 5],
    [],
  ])
})

const policy = { published: true, NOT: { deleted: true } }
const hiding = { NOT: { deleted: true } }

it.each([
  ['a helper', changing((args) => ({ ...args, where: { published: true, NOT: hiding.NOT, ...args.where } }))],
  [
    'a variable',
    hooked(prisma, ({ args, query }) => query({ ...args, where: { ...policy, ...args.where } })),
  ],
  [
    'a variable between its own fields',
    hooked(prisma, ({ args, query }) => query({ ...args, where: { id: {}, ...hiding, ...args.where } })),
  ],
  [
    'a variable ahead of a forced field',
    hooked(prisma, ({ args, query }) => query({ ...args, where: { ...hiding, ...args.where, id: {} } })),
  ],
])('keeps a default for NOT that an extension takes from %s', async (_, client) => {
  expect(await sent(async () => expect(await load(client)).toEqual(SHOWN))).toHaveLength(1)
  expect(await count(client)).toEqual([2, 2])
  expect(await load(client, { take: -2 })).toEqual(SHOWN)
})

it.each([
  ['NOT, beside a forced field', (where) => ({ NOT: { deleted: true }, ...where, tenant: 1 }), undefined],
  [
    'AND, behind one for the caller’s own field',
    (where) => ({ tenant: 2, AND: hiding, ...where }),
    { tenant: 1 },
  ],
])('keeps a default that a helper gives for %s', async (_, build, where) => {
  const inPlace = hooked(prisma, ({ args, query }) => ((args.where = build(args.where)), query(args)))
  for (const client of [inPlace, changing((args) => ({ ...args, where: build(args.where) }))]) {
    expect(await sent(async () => expect(await load(client, { where })).toEqual(SHOWN))).toHaveLength(1)
    expect(await load(client, { where, take: 2 })).toEqual(SHOWN)
  }
})

it('keeps a default where that stands behind a default for the caller’s own argument', async () => {
  const client = changing((args) => ({ take: 9, where: { deleted: false }, ...args }))
  expect(await load(client, { take: 3 })).toEqual(SHOWN)
})

it.each([
  ['passes its arguments on', (args) => args, 1],
  ['changes them in place', (args) => ((args.where.deleted = false), args), 1],
  ['puts the where under an AND', (args) => ({ ...args, where: { AND: [args.where, hiding] } }), 1],
  [
    'copies the where',
    (args) => ({ ...args, where: { ...args.where, deleted: args.where.deleted ?? false } }),
    2,
  ],
])('calls an extension that %s no more often than it must', async (_, change, expected) => {
  let calls = 0
  const client = changing((args) => (calls++, change(args)))
  expect([(await sent(() => load(client))).length, calls]).toEqual([1, expected])
})

it('shows the caller’s where to an extension that has a default for it', async () => {
  expect(await load(extended(prisma, ['read and mutate']), { where: { deleted: true } })).toEqual([[3], [6]])
})

it('applies an extension’s take and distinct per parent, and shows it no take of ours', async () => {
  expect(await load(changing((args) => ({ take: 2, ...args })))).toEqual([
    [1, 3],
    [2, 4],
  ])
  expect(await load(extended(prisma, ['cap take']), { take: 3 })).toEqual([
    [1, 3],
    [2, 4],
  ])
  expect(await load(extended(prisma, ['refuse large takes']), { skip: 1 })).toEqual([
    [3, 5],
    [4, 6],
  ])
  expect(await load(changing((args) => ({ ...args, distinct: 'deleted', orderBy: { id: 'asc' } })))).toEqual([
    [1, 3],
    [2, 6],
  ])
})

it('gives the same last distinct row from a cache as from the database', async () => {
  const client = extended(prisma, ['cache'])
  const args = { orderBy: { id: 'asc' }, distinct: ['deleted'], take: -1 }
  const own = idsIn(await each(users, ({ id }) => prisma.post.findMany({ ...args, where: { userId: id } })))
  expect([await load(client, args), await load(client, args)]).toEqual([own, own])
  const forwarding = hooked(prisma, ({ model, operation, args }) => prisma[model][operation](args))
  expect(await load(forwarding, args)).toEqual(own)
})

it('counts as the client’s count does, whatever its groupBy would', async () => {
  const client = extended(prisma, ['not groupBy'])
  expect(await sent(async () => expect(await count(client)).toEqual([2, 2]))).toHaveLength(1)
})

it('shows each parent’s count to an extension that changes counts', async () => {
  expect(await count(hooked(prisma, async ({ args, query }) => (await query(args)) + 10))).toEqual([13, 13])
})

it('prunes no column that an extension may read', async () => {
  const schema = (client) =>
    schemaOf('type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }', {
      Query: { users: () => users },
      User: { posts: resolveAssoc('posts', { client, prune: true }) },
    })
  const read = async (client) =>
    idsIn((await dataOf(schema(client), '{ users { posts { id } } }')).users.map(({ posts }) => posts))
  for (const stack of [['drop rows'], ['cache', 'drop rows'], ['drop rows', 'cache']]) {
    const client = extended(prisma, stack)
    expect([await read(client), await read(client)]).toEqual([SHOWN, SHOWN])
  }
  const [statement, ...more] = await sent(async () => expect(await read(prisma.$extends({}))).toEqual(ALL))
  expect([statement.includes('body'), more]).toEqual([false, []])
})

it('lets a cache answer, and leaves its other entries true', async () => {
  const client = extended(prisma, ['cache'])
  expect(await load(client)).toEqual(ALL)
  // Rows that we did not see being read are checked against a count, which the cache then has too.
  for (const statements of [1, 0])
    expect(await sent(async () => expect(await load(client)).toEqual(ALL))).toHaveLength(statements)
  expect(await load(client, undefined, [users[1]])).toEqual([ALL[1]])
  expect(await client.post.findMany({})).toHaveLength(6)
})

it.runIf(target.provider === 'sqlite').each([960, 1500])(
  'gives each row once beside an OR with %i values',
  async (size) => {
    const where = { OR: [{ deleted: false }, { score: { in: range(size, 6) } }] }
    const lists = await load(
      prisma,
      { where },
      range(60).map((id) => ({ id })),
    )
    expect(lists).toEqual([[1, 5], [2, 4, 6], ...Array(58).fill([])])
  },
)

it('takes Prisma.skip in an order, and a field reference in a filter, as one query’s', async () => {
  const skip = Prisma.skip ?? { ifUndefined: (value) => value }
  for (const orderBy of [[{ score: skip }, { likes: 'asc' }], [{ id: skip, likes: 'asc' }]])
    expect(await load(prisma, { orderBy, take: -1 })).toEqual([[5], [6]])
  const inline = () => ({ preloadOpts: { where: { score: { lt: prisma.post.fields.likes } } } })
  expect(
    await sent(async () =>
      expect(idsIn(await each(users, (user) => loadAssoc(user, 'posts', inline())))).toEqual([[1, 3], [2]]),
    ),
  ).toHaveLength(1)
})

it('loads through an extension that refuses unknown fields, or that translates keys', async () => {
  const strict = changing((args) => {
    const unknown = Object.keys(args.where).find((name) => !/^(AND|NOT)$/.test(name))
    if (unknown) throw new Error(`Unknown field ${unknown}`)
    return args
  })
  expect([await load(strict), await load(strict, { take: 1 }), await count(strict)]).toEqual([
    ALL,
    [[1], [2]],
    [3, 3],
  ])

  const shift = (value, by) =>
    Array.isArray(value)
      ? value.map((item) => shift(item, by))
      : value?.userId?.in
        ? { userId: { in: value.userId.in.map((id) => id + by) } }
        : value?.AND
          ? { ...value, AND: shift(value.AND, by) }
          : value
  const translating = hooked(prisma, async ({ args, query }) =>
    (await query({ ...args, where: shift(args.where, -100) })).map((row) => ({
      ...row,
      userId: row.userId + 100,
    })),
  )
  expect(await load(translating, undefined, [{ id: 101 }, { id: 102 }])).toEqual(ALL)
})

describe('a client that answers from a source that we cannot follow', () => {
  const foreign = (change) => ({
    _engineConfig: prisma._engineConfig,
    post: Object.fromEntries(
      ['findMany', 'count', 'groupBy'].map((operation) => [
        operation,
        (args) => prisma.post[operation](change(args, operation)),
      ]),
    ),
  })

  it('has its limit applied per parent', async () => {
    expect(await load(foreign((args) => ({ take: 2, ...args })))).toEqual([
      [1, 3],
      [2, 4],
    ])
  })

  it('has its counts checked', async () => {
    const hide = (args) => ({ ...args, where: { ...args.where, deleted: false } })
    expect(await count(foreign((args, operation) => (operation === 'count' ? hide(args) : args)))).toEqual([
      2, 2,
    ])
    expect(await sent(async () => expect(await count(foreign(hide))).toEqual([2, 2]))).toHaveLength(2)
  })

  it('is refused if it drops the key', async () => {
    const client = foreign((args) => ({ ...args, where: { AND: [{ deleted: false }] } }))
    expect(await load(client, { take: 2 })).toEqual(SHOWN)
    await expect(load(client, { take: 2 }, [users[0]])).rejects.toThrow(
      'found rows for a filter that matches none',
    )
    await expect(countAssoc(users[0], 'posts', { client })).rejects.toMatchObject({ code: 'UNSUPPORTED' })
  })
})

it('leaves Prisma as it was, and other queries alone meanwhile', async () => {
  const prototype = Object.getPrototypeOf(prisma._extensions)
  const before = Object.getOwnPropertyDescriptors(prototype)
  let release
  const gate = new Promise((resolve) => (release = resolve))
  let onEnter
  const entered = new Promise((resolve) => (onEnter = resolve))
  const loading = load(hooked(prisma, async ({ args, query }) => (onEnter(), await gate, query(args))))
  await entered
  const [rows, total] = await prisma.$transaction([prisma.post.findMany({ take: 1 }), prisma.post.count()])
  expect([rows.length, total, await extended(prisma, ['wrap']).post.count()]).toEqual([1, 6, 4])
  release()
  expect(await loading).toEqual(ALL)
  expect(Object.getOwnPropertyDescriptors(prototype)).toEqual(before)
})
