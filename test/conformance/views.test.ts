// Views whose unique key is made up, null or repeated. Rows are told apart by `kind`, which the key has no part in.
import { readdirSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { beforeAll, describe, expect, it } from 'vitest'
import { connectionOf, walkPages } from '../support/connection.js'
import { hookedAll, openDatabase, target } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'

const { provider } = target
const { prisma, run, sent } = await openDatabase()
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

async function createView(id) {
  await run('DROP VIEW IF EXISTS "LedgerLine"')
  await run(
    `CREATE VIEW "LedgerLine" AS SELECT ${id} AS id, at, "endsAt", state, phase, kind, amount, "ledgerId" FROM "LedgerEntry"`,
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
  const isShuffled = name === 'a row number' && provider === 'mysql'

  it.each([false, true])('walks a connection whose order has no ties, backwards: %s', async (backwards) => {
    for (const order of [orderBy, { at: 'desc' }]) {
      const outcome = await walk(order, backwards).catch((error) => error)
      if (isShuffled && outcome instanceof Error) expect(outcome.message).toMatch(/new numbers/)
      else expect(outcome).toEqual(kindsOf(parents[0]))
    }
  })

  it.skipIf(isShuffled).each([false, true])(
    'walks ties or says what is wrong with the key, backwards: %s',
    async (backwards) => {
      const fault = {
        random: /changes from one read/,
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
