// Views whose unique key is made up, null or repeated. Rows are told apart by `kind`, which the key has no part in.
import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { mysql } from '../../scripts/lib/mariadb.js'
import { connectionOf, walkPages } from '../support/connection.js'
import { adapterFor, hookedAll, openDatabase, target } from '../support/database.js'
import { each } from '../support/oracle.js'
import { generateClient } from '../support/own-client.js'
import { range } from '../support/seed.js'

const { provider } = target
const { prisma, connect, url, run, sent } = await openDatabase()
const parents = range(3).map((id) => ({ id }))
const entries = range(18).map((id) => ({
  id,
  ledgerId: (id % 3) + 1,
  kind: `kind ${99 - id}`,
  secret: '',
  at: new Date(2024, 0, id),
  state: 'OPEN',
  phase: id > 9 ? 'OPEN' : 'HELD',
  amount: 0.5,
}))
await prisma.ledger.createMany({ data: parents })
await prisma.ledgerEntry.createMany({ data: entries })

const RANDOM = {
  postgresql: '(random() * 2e9)::int',
  mysql: 'CAST(rand() * 2e9 AS SIGNED)',
  sqlite: 'abs(random() % 2000000000)',
}
const IDS = {
  random: RANDOM[provider],
  'a row number': provider === 'postgresql' ? '(row_number() OVER ())::int' : 'row_number() OVER ()',
  null: 'CASE WHEN id % 2 = 0 THEN id END',
  repeated: '1',
  true: 'id',
}

async function createView(id, at = 'at') {
  await run('DROP VIEW IF EXISTS "LedgerLine"')
  await run(
    `CREATE VIEW "LedgerLine" AS SELECT ${id} AS id, ${at} AS at, "endsAt", state, phase, kind, amount, "ledgerId" FROM "LedgerEntry"`,
  )
}

const select = { kind: true }
const kindsOf = ({ id }) =>
  entries
    .filter(({ ledgerId }) => ledgerId === id)
    .map(({ kind }) => ({ kind }))
    .reverse()
const CLIENTS = {
  plain: prisma,
  copying: hookedAll(prisma, async ({ args, query }) => {
    const result = await query(args)
    return Array.isArray(result) ? result.map((row) => ({ ...row })) : result
  }),
  forwarding: hookedAll(prisma, ({ model, operation, args }) => prisma[model][operation](args)),
}

// Before Prisma 7 every query reads the id, and fails on a null.
const names = Object.keys(IDS).filter((name) => name !== 'null' || target.prisma === 7)

