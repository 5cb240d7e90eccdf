import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { alone, delegateOf, each, RELATIONS } from '../support/alone.js'
import { looseOrderOf, MODELS, runs, whereOf } from '../support/arbitraries.js'
import { filtered, openDatabase, recording, target } from '../support/database.js'
import { dataOf, execute, schemaOf } from '../support/graphql.js'
import { range, seed } from '../support/seed.js'

const { prisma } = await openDatabase()
const { users } = await seed(prisma)
const { client, calls } = recording(prisma)

const TYPES = `
  scalar Row
  type Query { parents: [Parent] }
  type Parent { page(first: Int, after: String, last: Int, before: String): Page }
  type Page { edges: [Edge], nodes: [Row], pageInfo: PageInfo, totalCount: Int }
  type Edge { cursor: String, node: Row }
  type PageInfo { hasNextPage: Boolean, hasPreviousPage: Boolean, startCursor: String, endCursor: String }`
const ALL =
  'edges { cursor node } nodes totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor }'
const queryOf = (fields) =>
  `query($first: Int, $after: String, $last: Int, $before: String) {
    parents { page(first: $first, after: $after, last: $last, before: $before) { ${fields} } } }`
const json = (value) => JSON.parse(JSON.stringify(value))

function connection(path, parents, options = {}, config = {}) {
  const [model, name] = path.split('.')
  const page = createAssoc({ client, ...config }).resolveConnection(name, { model, ...options })
  const schema = schemaOf(TYPES, { Query: { parents: () => parents }, Parent: { page } })
  const read = async (variableValues, fields = ALL) =>
    (await dataOf(schema, queryOf(fields), { variableValues })).parents.map(({ page }) => page)
  const errorOf = async (variableValues) =>
    (await execute(schema, queryOf(ALL), { variableValues })).errors[0].message
  return { read, errorOf }
}

const paths = [
  'User.posts',
  'User.posts',
  'User.posts',
  'User.reviewed',
  'Tag.posts',
  'User.followers',
  'Order.lines',
  'Team.memberships',
]
const cases = fc.constantFrom(...paths).chain((path) =>
  fc.record({
    path: fc.constant(path),
    orderBy: looseOrderOf(RELATIONS[path].target),
    where: fc.option(whereOf(RELATIONS[path].target), { nil: undefined, freq: 2 }),
    size: fc.integer({ min: 1, max: 5 }),
    extended: fc.boolean(),
  }),
)

async function arrange({ path, orderBy, where, extended }) {
  const own = extended ? filtered(prisma, { deleted: false }) : prisma
  const parents = (await prisma[delegateOf(path.split('.')[0])].findMany()).slice(0, 4)
  const total = [
    ...orderBy,
    ...(MODELS[RELATIONS[path].target].id ?? ['id']).map((name) => ({ [name]: 'asc' })),
  ]
  const lists = json(await each(parents, (parent) => alone(own, path, parent, { where, orderBy: total })))
  const everyRow = json(await own[RELATIONS[path].target].findMany({ where, orderBy: total }))
  return { lists, everyRow, ...connection(path, parents, { client: own, preloadOpts: { where, orderBy } }) }
}

it('walks the rows that Prisma gives each parent, forwards and backwards', async () => {
  await fc.assert(
    fc.asyncProperty(cases, fc.boolean(), async (given, forwards) => {
      const { lists, read } = await arrange(given)
      const [rows] = lists
      const { size } = given
      for (let seen = 0, cursor; seen === 0 || seen < rows.length; seen += size) {
        const [page] = await read(forwards ? { first: size, after: cursor } : { last: size, before: cursor })
        const [start, end] = forwards
          ? [seen, seen + size]
          : [Math.max(0, rows.length - seen - size), rows.length - seen]
        expect(page.nodes).toEqual(rows.slice(start, end))
        expect(page.edges.map(({ node }) => node)).toEqual(page.nodes)
        expect(page.totalCount).toBe(rows.length)
        expect(page.pageInfo).toEqual({
          hasPreviousPage: start > 0,
          hasNextPage: end < rows.length,
          startCursor: page.edges[0]?.cursor ?? null,
          endCursor: page.edges.at(-1)?.cursor ?? null,
        })
        cursor = forwards ? page.pageInfo.endCursor : page.pageInfo.startCursor
      }
    }),
    runs(50),
  )
})

