// Decimal values on their way to the database and back.
import { PrismaLibSql } from '@prisma/adapter-libsql'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { beforeAll, describe, expect, it } from 'vitest'
import { connectionOf, json, walkPages } from '../support/connection.js'
import { hookedAll, openDatabase, target } from '../support/database.js'
import { each } from '../support/oracle.js'
import { BLANK_POST, range } from '../support/seed.js'

const { provider } = target
const { prisma, connect, url, sent } = await openDatabase()
const parents = range(3).map((id) => ({ id }))
await prisma.ledger.createMany({ data: parents })

/** Each ledger's amounts. */
async function store(lists) {
  await prisma.ledgerEntry.deleteMany()
  const entry = { secret: '', kind: '', at: new Date(0), state: 'OPEN', phase: 'OPEN' }
  const rows = lists.flatMap((amounts, n) => amounts.map((amount) => ({ ...entry, amount, ledgerId: n + 1 })))
  await prisma.ledgerEntry.createMany({ data: rows.map((row, n) => ({ ...row, id: n + 1 })) })
}
const amountsOf = (lists) => lists.map((rows) => rows.map(({ amount }) => String(amount)))

describe('a number given for a Decimal column', () => {
  beforeAll(() => store([['19.99'], ['19.99', '0.3'], ['9.99']]))
  const NUMBERS = [19.98 + 0.01, 0.1 + 0.2, 9.990000000000002, 19.99]
  const FILTERS = NUMBERS.flatMap((n) => [n, { gte: n }, { lt: n }, { not: n }, { in: [n, 1] }])

  it.each(FILTERS)('is read as Prisma reads it in %j', async (amount) => {
    const { loadAssoc } = createAssoc({ client: prisma })
    const page = { orderBy: { id: 'asc' }, take: 3 }
    const find = (client) =>
      each(parents, ({ id }) => client.ledgerEntry.findMany({ ...page, where: { amount, ledgerId: id } }))
    const count = (client) =>
      each(parents, ({ id }) => client.ledgerEntry.count({ where: { amount, ledgerId: id } }))
    const options = { model: 'Ledger', preloadOpts: { ...page, where: { amount } } }
    const expected = await find(prisma)
    expect(await each(parents, (parent) => loadAssoc(parent, 'entries', options))).toEqual(expected)
    expect(await find(autobatchClient(prisma))).toEqual(expected)
    expect(await count(autobatchClient(prisma))).toEqual(await count(prisma))
  })

  it('is read so as a key too', async () => {
    const { loadManyBy } = createAssoc({ client: prisma })
    const count = (client) => each(NUMBERS, (amount) => client.ledgerEntry.count({ where: { amount } }))
    const expected = await count(prisma)
    expect(expected[0]).toBe(2)
    expect(await count(autobatchClient(prisma))).toEqual(expected)
    const lists = await each(NUMBERS, (amount) => loadManyBy('LedgerEntry', { amount }))
    expect(lists.map((rows) => rows.length)).toEqual(expected)
  })
})

describe('aggregates of whole amounts beside fractions', () => {
  const aggregates = {
    _sum: { amount: true },
    _min: { amount: true },
    _max: { amount: true },
    _avg: { amount: true },
  }
  const aggregate = (client, some) =>
    each(some, ({ id }) => client.ledgerEntry.aggregate({ ...aggregates, where: { ledgerId: id } }))

  async function compare(some) {
    const { aggregateAssoc } = createAssoc({ client: prisma })
    const expected = json(await aggregate(prisma, some))
    expect(json(await aggregate(autobatchClient(prisma), some))).toEqual(expected)
    const load = (parent) => aggregateAssoc(parent, 'entries', aggregates, { model: 'Ledger' })
    return sent(async () => expect(json(await each(some, load))).toEqual(expected))
  }

  it.each([
    [[['10.00'], ['19.99'], ['7']], 3],
    [[['10'], ['19.99', '2'], ['0.5', '7']], 5],
    [[[], ['10'], ['-0.25']], 3],
    [[['10'], ['20'], ['30']], 2],
    [[['19.99'], ['10'], ['7']], 1],
  ])('are each parent’s own for %j', async (lists, most) => {
    await store(lists)
    expect((await compare(parents)).length).toBeLessThanOrEqual(provider === 'sqlite' ? most : 1)
  })

  it.runIf(provider === 'sqlite')('take few statements for as many parents as a query holds', async () => {
    await store(range(890).map((n) => [n % 2 === 1 ? `${n}` : `${n}.5`]))
    expect((await compare(range(890).map((id) => ({ id })))).length).toBeLessThan(30)
  })
})

