// Tables that Prisma did not make, whose columns are stored otherwise than the schema suggests.
import { createRequire } from 'node:module'
import { PrismaMariaDb } from '@prisma/adapter-mariadb'
import { PrismaPg } from '@prisma/adapter-pg'
import fc from 'fast-check'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { describe, expect, it, onTestFinished } from 'vitest'
import { mysql, mysqlOptions } from '../../scripts/lib/mariadb.js'
import { sql } from '../../scripts/lib/postgres.js'
import { runs } from '../support/arbitraries.js'
import { connectionOf, walkPages } from '../support/connection.js'
import {
  driver,
  emptyDatabase,
  filtered,
  isPglite,
  openDatabase,
  tablesOf,
  target,
} from '../support/database.js'
import { skipFor } from '../support/skips.js'
import { hooked } from '../support/extensions.js'
import { dataOf } from '../support/graphql.js'
import { each } from '../support/oracle.js'
import { BLANK_POST, range } from '../support/seed.js'

const { provider } = target
const { prisma, connect, url, run, sent } = await openDatabase()
const { loadAssoc, existsAssoc, resolveConnection } = createAssoc()
const parents = [{ id: 1 }, { id: 2 }]
const ids = (lists) => lists.map((rows) => rows.map(({ id }) => id))
const load = async (client, preloadOpts, name = 'entries', some = parents) =>
  ids(await each(some, (parent) => loadAssoc(parent, name, { client, preloadOpts, model: 'Ledger' })))

// Prisma 6 refuses to read an ENUM as a String.
const hidesEnum = target.prisma >= 7
const KIND = hidesEnum ? `enum('sale', 'buyer''s', 'tax')` : 'text'
// PostgreSQL's client casts an enum's values to its type, so there the type stays, in another order.
const COLUMNS = {
  postgresql:
    'at timestamp(6), "endsAt" timestamptz, state "State", phase "State", kind text, amount double precision, "ledgerId" positive',
  // MySQL sorts an ENUM by its place in the list, but compares it as text.
  mysql: `at datetime(6), "endsAt" datetime(6), state varchar(20), phase enum('OPEN', 'HELD', 'done'),
    kind ${KIND}, amount double, "ledgerId" int`,
  sqlite:
    'at datetime, "endsAt" datetime, state text COLLATE NOCASE, phase text, kind text, amount decimal, "ledgerId" int',
}
for (const statement of [
  'DROP TABLE "LedgerEntry"',
  ...(provider === 'postgresql'
    ? [
        'DROP TYPE "State"',
        `CREATE TYPE "State" AS ENUM ('done', 'OPEN', 'HELD')`,
        'CREATE DOMAIN positive AS int CHECK (VALUE > 0)',
      ]
    : []),
  `CREATE TABLE "LedgerEntry" (id int PRIMARY KEY, secret text, ${COLUMNS[provider]})`,
  'CREATE VIEW "LedgerLine" AS SELECT id, at, "endsAt", state, phase, kind, amount, "ledgerId" FROM "LedgerEntry"',
])
  await run(statement)

const timeOf = (n) =>
  provider === 'sqlite'
    ? `'2024-01-01 00:00:0${n}'`
    : `'2024-01-01 00:00:00.${['123456', '123457', '123000', '124001'][n]}'`
async function store(rows) {
  await run('DELETE FROM "LedgerEntry"')
  const values = rows.map(
    ({ id, at = 0, endsAt = null, state = 'OPEN', kind = 'sale', amount = 1, ledgerId }) =>
      `(${id}, '', ${timeOf(at)}, ${endsAt === null ? 'NULL' : timeOf(endsAt)}, '${state}', '${state}', '${kind.replace("'", "''")}', ${amount}, ${ledgerId})`,
  )
  await run(`INSERT INTO "LedgerEntry" VALUES ${values}`)
}
const SIX = [11, 12, 13, 21, 22, 23].map((id) => ({ id, ledgerId: Math.floor(id / 10) }))