it('cuts every parent’s rows by any mix of first, after, last and before', async () => {
  const maybe = (value) => fc.option(value, { nil: undefined, freq: 2 })
  const paging = fc.record({
    first: maybe(fc.nat(4)),
    last: maybe(fc.nat(4)),
    after: maybe(fc.nat(50)),
    before: maybe(fc.nat(50)),
  })
  await fc.assert(
    fc.asyncProperty(cases, paging, async (given, { first, last, after, before }) => {
      const { lists, everyRow, read } = await arrange(given)
      const edges = (await read({ first: 100 })).flatMap((page) => page.edges)
      const [from, to] = [after, before].map((n) => (n === undefined ? undefined : edges[n % edges.length]))
      const rank = (row) => everyRow.findIndex((other) => JSON.stringify(other) === JSON.stringify(row))
      const pages = await read({
        first: first ?? (last === undefined ? 100 : undefined),
        last,
        after: from?.cursor,
        before: to?.cursor,
      })
      const expected = lists.map((rows) => {
        const between = rows
          .filter((row) => (!from || rank(row) > rank(from.node)) && (!to || rank(row) < rank(to.node)))
          .slice(0, first)
        return last === undefined ? between : between.slice(Math.max(0, between.length - last))
      })
      expect(pages.map(({ nodes }) => nodes)).toEqual(expected)
    }),
    runs(50),
  )
})

it('batches across parents, and counts only when totalCount is selected', async () => {
  const { read } = connection('User.posts', users)
  await read({ first: 2 }, 'nodes pageInfo { hasNextPage hasPreviousPage }')
  expect(calls.map(({ operation }) => operation)).toEqual(['findMany', 'findMany'])
  calls.length = 0
  await read({ first: 2 }, '... on Page { total: totalCount }')
  expect(calls.map(({ operation }) => operation).sort()).toEqual(['findMany', 'findMany', 'groupBy'])
})

it('hides the order’s columns when select leaves them out', async () => {
  const [page] = await connection('User.posts', users, {
    preloadOpts: { select: { body: true }, orderBy: { likes: 'desc' } },
  }).read({ first: 1 })
  expect(page.nodes).toEqual([{ body: 'Body 14' }])
})