describe.runIf(provider === 'sqlite' && target.prisma === 7)('on SQLite', () => {
  const AMOUNTS = [['10'], ['19.99'], ['0.5', '7']]
  const orderBy = { id: 'asc' }
  const load = (client, preloadOpts, name = 'entries') => {
    const { loadAssoc } = createAssoc({ client })
    return each(parents, (parent) => loadAssoc(parent, name, { model: 'Ledger', preloadOpts }))
  }

  it('whole amounts in a column that Prisma made take one query', async () => {
    await store([['1'], ['2'], ['3']])
    const statements = await sent(async () =>
      expect(amountsOf(await load(connect()))).toEqual([['1'], ['2'], ['3']]),
    )
    expect(statements).toHaveLength(1)
  })

  describe('an older decimal(10,2) column', () => {
    beforeAll(async () => {
      for (const statement of [
        'ALTER TABLE LedgerEntry DROP COLUMN amount',
        'ALTER TABLE LedgerEntry ADD COLUMN amount decimal(10,2)',
        'ALTER TABLE blog_posts DROP COLUMN price',
        'ALTER TABLE blog_posts ADD COLUMN price decimal(10,2)',
        'CREATE VIEW LedgerLine AS SELECT id, at, endsAt, state, phase, kind, amount + 0 AS amount, ledgerId FROM LedgerEntry',
      ])
        await prisma.$executeRawUnsafe(statement)
      await store(AMOUNTS)
    })

    it.each([
      ['a list', { orderBy }],
      ['a page', { orderBy, take: 2 }],
      ['a scan', { orderBy, take: 2, where: { ledger: { isNot: { id: 0 } } } }],
      ['distinct rows', { orderBy, distinct: 'amount' }],
    ])('keeps its fractions in %s', async (_, args) => {
      const real = connect()
      const passing = hookedAll(real, ({ args, query }) => query(args))
      const forwarding = hookedAll(real, ({ model, operation, args }) => prisma[model][operation](args))
      for (const client of [real, passing, forwarding])
        for (const name of ['entries', 'lines'])
          expect(amountsOf(await load(client, args, name))).toEqual(AMOUNTS)
      expect(amountsOf(await connect().$transaction((tx) => load(tx, args)))).toEqual(AMOUNTS)
      const merging = autobatchClient(connect())
      const find = ({ id }) =>
        merging.ledgerEntry.findMany({ ...args, where: { ...args.where, ledgerId: id } })
      expect(amountsOf(await each(parents, find))).toEqual(AMOUNTS)
    })

    it('keeps them in included rows', async () => {
      const { loadBy } = createAssoc({ client: connect() })
      const preloadOpts = { include: { entries: { orderBy } } }
      const ledgers = await each(parents, (parent) => loadBy('Ledger', parent, { preloadOpts }))
      expect(amountsOf(ledgers.map(({ entries }) => entries))).toEqual(AMOUNTS)
    })

    it('keeps them for a result extension', async () => {
      const label = { needs: { amount: true }, compute: ({ amount }) => `$${amount}` }
      const client = connect().$extends({ result: { ledgerEntry: { label } } })
      const lists = await load(client, { orderBy, select: { label: true } })
      expect(lists.flat().map(({ label }) => label)).toEqual(['$10', '$19.99', '$0.5', '$7'])
    })

    it('keeps them over an implicit many-to-many relation', async () => {
      for (const [n, price] of ['10', '19.99'].entries()) {
        const owned = { id: n + 1, tenant: 1, deleted: false }
        const post = { ...BLANK_POST, ...owned, price, userId: 1 }
        await prisma.tag.create({ data: { ...owned, label: '', posts: { create: post } } })
      }
      const { loadAssoc } = createAssoc({ client: connect() })
      const lists = await each(parents.slice(0, 2), (tag) => loadAssoc(tag, 'posts', { model: 'Tag' }))
      expect(lists.map(([{ price }]) => String(price))).toEqual(['10', '19.99'])
    })

    describe('in the order of a connection', () => {
      const MIXED = [
        '10',
        '19.99',
        '19',
        '19.5',
        '19.5',
        '20',
        '-0.5',
        '0',
        '0.25',
        '-3',
        '-3.75',
        '7',
        '7.1',
        '30',
      ]
      const select = { kind: true, amount: true }
      const createView = async (id, amount = 'amount + 0') => {
        await prisma.$executeRawUnsafe('DROP VIEW LedgerLine')
        await prisma.$executeRawUnsafe(
          `CREATE VIEW LedgerLine AS SELECT ${id} AS id, at, endsAt, state, phase, kind, ${amount} AS amount, ledgerId FROM LedgerEntry`,
        )
      }
      const storeNamed = async (lists) => {
        await store(lists)
        await prisma.$executeRawUnsafe(`UPDATE LedgerEntry SET kind = 'kind ' || (id % 2)`)
      }
      /** Plain Prisma, a row at a time, since the adapter never cuts a first row. */
      async function readSingly(where, orderBy) {
        const count = await prisma.ledgerEntry.count({ where })
        const args = { where, select, orderBy: [...orderBy, { id: 'asc' }] }
        return json(await each(range(count), (n) => prisma.ledgerEntry.findFirst({ ...args, skip: n - 1 })))
      }
      async function expectWalks(connection, expected) {
        expect(expected.length).toBeGreaterThan(3)
        for (const size of [2, 5])
          for (const backwards of [false, true])
            expect(await walkPages(connection, size, backwards)).toEqual(expected)
      }
      const ORDERS = [[{ amount: 'asc' }], [{ amount: 'desc' }], [{ kind: 'asc' }, { amount: 'asc' }]]
      const CASES = ORDERS.flatMap((orderBy) => [
        [orderBy, 'entries', 'id'],
        [orderBy, 'lines', 'id'],
        [orderBy, 'lines', 'row_number() OVER ()'],
      ])

      it.each(CASES)('loses and repeats no row by %j of %s with the key %s', async (orderBy, name, id) => {
        await storeNamed([MIXED, ['1', '19.25'], []])
        await createView(id)
        const real = connect()
        const passing = hookedAll(real, ({ args, query }) => query(args))
        const forwarding = hookedAll(real, ({ model, operation, args }) => prisma[model][operation](args))
        const expected = await readSingly({ ledgerId: 1 }, orderBy)
        const preloadOpts = { select, orderBy }
        for (const client of [real, passing, forwarding])
          for (const some of [parents, parents.slice(0, 1)])
            await expectWalks(connectionOf(`Ledger.${name}`, some, { client, preloadOpts }), expected)

        const model = name === 'lines' ? 'LedgerLine' : 'LedgerEntry'
        const resolve = createAssoc({ client: real }).resolveRootConnection(model, { preloadOpts })
        const read = async (paging) => [json(await resolve(undefined, paging))]
        await expectWalks({ read }, await readSingly({}, orderBy))
      })

      it('keeps its fractions where an extension drops rows', async () => {
        await storeNamed([MIXED])
        const isShown = ({ kind }) => kind !== 'kind 0'
        const client = hookedAll(connect(), async ({ args, query }) => {
          const result = await query(args)
          return Array.isArray(result) ? result.filter(isShown) : result
        })
        const [orderBy] = ORDERS
        const connection = connectionOf('Ledger.entries', parents, {
          client,
          preloadOpts: { select, orderBy },
        })
        await expectWalks(connection, (await readSingly({}, orderBy)).filter(isShown))
      })

      it('keeps its fractions behind a wrapper that limits the rows of a query', async () => {
        await storeNamed([['1', '1.5', '2.5', '3', '3.5', '4.5', '5', '5.5', '6.5', '7']])
        const client = hookedAll(connect(), ({ model, operation, args }) => {
          const take = args.take === undefined ? 3 : Math.max(-3, Math.min(3, args.take))
          return prisma[model][operation](operation === 'findMany' ? { ...args, take } : args)
        })
        const [orderBy] = ORDERS
        const connection = connectionOf('Ledger.entries', parents, {
          client,
          preloadOpts: { select, orderBy },
        })
        await expectWalks(connection, await readSingly({}, orderBy))
      })

      it('keeps all digits of a view’s computed column', async () => {
        await storeNamed([MIXED])
        await createView('id', 'amount / 3')
        const [orderBy] = ORDERS
        const args = { select, orderBy: [...orderBy, { id: 'asc' }] }
        const expected = await each(
          MIXED.map((_, skip) => skip),
          (skip) => prisma.ledgerLine.findFirst({ ...args, skip }),
        )
        const options = { client: connect(), preloadOpts: { select, orderBy } }
        await expectWalks(connectionOf('Ledger.lines', parents, options), json(expected))
      })

      it('takes one more query for each hundred values that read as whole', async () => {
        await storeNamed([range(250).map((n) => (n === 1 ? '1' : `${n}.5`))])
        const [orderBy] = ORDERS
        const options = { client: connect(), preloadOpts: { select, orderBy }, maxPageSize: 250 }
        const { read } = connectionOf('Ledger.entries', parents.slice(0, 1), options)
        let pages
        expect(await sent(async () => (pages = await read({ first: 250 }, 'nodes')))).toHaveLength(4)
        expect(pages[0].nodes).toEqual(await readSingly({}, orderBy))
      })

      it.each(['abs(random() % 2000000000)', '1', 'NULL'])(
        'is refused over a view with the key %s, unless no value is cut',
        async (id) => {
          const [orderBy] = ORDERS
          const open = () =>
            connectionOf('Ledger.lines', parents, { client: connect(), preloadOpts: { select, orderBy } })
          await createView(id)
          await storeNamed([['1', '2', '3', '4', '5']])
          await expectWalks(open(), await readSingly({}, orderBy))
          await storeNamed([['1', '2.5', '3', '4.5', '5']])
          expect(await open().errorOf({ first: 2 })).toMatch(/may cut fractions off "amount"/)
          await createView(id, 'CAST(amount AS REAL)')
          await expectWalks(open(), await readSingly({}, orderBy))
        },
      )
    })

    it('is still read in one query by libsql in its default mode, which cuts nothing', async () => {
      await store([['1'], ['2'], ['3']])
      const client = connect({ adapter: new PrismaLibSql({ url }) })
      expect(await sent(() => load(client))).toHaveLength(1)
    })
  })
})