/** The ids of one parent's whole list, page by page. */
async function walk(name, parent, preloadOpts, size, backwards, client = prisma) {
  const connection = connectionOf(`Ledger.${name}`, [parent, { id: 3 - parent.id }], { client, preloadOpts })
  return (await walkPages(connection, size, backwards)).map(({ id }) => id)
}

it('walks pages and connections of tables and views in Prisma’s own order', async () => {
  const row = fc.record({
    at: fc.nat(3),
    endsAt: fc.option(fc.nat(3)),
    state: fc.constantFrom('OPEN', 'HELD', 'done'),
    kind: fc.constantFrom('sale', "buyer's", 'tax'),
    amount: fc.constantFrom(0.1, 0.3, 0.30000000000000004, 2),
    ledgerId: fc.constantFrom(1, 1, 2),
  })
  const order = fc.uniqueArray(
    fc.tuple(
      fc.constantFrom('at', 'endsAt', 'state', 'phase', 'kind', 'amount'),
      fc.constantFrom('asc', 'desc'),
    ),
    {
      minLength: 1,
      maxLength: 2,
      selector: ([name]) => name,
    },
  )
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { minLength: 4, maxLength: 9 }),
      order,
      fc.constantFrom('entries', 'lines'),
      fc.constantFrom(1, 2),
      fc.boolean(),
      async (rows, terms, name, size, backwards) => {
        await store(rows.map((row, n) => ({ ...row, id: n + 1 })))
        const orderBy = terms.map(([column, sort]) => ({ [column]: sort }))
        const all = await prisma[name === 'lines' ? 'ledgerLine' : 'ledgerEntry'].findMany({
          orderBy: [...orderBy, { id: 'asc' }],
        })
        const lists = ids(parents.map(({ id }) => all.filter(({ ledgerId }) => ledgerId === id)))
        expect(await load(prisma, { orderBy, take: backwards ? -3 : 3 }, name)).toEqual(
          lists.map((list) => (backwards ? list.slice(-3) : list.slice(0, 3))),
        )
        expect(await walk(name, parents[0], { orderBy }, size, backwards)).toEqual(lists[0])
      },
    ),
    runs(40),
  )
})

it.each(['asc', 'desc'])('pages three rows with the same microseconds, %s', async (at) => {
  await store(SIX)
  expect(await walk('entries', parents[0], { orderBy: { at } }, 1)).toEqual([11, 12, 13])
})

