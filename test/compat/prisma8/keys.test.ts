import { createAssoc } from 'prisma-assoc/v8'
import { beforeAll, describe, expect, it } from 'vitest'
import { sql } from '../../../scripts/lib/postgres.js'
import { each, idsOf, newest, openDatabase } from './support/database.js'
import { KEY_KINDS, REFUSED_KINDS } from './support/key-kinds.js'
import { PARENT_RANKS } from './support/seed.js'

const { url, db, measure } = await openDatabase()
const { loadAssoc, countAssoc, preloadAssoc } = createAssoc({ client: db })
const byRank = (rows) => rows.orderBy((row) => row.rank.asc())
const ranksOf = (rows) => rows.map(({ rank }) => rank)
const CHILD_RANKS = [[1, 2, 3], [4], [], [], []]

describe.each(Object.keys(KEY_KINDS))('keys of the kind %s', async (kind) => {
  const Node = db.orm.public[`${kind}Node`]
  const nodes = await byRank(Node).all()
  const children = (preloadOpts) =>
    each(nodes, (node) => loadAssoc(node, `${kind}Node.children`, { preloadOpts }))
  const own = (preloadOpts) =>
    each(nodes, ({ id }) => preloadOpts(Node.where((row) => row.parentId.eq(id))).all())

  it('loads parents', async () => {
    expect(await measure(() => each(nodes, (node) => loadAssoc(node, `${kind}Node.parent`)))).toEqual({
      result: PARENT_RANKS.map((rank) => nodes[rank] ?? null),
      // 'ANN' and 'ann' may be one key to the database, so they are asked for apart.
      statements: kind === 'Citext' ? 2 : 1,
    })
  })

  it('loads lists', async () => {
    const { result, statements } = await measure(() => children(byRank))
    expect(result.map(ranksOf)).toEqual(CHILD_RANKS)
    expect(result).toEqual(await own(byRank))
    expect(statements).toBe(1)
  })

  it('loads pages', async () => {
    const page = (rows) => byRank(rows).limit(2)
    const { result, statements } = await measure(() => children(page))
    expect(result.map(ranksOf)).toEqual(CHILD_RANKS.map((ranks) => ranks.slice(0, 2)))
    expect(result).toEqual(await own(page))
    expect(statements).toBe(2)
  })

  it('counts', async () => {
    expect(await measure(() => each(nodes, (node) => countAssoc(node, `${kind}Node.children`)))).toEqual({
      result: [3, 1, 0, 0, 0],
      statements: 1,
    })
  })
})

it.each([
  ['Citext', ['ann', 'ANN', 'aNn', 'BOB', 'an-n', 'Ann '], [3, 3, 3, 1, 0, 0]],
  ['Text', ['ann', 'ANN', 'bob', 'ann '], [3, 0, 1, 0]],
  ['Char', ['a', 'a  ', 'A', 'bb   '], [3, 3, 0, 1]],
  ['Decimal', ['1.5', '1.500', 1.5, '15e-1', '2'], [3, 3, 3, 3, 0]],
  ['Uuid', ['A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc999c0b4ef8bb6d6bb9bd380a12'], [3, 1]],
  ['Big', ['9007199254740993', 9007199254740992n, 0], [3, 1, 0]],
  ['Stamp', ['2024-01-01T00:00:00.000001Z', '2024-01-01T00:00:01.000Z', '2024-01-01T00:00:01Z'], [3, 0, 0]],
])('lets the database say which %s keys are equal', async (kind, ids, counts) => {
  const name = `${kind}Node.children`
  const sizes = (preloadOpts) =>
    each(ids, (id) => loadAssoc({ id }, name, (rows) => rows.length, { preloadOpts }))
  expect(await sizes(undefined)).toEqual(counts)
  expect(await sizes((rows) => rows.limit(2))).toEqual(counts.map((count) => Math.min(count, 2)))
  expect(await each(ids, (id) => countAssoc({ id }, name))).toEqual(counts)
})