describe.each(names)('a view whose id is %s', (name) => {
  beforeAll(() => createView(IDS[name]))
  const orderBy = { kind: 'asc' }

  it.each(Object.keys(CLIENTS))('gives each parent its own page on a %s client', async (kind) => {
    const { loadAssoc, existsAssoc } = createAssoc({ client: CLIENTS[kind] })
    const load = (paging, options) =>
      each(parents, (parent) =>
        loadAssoc(parent, 'lines', {
          model: 'Ledger',
          preloadOpts: { select, orderBy, ...paging },
          ...options,
        }),
      )
    const lists = parents.map(kindsOf)
    expect(await load({})).toEqual(lists)
    expect(await load({ take: 2 })).toEqual(lists.map((rows) => rows.slice(0, 2)))
    expect(await load({ take: -2, skip: 1 })).toEqual(lists.map((rows) => rows.slice(-3, -1)))
    expect(await load({}, { one: true })).toEqual(lists.map(([row]) => row))
    expect(await load({ take: 2, distinct: 'phase' })).toEqual(lists.map((rows) => [rows[0], rows[3]]))
    const where = { ledger: { isNot: { id: 0 } } }
    expect(await load({ take: 2, where })).toEqual(lists.map((rows) => rows.slice(0, 2)))
    expect(await load({ take: 1, select: { ...select, ledger: true } })).toEqual(
      lists.map(([row], n) => [{ ...row, ledger: parents[n] }]),
    )
    const exists = (parent) => existsAssoc(parent, 'lines', { model: 'Ledger', preloadOpts: { select } })
    expect(await each([...parents, { id: 9 }], exists)).toEqual([true, true, true, false])
    expect(await exists(parents[0])).toBe(true)
  })

  it('takes one statement for a page', async () => {
    const { loadAssoc } = createAssoc({ client: prisma })
    const options = { model: 'Ledger', preloadOpts: { select, orderBy, take: 2 } }
    expect(await sent(() => each(parents, (parent) => loadAssoc(parent, 'lines', options)))).toHaveLength(1)
  })

  it('gives merged calls their own pages', async () => {
    const client = autobatchClient(prisma)
    const find = ({ id }) => client.ledgerLine.findMany({ where: { ledgerId: id }, select, orderBy, take: 2 })
    expect(await each(parents, find)).toEqual(parents.map((parent) => kindsOf(parent).slice(0, 2)))
    const lists = await each(parents, ({ id }) =>
      client.ledgerLine.findMany({ where: { ledgerId: id }, select: { ledger: true } }),
    )
    expect(lists).toEqual(parents.map((ledger) => Array(6).fill({ ledger })))
  })

  it('keeps equal rows under a filter that is past the bind limit', async (context) => {
    if (provider !== 'sqlite') context.skip('only SQLite’s limit is low enough to be quick')
    const { loadAssoc } = createAssoc({ client: prisma })
    const where = { kind: { in: range(1100).map((n) => `kind ${n}`) } }
    const options = { model: 'Ledger', preloadOpts: { where, select: { state: true } } }
    const lists = await each(parents, (parent) => loadAssoc(parent, 'lines', options))
    expect(lists.map((rows) => rows.length)).toEqual([6, 6, 6])
  })

  const walk = (orderBy, backwards) =>
    walkPages(
      connectionOf('Ledger.lines', parents, { client: prisma, preloadOpts: { select, orderBy } }),
      2,
      backwards,
    )
  // MariaDB numbers the rows differently from one read to the next.
  const isShuffled = name === 'a row number' && target.server === 'mariadb'

  it.each([false, true])('walks a connection whose order has no ties, backwards: %s', async (backwards) => {
    for (const order of [[orderBy], [{ at: 'desc' }], [{ at: 'desc' }, orderBy], [{ state: 'asc' }, orderBy]])
      expect(await walk(order, backwards)).toEqual(
        await prisma.ledgerLine.findMany({ where: { ledgerId: 1 }, select, orderBy: order }),
      )
  })

  it.each([false, true])(
    'walks ties or says what is wrong with the key, backwards: %s',
    async (backwards) => {
      const fault = {
        random: /changes from one read/,
        'a row number': isShuffled && /window function such as row_number/,
        null: /is null in some rows/,
        repeated: /the same in several rows/,
      }[name]
      const walked = walk({ state: 'asc' }, backwards)
      if (fault) await expect(walked).rejects.toThrow(fault)
      else
        expect((await walked).toSorted((a, b) => a.kind.localeCompare(b.kind))).toEqual(kindsOf(parents[0]))
    },
  )
})

it.runIf(provider !== 'sqlite')(
  'needs a true key where a time with microseconds leads the order',
  async () => {
    const at =
      provider === 'mysql'
        ? `TIMESTAMP '2024-01-01 00:00:00' + INTERVAL id MICROSECOND`
        : `TIMESTAMP '2024-01-01' + id * INTERVAL '1 microsecond'`
    const preloadOpts = { select, orderBy: [{ at: 'asc' }, { kind: 'asc' }] }
    // The column's type changes here, which fails the statements that Prisma 6 has prepared on the shared client.
    const connection = connectionOf('Ledger.lines', parents, { client: connect(), preloadOpts })
    await createView('id', at)
    for (const backwards of [false, true])
      expect(await walkPages(connection, 2, backwards)).toEqual(kindsOf(parents[0]).reverse())
    await createView(IDS.random, at)
    await expect(walkPages(connection, 2)).rejects.toThrow(/changes from one read/)
  },
)