describe.runIf(provider === 'mysql')('a native ENUM', () => {
  const KINDS = ['tax', "buyer's", 'sale']
  const rows = SIX.map((row, n) => ({ ...row, kind: KINDS[n % 3], state: ['done', 'HELD', 'OPEN'][n % 3] }))
  const forwarding = (client) =>
    client.$extends({
      query: { $allOperations: ({ model, operation, args }) => prisma[model][operation](args) },
    })
  const wrapping = (client) =>
    new Proxy(client, {
      get: (_, name) =>
        name === 'ledgerEntry'
          ? new Proxy({}, { get: (_, key) => client[name][key]?.bind?.(client[name]) })
          : client[name],
    })
  const withoutRaw = (client, ...others) =>
    new Proxy(wrapping(client), {
      get(wrapper, name) {
        if (/Raw/.test(String(name))) return () => Promise.reject(new Error('No raw SQL.'))
        if (name !== 'ledgerEntry') return wrapper[name]
        return new Proxy({}, { get: (_, key) => (others.includes(key) ? undefined : wrapper[name][key]) })
      },
    })

  it.each([
    [[{ phase: 'asc' }, { at: 'asc' }]],
    [[{ at: 'asc' }, { phase: 'asc' }]],
    ...(hidesEnum ? [[[{ kind: 'asc' }]], [[{ at: 'asc' }, { kind: 'asc' }]]] : []),
  ])('is paged in the order of its list, by %j', async (orderBy) => {
    await store(rows)
    const expected = [13, 12, 11]
    for (const client of [connect(), forwarding(connect()), wrapping(connect()), withoutRaw(connect())])
      for (const backwards of [false, true])
        expect(await walk('entries', parents[0], { orderBy }, 1, backwards, client)).toEqual(expected)
    expect(
      await connect().$transaction((tx) => walk('lines', parents[0], { orderBy }, 1, false, tx)),
    ).toEqual(expected)
  })

  it.runIf(hidesEnum)('under a String places a value that no row has any more', async () => {
    await store(rows)
    const { read } = connectionOf('Ledger.entries', parents, {
      client: prisma,
      preloadOpts: { orderBy: { kind: 'asc' } },
    })
    const [{ pageInfo }] = await read({ first: 2 })
    await store(rows.filter(({ kind }) => kind !== "buyer's"))
    expect(ids((await read({ after: pageInfo.endCursor })).map(({ nodes }) => nodes))).toEqual([[11], [21]])
  })

  describe.runIf(hidesEnum)('under a String, behind a wrapper that refuses raw SQL,', () => {
    const preloadOpts = { orderBy: { kind: 'asc' } }

    it.each([
      ['another of the parents', parents, [[11], [22, 21]]],
      ['some other parent', parents.slice(0, 1), [[11]]],
    ])('places a deleted row by a value that %s has', async (_, some, expected) => {
      await store(rows)
      const { read } = connectionOf('Ledger.entries', some, { client: withoutRaw(connect()), preloadOpts })
      const [{ pageInfo }] = await read({ first: 2 })
      await store(rows.filter(({ id }) => id !== 12))
      expect(ids((await read({ after: pageInfo.endCursor })).map(({ nodes }) => nodes))).toEqual(expected)
    })

    it('reads few rows of a large table, in a transaction of an extended client', async () => {
      await store(range(6000).map((id) => ({ id, ledgerId: (id % 2) + 1, kind: KINDS[id % 3] })))
      const hiding = connect().$extends({
        query: {
          ledgerEntry: {
            $allOperations: ({ args, query }) =>
              query({ ...args, where: { ...args.where, id: { gt: 5988 } } }),
          },
        },
      })
      const { makeExecutableSchema } = createRequire(import.meta.url)('@graphql-tools/schema')
      const schema = makeExecutableSchema({
        typeDefs: `type Query { ledgers: [Ledger] } type Ledger { entries(first: Int, after: String): Entries }
          type Entries { nodes: [Entry], pageInfo: PageInfo } type Entry { id: Int } type PageInfo { endCursor: String }`,
        resolvers: {
          Query: { ledgers: () => parents },
          Ledger: { entries: resolveConnection('entries', { client: ({ client }) => client, preloadOpts }) },
        },
      })
      const secondPages = async (tx) => {
        const read = (after) =>
          dataOf(
            schema,
            `{ ledgers { entries(first: 3, after: ${after}) { nodes { id } pageInfo { endCursor } } } }`,
            { contextValue: { client: withoutRaw(tx) } },
          )
        const { endCursor } = (await read(null)).ledgers[0].entries.pageInfo
        driver.rows = 0
        return ids((await read(`"${endCursor}"`)).ledgers.map(({ entries }) => entries.nodes))
      }
      expect(await hiding.$transaction(secondPages, { timeout: 60_000 })).toEqual([
        [5998, 5994, 6000],
        [5995, 5991, 5997],
      ])
      expect(await connect().$transaction(secondPages, { timeout: 60_000 })).toEqual([
        [20, 26, 32],
        [17, 23, 29],
      ])
      expect(driver.rows).toBeLessThan(100)
    })

    it('fails clearly where groupBy is missing too', async () => {
      await store(rows)
      await expect(
        walk('entries', parents[0], preloadOpts, 1, false, withoutRaw(connect(), 'groupBy')),
      ).rejects.toThrow(/Cannot page by the enum LedgerEntry.kind/)
    })
  })

  it('is not seen in text behind such a wrapper, whatever its case', async () => {
    await store(SIX)
    await run(`UPDATE "LedgerEntry" SET secret = ELT(id % 10, 'b', 'a', 'B')`)
    const replacingAnd = connect().$extends({
      query: { $allOperations: ({ args, query }) => query({ ...args, where: { ...args.where, AND: [] } }) },
    })
    const preloadOpts = { orderBy: { secret: 'asc' }, select: { id: true } }
    for (const client of [connect(), replacingAnd].map((inner) => withoutRaw(inner, 'groupBy')))
      for (const backwards of [false, true])
        expect(await walk('entries', parents[0], preloadOpts, 1, backwards, client)).toEqual([12, 11, 13])
  })
})

