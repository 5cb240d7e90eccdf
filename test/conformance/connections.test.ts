import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { getDelegate, RELATIONS, share, shares } from '../support/oracle.js'
import { looseOrderOf, MODELS, runs, whereOf } from '../support/arbitraries.js'
import { filtered, openDatabase, PAGE_STATEMENTS, recording } from '../support/database.js'
import { effectOf, extended, stacks } from '../support/extensions.js'
import { connectionOf, json } from '../support/connection.js'
import { range, seed } from '../support/seed.js'

const { prisma, sent } = await openDatabase()
const { users } = await seed(prisma)
const { client, calls } = recording(prisma)

const connection = (path, parents, options, config) =>
  connectionOf(path, parents, options, { client, ...config })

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
    isFiltered: fc.boolean(),
  }),
)

async function arrange({ path, orderBy, where, isFiltered }) {
  const own = isFiltered ? filtered(prisma, { deleted: false }) : prisma
  const parents = (await prisma[getDelegate(path.split('.')[0])].findMany()).slice(0, 4)
  const total = [
    ...orderBy,
    ...(MODELS[RELATIONS[path].target].id ?? ['id']).map((name) => ({ [name]: 'asc' })),
  ]
  const lists = json(await shares(own, path, parents, { where, orderBy: total }))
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

it('walks all that any stack of extensions shows, and ends there', async () => {
  await fc.assert(
    fc.asyncProperty(
      stacks(),
      fc.constantFrom('User.posts', 'Tag.posts'),
      fc.integer({ min: 1, max: 4 }),
      fc.boolean(),
      async (stack, path, size, forwards) => {
        const parents = [{ id: 2 }, { id: 3 }]
        const preloadOpts = { orderBy: [{ likes: 'desc' }, { id: 'asc' }] }
        const { read } = connection(path, parents, { client: extended(prisma, stack), preloadOpts })
        const expected = await effectOf(stack, 'findMany', preloadOpts, ({ where }) =>
          share(prisma, path, parents[0], { ...preloadOpts, where }),
        )
        let [walked, cursor] = [[], undefined]
        for (let more = true; more && walked.length <= expected.length;) {
          const [{ nodes, pageInfo }] = await read(
            forwards ? { first: size, after: cursor } : { last: size, before: cursor },
          )
          walked = forwards ? [...walked, ...nodes] : [...nodes, ...walked]
          more = forwards ? pageInfo.hasNextPage : pageInfo.hasPreviousPage
          cursor = forwards ? pageInfo.endCursor : pageInfo.startCursor
          if (more && !stack.includes('cap take')) expect(nodes).toHaveLength(size)
        }
        expect(walked).toEqual(json(expected))
      },
    ),
    runs(40),
  )
})

it('batches across parents, and counts only when totalCount is selected', async () => {
  const { read } = connection('User.posts', users)
  expect(await sent(() => read({ first: 2 }, 'nodes pageInfo { hasNextPage hasPreviousPage }'))).toHaveLength(
    PAGE_STATEMENTS,
  )
  expect(await sent(() => read({ first: 2 }, '... on Page { total: totalCount }'))).toHaveLength(
    PAGE_STATEMENTS + 1,
  )
  expect(calls.map(({ operation }) => operation).sort()).toEqual(['count', 'findMany', 'findMany'])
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

  it('are read once for all parents, and refused past the size limit', async () => {
    let reads = 0
    const preloadOpts = () => (reads++, { orderBy: { price: 'asc' } })
    const { read, errorOf } = connection('User.posts', users, { preloadOpts })
    const [version, order] = JSON.parse(
      Buffer.from((await read({}))[0].edges[0].cursor, 'base64url').toString(),
    )
    reads = 0
    expect(await errorOf({ after: encode(version, order, `${'1'.repeat(150_000)}x`, '1') })).toMatch(
      /is malformed/,
    )
    expect(reads).toBe(1)
    expect(await errorOf({ after: 'A'.repeat(2 ** 18 + 1) })).toMatch(/is longer than 262144 characters/)
  })

  it('never lead back to their own row, though it has moved', async () => {
    const lines = connection('Order.lines', [{ region: 'us', number: 1 }], {
      preloadOpts: { orderBy: { quantity: 'asc' } },
    })
    const [{ edges }] = await lines.read({})
    await prisma.line.update({ where: { id: edges[0].node.id }, data: { quantity: 9 } })
    expect((await lines.read({ after: edges[0].cursor }))[0].edges).toEqual(edges.slice(1))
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