it('refuses only the parents whose rows tie at the cursor', async () => {
  await createView('18')
  await prisma.ledgerEntry.updateMany({ where: { id: { in: [1, 4] } }, data: { kind: 'kind 81' } })
  const { resolveConnection } = createAssoc({ client: prisma })
  const preloadOpts = { select, orderBy: { kind: 'asc' } }
  const resolve = resolveConnection('lines', { model: 'Ledger', preloadOpts })
  const { pageInfo } = await resolve(parents[0], { first: 1 })
  const outcomes = await Promise.allSettled(
    parents.slice(0, 2).map((parent) => resolve(parent, { first: 1, after: pageInfo.endCursor })),
  )
  for (const { id, kind } of entries) await prisma.ledgerEntry.update({ where: { id }, data: { kind } })
  expect(outcomes).toMatchObject([
    { value: { nodes: [{ kind: 'kind 84' }] } },
    { reason: { code: 'UNSUPPORTED' } },
  ])
})

describe.runIf(target.server === 'mariadb')('on MariaDB, a connection through ties', () => {
  const user = `reader_${randomBytes(6).toString('hex')}`
  const readerUrl = Object.assign(new URL(url), { username: user, password: user }).href
  beforeAll(() =>
    mysql(
      url,
      `CREATE USER ${user} IDENTIFIED BY '${user}'; GRANT SELECT ON ${new URL(url).pathname.slice(1)}.* TO ${user}`,
    ),
  )
  afterAll(() => mysql(url, `DROP USER ${user}`))

  const wrap = (client, allowsRaw) =>
    new Proxy(
      {},
      {
        get(_, name) {
          if (/Raw/.test(String(name)) && !allowsRaw) return () => Promise.reject(new Error('No raw SQL.'))
          if (name !== 'ledgerLine') return client[name]
          return new Proxy({}, { get: (_, key) => client[name][key]?.bind?.(client[name]) })
        },
      },
    )
  const COLUMNS = 'at, endsAt, state, phase, kind, amount, ledgerId'
  const ROW_NUMBER = 'row_number() OVER ()'
  const from = (id, source = 'LedgerEntry') => `SELECT ${id} AS id, ${COLUMNS} FROM ${source}`
  const define = async (query) => {
    await run(`CREATE OR REPLACE VIEW Numbered AS ${from(ROW_NUMBER)}`)
    await run(`CREATE OR REPLACE VIEW Widened AS ${from('CAST(id AS UNSIGNED)')}`)
    await run(`CREATE OR REPLACE VIEW LedgerLine AS ${query}`)
  }
  const walk = (client, orderBy, backwards) =>
    walkPages(
      connectionOf('Ledger.lines', parents, { client, preloadOpts: { select, orderBy } }),
      2,
      backwards,
    )
  async function expectRight(client, orderBy) {
    const expected = await prisma.ledgerLine.findMany({
      where: { ledgerId: 1 },
      select,
      orderBy: [...orderBy, { id: 'asc' }],
    })
    expect(expected).toHaveLength(6)
    for (const backwards of [false, true]) expect(await walk(client, orderBy, backwards)).toEqual(expected)
  }
  const TIED = [[], [{ state: 'asc' }]]

  it.each([
    from(ROW_NUMBER),
    from(`CAST(${ROW_NUMBER} AS UNSIGNED)`),
    from('id', 'Numbered'),
    from('id', `(${from(ROW_NUMBER)}) d`),
    `WITH d AS (${from(ROW_NUMBER)}) ${from('id', 'd')}`,
  ])('is refused for every client, and is right with no ties, over %s', async (query) => {
    await define(query)
    for (const [client, fault] of [
      ...Object.values(CLIENTS).map((client) => [client, /window function/]),
      [wrap(prisma, true), /window function/],
      [wrap(prisma, false), /allows \$queryRawUnsafe/],
      [connect({}, readerUrl), /SHOW VIEW/],
    ]) {
      for (const orderBy of TIED) await expect(walk(client, orderBy)).rejects.toThrow(fault)
      await expectRight(client, [{ kind: 'asc' }])
    }
  })

  it.each([
    from('id'),
    `${from('MIN(id)')} GROUP BY kind`,
    `SELECT id, ${COLUMNS}, rank() OVER (ORDER BY kind) AS place FROM LedgerEntry`,
  ])('is right, also with only SELECT rights, over %s', async (query) => {
    await define(query)
    for (const client of [...Object.values(CLIENTS), wrap(prisma, true), connect({}, readerUrl)])
      for (const orderBy of TIED) await expectRight(client, orderBy)
  })

  it.each([
    from('id * 1000'),
    from('id', 'Widened'),
    `SELECT id, ${COLUMNS}, rank() OVER (ORDER BY kind) AS place FROM Widened`,
  ])('is right where the definition shows a true key, over %s', async (query) => {
    await define(query)
    for (const client of [...Object.values(CLIENTS), wrap(prisma, true)])
      for (const orderBy of TIED) await expectRight(client, orderBy)
  })

  it.runIf(target.prisma === 7)(
    'tells a true String key from a row number with only SELECT rights',
    async () => {
      const { PrismaClient } = await generateClient(
        `text-key-${target.name}`,
        'mysql',
        'view Label {\n code String @unique\n }',
        ['views'],
      )
      const client = connect({ adapter: adapterFor('mysql', readerUrl) }, readerUrl, PrismaClient)
      const resolve = createAssoc({ client }).resolveRootConnection('Label')
      const walkBy = async (code) => {
        await run(`CREATE OR REPLACE VIEW Label AS SELECT ${code} AS code FROM LedgerEntry`)
        return walkPages({ read: async (paging) => [await resolve(undefined, paging)] }, 5)
      }
      for (const code of ['kind', `CONCAT('00000000-0000-0000-0000-', LPAD(id, 12, '0'))`])
        expect(await walkBy(code)).toEqual(await client.label.findMany({ orderBy: { code: 'asc' } }))
      for (const code of [`CAST(${ROW_NUMBER} AS CHAR(191))`, `CONCAT('row ', ${ROW_NUMBER})`])
        await expect(walkBy(code)).rejects.toThrow(/SHOW VIEW/)
    },
  )
})