it.runIf(provider === 'postgresql')(
  'gives no rows for a key outside a domain’s CHECK, also in a transaction',
  async () => {
    await store(SIX)
    const some = [{ id: -1 }, ...parents]
    const expected = [[], [11, 12], [21, 22]]
    expect(await load(prisma, { take: 2 }, 'entries', some)).toEqual(expected)
    expect(await prisma.$transaction((tx) => load(tx, { take: 2 }, 'entries', some))).toEqual(expected)
  },
)

it('reads every digit of a Decimal over an implicit many-to-many relation', async () => {
  const price = provider === 'sqlite' ? '1.25' : '1.000000000000000001'
  const post = { ...BLANK_POST, price, userId: 1 }
  const owned = (id) => ({ id, tenant: 1, deleted: false })
  for (const id of [1, 2])
    await prisma.tag.create({
      data: { ...owned(id), label: '', posts: { create: { ...post, ...owned(id) } } },
    })
  const lists = await each(parents, (tag) => loadAssoc(tag, 'posts', { client: prisma, model: 'Tag' }))
  expect(lists.map(([row]) => String(row.price))).toEqual([price, price])
})

describe.runIf(target.name === 'postgresql')('on PostgreSQL', () => {
  it('follows a wrapper around the adapter to its schema', async () => {
    await store(SIX)
    await sql(
      url,
      'CREATE SCHEMA acme; CREATE TABLE acme."LedgerEntry" AS SELECT * FROM "LedgerEntry" WHERE id % 10 > 1',
    )
    const inner = new PrismaPg({ connectionString: url }, { schema: 'acme' })
    const client = connect({
      adapter: { provider: inner.provider, adapterName: inner.adapterName, connect: () => inner.connect() },
    })
    const statements = await sent(async () => expect(await load(client, { take: 1 })).toEqual([[12], [22]]))
    expect(statements[0]).toMatch(/"acme".+UNION ALL/)
  })

  it('reads only the selected columns for a later page, with or without a hook', async (context) => {
    skipFor('settings of one connection', context, isPglite)
    await store(SIX)
    const role = `${new URL(url).pathname.slice(1)}_reader`
    await sql(url, `CREATE ROLE ${role}; GRANT SELECT (id, at, "ledgerId") ON "LedgerEntry" TO ${role}`)
    onTestFinished(() => sql(url, `DROP OWNED BY ${role}; DROP ROLE ${role}`))
    const reader = connect({ adapter: new PrismaPg({ connectionString: url, options: `-c role=${role}` }) })
    const passing = reader.$extends({ query: { $allOperations: ({ args, query }) => query(args) } })
    for (const client of [reader, passing])
      expect(
        await walk(
          'entries',
          parents[0],
          { orderBy: { at: 'desc' }, select: { id: true } },
          1,
          false,
          client,
        ),
      ).toEqual([11, 12, 13])
  })

  it('shows the error of a refused pick in a transaction', async () => {
    await store(SIX)
    const pages = prisma.$transaction((tx) =>
      load(tx, { take: 1, where: { secret: { contains: '\\' }, amount: { gt: '1e400' } } }),
    )
    await expect(pages).rejects.toThrow(/out of range/)
  })
})

