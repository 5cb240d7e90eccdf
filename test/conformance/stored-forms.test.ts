// Values that SQL wrote, in forms that Prisma reads but would not write.
import { PrismaPg } from '@prisma/adapter-pg'
import { createAssoc } from 'prisma-assoc'
import { beforeEach, describe, expect, it } from 'vitest'
import { connectionOf, json } from '../support/connection.js'
import { isPglite, openDatabase, target } from '../support/database.js'
import { skipFor } from '../support/skips.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'

const { provider } = target
const { prisma, connect, url } = await openDatabase()
await seed(prisma)
const quoted = (name) => (provider === 'mysql' ? name : `"${name}"`)
const table = quoted('Event')

const FORMS = {
  microseconds: provider !== 'sqlite' && ((id) => `'2024-01-01 00:00:00.00${id % 2}${(id * 7) % 5}00'`),
  CURRENT_TIMESTAMP: provider === 'sqlite' && ((id) => `'2024-01-01 0${id % 3}:00:0${id % 2}'`),
  'milliseconds since 1970': provider === 'sqlite' && ((id) => 1_700_000_000_000 + (id % 4)),
  'text with a Z': provider === 'sqlite' && ((id) => `'2024-01-01T00:00:0${id % 4}Z'`),
  'the repeated hour in New York':
    provider === 'postgresql' &&
    target.prisma === 7 &&
    ((id) => `timestamptz '2026-11-01 04:50Z' + ${(id * 5) % 11} * interval '15 minutes'`),
}

describe.each(Object.keys(FORMS).filter((name) => FORMS[name]))('times stored as %s', (name) => {
  const options = '-c timezone=America/New_York'
  const client = /York/.test(name)
    ? connect({ adapter: new PrismaPg({ connectionString: url, options }) })
    : prisma
  const parents = [{ id: 1 }, { id: 2 }]
  beforeEach((context) => skipFor('settings of one connection', context, isPglite && /York/.test(name)))

  async function arrange(orderBy) {
    const at = FORMS[name]
    await prisma.event.deleteMany()
    const values = range(12).map(
      (id) => `(${id}, ${at(id)}, ${id % 4 === 0 ? 'NULL' : at(id)}, ${id % 3 === 0 ? 2 : 1})`,
    )
    await prisma.$executeRawUnsafe(
      `INSERT INTO ${table} (id, at, ${quoted('endsAt')}, ${quoted('calendarId')}) VALUES ${values}`,
    )
    const all = json(await client.event.findMany({ orderBy: [orderBy, { id: 'asc' }] }))
    const { read } = connectionOf('Calendar.events', parents, { client, preloadOpts: { orderBy } })
    const edges = (await read({})).flatMap((page) => page.edges)
    const cursorAt = (n) => edges.find(({ node }) => node.id === all[n].id).cursor
    const dealt = (rows) => parents.map(({ id }) => rows.filter(({ calendarId }) => calendarId === id))
    const nodes = async (paging) => (await read(paging)).map((page) => page.nodes)
    return { all, read, nodes, cursorAt, dealt }
  }

  it.each([{ at: 'asc' }, { at: 'desc' }, { endsAt: 'desc' }])(
    'page from every row, by %o',
    async (orderBy) => {
      const { all, read, nodes, cursorAt, dealt } = await arrange(orderBy)
      for (const n of all.keys()) {
        const [earlier, later] = [dealt(all.slice(0, n)), dealt(all.slice(n + 1))]
        const flags = (pages) =>
          pages.map(({ nodes, pageInfo }) => [nodes, pageInfo.hasPreviousPage, pageInfo.hasNextPage])
        expect(flags(await read({ first: 2, after: cursorAt(n) }))).toEqual(
          later.map((rows, p) => [
            rows.slice(0, 2),
            dealt(all.slice(0, n + 1))[p].length > 0,
            rows.length > 2,
          ]),
        )
        expect(flags(await read({ last: 2, before: cursorAt(n) }))).toEqual(
          earlier.map((rows, p) => [rows.slice(-2), rows.length > 2, dealt(all.slice(n))[p].length > 0]),
        )
      }
      expect(await nodes({ first: 9, after: cursorAt(2), before: cursorAt(9) })).toEqual(
        dealt(all.slice(3, 9)),
      )
      expect(await nodes({ last: 9, after: cursorAt(2), before: cursorAt(9) })).toEqual(
        dealt(all.slice(3, 9)),
      )
    },
  )

  it.runIf(provider === 'sqlite').each([{ at: 'asc' }, { endsAt: 'desc' }])(
    'page from a deleted row, by %o',
    async (orderBy) => {
      const { all, nodes, cursorAt, dealt } = await arrange(orderBy)
      await prisma.event.delete({ where: { id: all[4].id } })
      expect(await nodes({ after: cursorAt(4) })).toEqual(dealt(all.slice(5)))
      expect(await nodes({ before: cursorAt(4) })).toEqual(dealt(all.slice(0, 4)))
    },
  )
})

it('gives each row of a view once, though its unique column repeats', async () => {
  const { loadAssoc } = createAssoc({ client: prisma })
  const orderBy = [{ postId: 'asc' }, { text: 'asc' }]
  const all = await prisma.activity.findMany({ orderBy })
  const pages = await each([1, 2], (id) =>
    loadAssoc({ id }, 'activities', { model: 'Calendar', preloadOpts: { orderBy, take: 3 } }),
  )
  expect(pages).toEqual([1, 2].map((id) => all.filter(({ calendarId }) => calendarId === id).slice(0, 3)))
})

it.runIf(/^(mariadb|mysql)$/.test(target.name))(
  'loads by an unsigned key past the signed range',
  async () => {
    const id = 18446744073709551000n
    await prisma.$executeRawUnsafe(`INSERT INTO Account VALUES (1), (${id}), (${id + 1n})`)
    await prisma.$executeRawUnsafe(`INSERT INTO Entry VALUES (1, 1), (2, ${id}), (3, ${id + 1n}), (4, ${id})`)
    const { loadAssoc, countAssoc } = createAssoc({ client: prisma })
    const [entries, accounts] = [
      await prisma.entry.findMany({ orderBy: { id: 'asc' } }),
      await prisma.account.findMany(),
    ]
    expect(await each(entries, (entry) => loadAssoc(entry, 'account'))).toEqual(
      [1n, id, id + 1n, id].map((id) => ({ id })),
    )
    expect(await each(accounts, (account) => countAssoc(account, 'entries', { model: 'Account' }))).toEqual([
      1, 2, 1,
    ])
    expect(
      await each(accounts, (account) =>
        loadAssoc(account, 'entries', { model: 'Account', preloadOpts: { take: -1 } }),
      ),
    ).toEqual([0, 3, 2].map((n) => [entries[n]]))
  },
)

it.runIf(provider === 'postgresql')('pages an enum in the order that the database has', async () => {
  for (const statement of [
    `ALTER TYPE "Status" RENAME VALUE 'DRAFT' TO 'old'`,
    `ALTER TYPE "Status" ADD VALUE 'DRAFT'`,
    `UPDATE blog_posts SET status = 'DRAFT' WHERE status = 'old'`,
  ])
    await prisma.$executeRawUnsafe(statement)
  const client = connect()
  const { read } = connectionOf('User.posts', [{ id: 2 }], {
    client,
    preloadOpts: { orderBy: { status: 'asc' } },
  })
  const [{ edges }] = await read({})
  expect(edges.at(-1).node.status).toBe('DRAFT')
  for (const n of edges.keys())
    expect((await read({ after: edges[n].cursor }))[0].edges).toEqual(edges.slice(n + 1))
})