describe('cursors', () => {
  const preloadOpts = {
    orderBy: [
      { score: 'desc' },
      { createdAt: 'asc' },
      { price: 'asc' },
      { published: 'asc' },
      { title: 'asc' },
    ],
  }
  const { read, errorOf } = connection('User.posts', [users[1]], { preloadOpts })
  const encode = (...parts) => Buffer.from(JSON.stringify(parts)).toString('base64url')

  it('of version 1 stay readable', async () => {
    const stored = 'WzEsImlMUURvQzVLIixudWxsLCIxNzA0MDY3MjAwMDAwIiwiMC4yNSIsInRydWUiLCJQb3N0IDgiLCI4Il0'
    const [{ edges }] = await read({})
    const at = edges.findIndex(({ node }) => node.id === 8)
    expect(edges[at].cursor).toBe(stored)
    expect((await read({ after: stored }))[0].edges).toEqual(edges.slice(at + 1))
  })

  it('are refused when malformed, foreign or forged', async () => {
    const [{ edges }] = await read({})
    const [version, order, ...values] = JSON.parse(Buffer.from(edges[0].cursor, 'base64url').toString())
    const [{ pageInfo }] = await connection('User.posts', [users[1]]).read({})
    calls.length = 0
    for (const after of [
      '',
      '!!',
      'abcd',
      encode(),
      encode(version, order),
      encode(version, order, { gt: 0 }, ...values.slice(1)),
      encode(version, order, ...values.slice(0, -1), null),
    ]) {
      expect(await errorOf({ after })).toBe(
        'The cursor in "after" is malformed. Pass a cursor that this field returned, unchanged.',
      )
    }
    expect(await errorOf({ before: encode(2, order, ...values) })).toMatch(/"before" has version 2/)
    expect(await errorOf({ after: pageInfo.endCursor })).toMatch(/was made for another model or order/)
    expect(calls).toEqual([])
  })

  it('survive the deletion of their row', async () => {
    const lines = connection('Order.lines', [{ region: 'eu', number: 1 }], {
      preloadOpts: { orderBy: { quantity: 'desc' } },
    })
    const [{ edges }] = await lines.read({})
    await prisma.line.delete({ where: { id: edges[1].node.id } })
    expect((await lines.read({ after: edges[1].cursor }))[0].edges).toEqual(edges.slice(2))
    expect((await lines.read({ before: edges[1].cursor }))[0].edges).toEqual(edges.slice(0, 1))
  })

  it.runIf(target.provider !== 'sqlite')(
    'survive times that differ by microseconds, which a Date drops',
    async () => {
      const at = (id) => `'2024-01-01 00:00:00.00${id % 2}${(id * 7) % 5}00'`
      const table = target.provider === 'mysql' ? 'Event' : '"Event"'
      await prisma.$executeRawUnsafe(
        `INSERT INTO ${table} VALUES ${range(12).map((id) => `(${id}, ${at(id)}, 1)`)}`,
      )
      for (const [direction, forwards] of [
        ['asc', true],
        ['desc', true],
        ['desc', false],
      ]) {
        const events = connection('Calendar.events', [{ id: 1 }, { id: 2 }], {
          client: prisma,
          preloadOpts: { orderBy: { at: direction } },
        })
        const rows = json(await prisma.event.findMany({ orderBy: [{ at: direction }, { id: 'asc' }] }))
        let cursor
        for (const row of forwards ? rows : rows.toReversed()) {
          const [page] = await events.read(
            forwards ? { first: 1, after: cursor } : { last: 1, before: cursor },
          )
          expect(page.nodes).toEqual([row])
          cursor = page.pageInfo.endCursor
        }
      }
    },
  )
})

describe('page sizes', () => {
  it('are 20 by default and 100 at most', async () => {
    await prisma.invite.createMany({
      data: range(30, 100).map((id) => ({ id, inviterEmail: users[7].email })),
    })
    const { read, errorOf } = connection('User.invites', [users[7]])
    expect((await read({}))[0].nodes).toHaveLength(20)
    expect(await errorOf({ first: 101 })).toBe(
      '"first" must be a whole number from 0 to 100, not 101. Use cursors to read further.',
    )
    expect(await errorOf({ last: -1 })).toMatch(/"last" must be a whole number from 0 to 100, not -1/)
  })

  it('can be set in the configuration and per field', async () => {
    const { read, errorOf } = connection(
      'User.posts',
      users,
      { maxPageSize: 4 },
      { defaultPageSize: 2, maxPageSize: 3 },
    )
    expect((await read({}))[0].nodes).toHaveLength(2)
    expect(await errorOf({ first: 5 })).toMatch(/from 0 to 4/)
  })
})

it.each([
  ['Post.user', {}, /it is a to-one relation/],
  ['User.posts', { take: 3 }, /Remove "take" from preloadOpts/],
  ['User.posts', { orderBy: { user: { name: 'asc' } } }, /a cursor holds only columns of Post/],
  ['User.posts', { orderBy: { meta: 'asc' } }, /"meta" is Json/],
])('refuses to page %s with %o', async (path, preloadOpts, message) => {
  expect(await connection(path, [{ id: 1, userId: 1 }], { preloadOpts }).errorOf({})).toMatch(message)
})