describe.runIf(provider === 'mysql' && target.prisma === 7)('on MySQL', () => {
  it('picks in the database that the adapter names', async () => {
    await store(SIX)
    const other = await emptyDatabase('mysql', undefined, onTestFinished)
    await mysql(other, tablesOf(target))
    const client = connect({
      adapter: new PrismaMariaDb(mysqlOptions(other), { database: mysqlOptions(url).database }),
    })
    expect(await load(client, { take: 2 })).toEqual([
      [11, 12],
      [21, 22],
    ])
    expect(
      await each(parents, (parent) => existsAssoc(parent, 'entries', { client, model: 'Ledger' })),
    ).toEqual([true, true])
  })

  it('pages by an indexed text whose values share more than a sort looks at', async () => {
    await run('ALTER TABLE "Comment" MODIFY text varchar(700), ADD INDEX by_text ("userId", text)')
    const row = { tenant: 1, deleted: false, postId: 1 }
    await prisma.comment.createMany({
      data: range(600).map((id) => ({ ...row, id, userId: id % 30, text: 'x'.repeat(600) + (9000 - id) })),
    })
    await run('ANALYZE TABLE "Comment"')
    const preloadOpts = { orderBy: { text: 'asc' }, take: 3 }
    const expected = await each(parents, ({ id }) =>
      prisma.comment.findMany({ ...preloadOpts, where: { userId: id } }),
    )
    expect(ids(expected)[0]).toEqual([571, 541, 511])
    const options = { client: prisma, model: 'User', preloadOpts }
    expect(await each(parents, (parent) => loadAssoc(parent, 'comments', options))).toEqual(expected)
    const merging = autobatchClient(prisma)
    const find = ({ id }) => merging.comment.findMany({ ...preloadOpts, where: { userId: id } })
    expect(await each(parents, find)).toEqual(expected)
  })

  it('walks a connection by a long text once max_sort_length covers it, as Prisma’s own paging does', async () => {
    await run('ALTER TABLE "Tag" MODIFY label text')
    for (const table of ['_PostToTag', 'Tag', 'blog_posts']) await run(`DELETE FROM "${table}"`)
    const labels = range(4).map((id) => ({
      id,
      label: 'x'.repeat(1500) + (9 - id),
      tenant: 1,
      deleted: false,
    }))
    await prisma.tag.createMany({ data: labels })
    await run('INSERT INTO "_PostToTag" VALUES (1, 1), (1, 2), (1, 3), (1, 4), (2, 1)')
    await prisma.post.createMany({
      data: parents.map(({ id }) => ({ ...BLANK_POST, id, tenant: 1, deleted: false, userId: 1 })),
    })
    const orderBy = [{ label: 'asc' }, { id: 'asc' }]
    const walkPrisma = async (client, seen = []) => {
      const from = seen.length > 0 && { cursor: { id: seen.at(-1) }, skip: 1 }
      const [row] = await client.tag.findMany({ orderBy, take: 1, ...from })
      return row && seen.length < 9 ? walkPrisma(client, [...seen, row.id]) : seen
    }
    const walkOurs = async (client, seen = [], after = undefined) => {
      const { read } = connectionOf('Post.tags', parents, { client, preloadOpts: { orderBy } })
      const [{ nodes, pageInfo }] = await read(
        { first: 1, after },
        'nodes pageInfo { hasNextPage endCursor }',
      )
      const all = [...seen, ...nodes.map(({ id }) => id)]
      return pageInfo.hasNextPage && all.length < 9 ? walkOurs(client, all, pageInfo.endCursor) : all
    }
    if (target.server === 'mariadb') expect(await walkPrisma(prisma)).not.toEqual([4, 3, 2, 1])
    const initSql = 'SET max_sort_length = 8192'
    const client = connect({ adapter: new PrismaMariaDb({ ...mysqlOptions(url), initSql }) })
    expect([await walkPrisma(client), await walkOurs(client)]).toEqual(Array(2).fill([4, 3, 2, 1]))
  })

  it('sends a long value once, however many the parents', async () => {
    const many = range(500).map((id) => ({ id }))
    const preloadOpts = { take: 1, where: { secret: { not: 'x'.repeat(40_000) } } }
    const statements = await sent(async () =>
      expect((await load(prisma, preloadOpts, 'entries', many)).flat()).toEqual([11, 21]),
    )
    expect([statements.length, statements.join().includes('UNION')]).toEqual([2, false])
  })

  it('has few texts for many sizes of batch', async () => {
    const sizes = range(40, 2).map((size) => range(size).map((id) => ({ id })))
    const statements = await sent(async () => {
      for (const some of sizes)
        expect((await load(prisma, { take: 1 }, 'entries', some)).flat()).toEqual([11, 21])
    })
    expect(new Set(statements.filter((text) => text.includes('UNION'))).size).toBe(6)
  })
})