it.each(Object.keys(REFUSED_KINDS))('refuses a key of the kind %s', async (kind) => {
  await expect(loadAssoc({ id: new Date() }, `${kind}Node.children`)).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringMatching(
      `^Cannot load ${kind}Node.children: its key "id" .* Prisma's include for it.$`,
    ),
  })
})

it.each([
  ['Small', 32768],
  ['Uuid', 'no uuid'],
  ['Big', 2n ** 63n],
  ['Huge', '1.5'],
  ['Text', 'a\0b'],
  ['Time', new Date(NaN)],
  ['Day', '2023-02-29'],
  ['Clock', '25:00:00'],
  ['Stamp', '2024-01-01T01:00:01+01:00'],
  ['Instant', new Date()],
  ['Bytes', { in: [] }],
])('rejects only the caller whose %s key does not fit', async (kind, id) => {
  const nodes = await byRank(db.orm.public[`${kind}Node`]).all()
  const settled = await Promise.allSettled(
    [{ id }, ...nodes].map((node) => countAssoc(node, `${kind}Node.children`)),
  )
  expect(settled.map(({ value, reason }) => value ?? reason.code)).toEqual(['INVALID_KEY', 3, 1, 0, 0, 0])
})

describe('100,000 keys', () => {
  const ids = Array.from({ length: 100_000 }, (_, n) => n + 1001)
  // One user in ten has two posts.
  const postIdsOf = (id) => (id % 10 === 0 ? [id + 1, id] : [])
  const users = ids.map((id) => ({ id }))
  beforeAll(() =>
    sql(
      url,
      `INSERT INTO users (id, name, tenant) SELECT n, '', 0 FROM generate_series(1001, 101000) n;
       INSERT INTO posts (id, headline, likes, tenant, "createdAt", author_id)
         SELECT n + more, '', 0, 0, now(), n FROM generate_series(1010, 101000, 10) n, generate_series(0, 1) more;
       INSERT INTO "Order" (shop, number, tenant) SELECT 'shop ' || n % 50, n, 0 FROM generate_series(1001, 101000, 10) n;
       ANALYZE`,
    ),
  )
  /** A failing comparison of 100,000 items would take minutes to print. */
  const findWrong = (values, expected) => ids.find((id, n) => String(values[n]) !== String(expected(id)))

  it('loads to-one relations', async () => {
    const { result, statements } = await measure(() =>
      each(ids, (userId) => loadAssoc({ userId }, 'Post.user')),
    )
    expect(findWrong(idsOf(result), (id) => id)).toBeUndefined()
    expect(statements).toBe(10)
  })

  it.each([
    ['lists', (rows) => rows.orderBy((row) => row.id.desc()), 2, 10],
    ['pages', newest(1), 1, 20],
  ])('loads %s', async (_, posts, size, expectedStatements) => {
    const { result, statements } = await measure(() => preloadAssoc(users, { posts }, { model: 'User' }))
    const loaded = result.map((user) => idsOf(user.posts))
    expect(findWrong(loaded, (id) => postIdsOf(id).slice(0, size))).toBeUndefined()
    expect(statements).toBe(expectedStatements)
  })

  it('counts', async () => {
    const { result, statements } = await measure(() => each(users, (user) => countAssoc(user, 'User.posts')))
    expect(findWrong(result, (id) => postIdsOf(id).length)).toBeUndefined()
    expect(statements).toBe(10)
  })

  it('loads by composite keys', async () => {
    const lines = ids.map((id) => ({ shop: `shop ${id % 50}`, orderNumber: id }))
    const { result, statements } = await measure(() => preloadAssoc(lines, 'order', { model: 'Line' }))
    const numbers = result.map(({ order }) => order?.number)
    expect(findWrong(numbers, (id) => (id % 10 === 1 ? id : undefined))).toBeUndefined()
    expect(statements).toBe(100)
  })
})