it('refuses a cursor among ties once the rows have new numbers', async () => {
  await createView('id')
  const { read, errorOf } = connectionOf('Ledger.lines', parents, {
    client: prisma,
    preloadOpts: { orderBy: { phase: 'asc' } },
  })
  const [{ pageInfo }] = await read({ first: 2 })
  await createView('19 - id')
  expect(await errorOf({ first: 2, after: pageInfo.endCursor })).toMatch(/may have new numbers/)
})

it('pages a view with true ids from a row that has gone', async () => {
  await createView('id')
  const { read } = connectionOf('Ledger.lines', parents, {
    client: prisma,
    preloadOpts: { orderBy: { state: 'asc' } },
  })
  const [{ pageInfo }] = await read({ first: 2 })
  await prisma.ledgerEntry.delete({ where: { id: 6 } })
  const [{ nodes }] = await read({ first: 2, after: pageInfo.endCursor })
  expect(nodes.map(({ id }) => id)).toEqual([9, 12])
})

it.runIf(target.prisma === 7)('trusts no view’s id under the dmmf option either', async () => {
  await createView(IDS.random)
  const folder = join(target.folder, 'schema')
  const datamodel = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))
  const dmmf = await createRequire(import.meta.url)('@prisma/internals').getDMMF({
    datamodel: datamodel.join('\n'),
  })
  const { loadAssoc } = createAssoc({ client: prisma, dmmf })
  const options = { model: 'Ledger', preloadOpts: { select, orderBy: { kind: 'asc' }, take: 2 } }
  expect(await each(parents, (parent) => loadAssoc(parent, 'lines', options))).toEqual(
    parents.map((parent) => kindsOf(parent).slice(0, 2)),
  )
})