describe.each([
  ['beneath the hooks', (client) => client],
  [
    'through a hook that forwards',
    (client) => hooked(client, ({ model, operation, args }) => prisma[model][operation](args)),
  ],
])('a relation with many children, %s', (_, through) => {
  it('is scanned only until scans have been seen to be in vain, and again once it is small', async () => {
    await prisma.comment.deleteMany()
    const comment = { text: '', tenant: 1, deleted: false }
    await prisma.comment.createMany({
      data: range(3300).map((id) => ({ ...comment, id, postId: id >> 3, userId: (id % 3) + 1 })),
    })
    const events = []
    const assoc = createAssoc({ client: through(connect()), onBatch: (event) => events.push(event) })
    const preloadOpts = { where: { post: { isNot: { id: -1 } } }, orderBy: { postId: 'desc' }, take: 2 }
    const pages = async (users) =>
      ids(await each(users, (id) => assoc.loadAssoc({ id }, 'comments', { model: 'User', preloadOpts })))
    for (let round = 0; round < 4; round++)
      expect(await pages([1, 2, 3])).toEqual([
        [3297, 3300],
        [3298, 3289],
        [3296, 3299],
      ])
    await pages([7, 8, 9])
    await pages([7, 8, 9])
    expect(events.map(({ route }) => route === 'per-parent')).toEqual([false, false, true, true, true, false])
    expect(events[3].rows).toBeLessThan(30)
  })

  it('is looked at again with one bounded query, and scanned once that finds it small', async () => {
    await prisma.comment.deleteMany()
    const comment = { text: '', tenant: 1, deleted: false }
    await prisma.comment.createMany({
      data: range(3300).map((id) => ({ ...comment, id, postId: id, userId: (id % 3) + 1 })),
    })
    const events = []
    const assoc = createAssoc({ client: through(connect()), onBatch: (event) => events.push(event) })
    const preloadOpts = { where: { post: { isNot: { id: -1 } } }, orderBy: { postId: 'desc' }, take: 1 }
    const load = async (times, expected) => {
      events.length = 0
      while (events.length < times)
        expect(
          ids(
            await each([1, 2, 3], (id) =>
              assoc.loadAssoc({ id }, 'comments', { model: 'User', preloadOpts }),
            ),
          ),
        ).toEqual(expected)
    }
    await load(19, [[3300], [3298], [3299]])
    expect(events.slice(2).map(({ queries }) => queries)).toEqual([...Array(16).fill(3), 4])
    expect(events[18].rows).toBeLessThan(30)
    await prisma.comment.deleteMany({ where: { id: { gt: 30 } } })
    await load(66, [[30], [28], [29]])
    expect(events.slice(-3).map(({ route }) => route === 'per-parent')).toEqual([true, false, false])
  })
})

it.each([
  ['filters', (client) => client],
  [
    'forwards outside transactions',
    (client) =>
      hooked(client, ({ model, operation, args, query, __internalParams }) =>
        __internalParams.transaction ? query(args) : prisma[model][operation](args),
      ),
  ],
])('looks at a large relation again in a transaction, on a client that %s', async (_, through) => {
  await prisma.comment.deleteMany()
  await prisma.comment.createMany({
    data: range(3300).map((id) => ({
      id,
      text: '',
      tenant: 1,
      deleted: id > 3297,
      postId: id,
      userId: (id % 3) + 1,
    })),
  })
  const events = []
  const assoc = createAssoc({ onBatch: (event) => events.push(event) })
  const filtering = through(filtered(connect(), { deleted: false }))
  const preloadOpts = { where: { post: { isNot: { id: -1 } } }, orderBy: { postId: 'desc' }, take: 1 }
  const pages = (client) =>
    each([1, 2, 3], (id) => assoc.loadAssoc({ id }, 'comments', { client, model: 'User', preloadOpts }))
  for (let round = 0; round < 19; round++)
    expect(ids(await (round < 2 ? pages(filtering) : filtering.$transaction(pages)))).toEqual([
      [3297],
      [3295],
      [3296],
    ])
  expect(events.slice(2).map(({ queries }) => queries)).toEqual([...Array(16).fill(3), 4])
})
