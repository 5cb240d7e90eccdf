import { AsyncLocalStorage } from 'node:async_hooks'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Decimal } from '@prisma/client/runtime/client'
import { batch, resolveBatch } from 'prisma-assoc'
import { Temporal } from 'temporal-polyfill'
import { afterAll, beforeEach, describe, expect, it, vi } from 'vitest'
import { each } from '../support/oracle.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { range } from '../support/seed.js'

const doubles = () => vi.fn(async (keys) => keys.map((key) => [key, key * 2]).reverse())
const outcomesOf = async (promises) =>
  (await Promise.allSettled(promises)).map((result) => ('value' in result ? result.value : result.reason))

it('calls the function once, with the distinct keys in first-seen order', async () => {
  const fn = doubles()
  expect(await each([3, 1, 3, 2], (key) => batch(key, fn))).toEqual([6, 2, 6, 4])
  expect(await batch(3, fn)).toBe(6)
  expect(fn.mock.calls).toEqual([[[3, 1, 2]], [[3]]])
})

it('compares keys by value', async () => {
  const keys = () => [
    ...[
      1,
      '1',
      1n,
      true,
      null,
      undefined,
      NaN,
      '\0[1,]',
      new Date(1),
      new Date(2),
      new Uint8Array([255]),
      new Uint8Array([254]),
    ],
    ...[
      new Decimal('1.5'),
      [1],
      ['a,b', 'c'],
      ['a', 'b,c'],
      { a: 1, b: [2n] },
      JSON.parse('{"__proto__": 1}'),
      {},
    ],
  ]
  const fn = vi.fn(() => new Map(keys().map((key, n) => [key, n])))
  const again = [new Decimal('1.50'), Buffer.from([255]), { b: [2n], a: 1 }]
  expect(await each([...keys(), ...again], (key) => batch(key, fn))).toEqual([...keys().keys(), 12, 10, 16])
  expect(fn.mock.calls[0][0]).toHaveLength(keys().length)
})

it('is not misled by a key or a list of keys that is changed later', async () => {
  const fn = (keys) => keys.sort((a, b) => b.id - a.id).map((key) => [key, key.id])
  const key = { id: 0 }
  expect(await each([1, 2], (id) => batch(Object.assign(key, { id }), fn))).toEqual([1, 2])
})

it('gives each caller its own default, and keeps falsy values', async () => {
  const [bad, missing] = [new Error('bad'), new Error('missing')]
  const fn = () => [
    [1, false],
    [2, 0],
    [3, ''],
    [4, null],
    [5, bad],
  ]
  const found = range(5).map((key) => batch(key, fn, { defaultValue: 'none' }))
  const absent = [undefined, 0, missing].map((defaultValue) => batch(9, fn, { defaultValue }))
  expect(await outcomesOf([...found, ...absent])).toEqual([false, 0, '', null, bad, null, 0, missing])
  await expect(found[4]).rejects.toBe(bad)
  await expect(absent[2]).rejects.toBe(missing)
})

it('lets a callback return another load, which joins the next round', async () => {
  const fn = doubles()
  expect(await each([1, 2], (key) => batch(key, fn, { callback: (value) => batch(value + 1, fn) }))).toEqual([
    6, 10,
  ])
  expect(fn.mock.calls).toEqual([[[1, 2]], [[3, 5]]])
})

it('splits by maxBatchSize, and fails only the part that failed', async () => {
  const error = new Error('part')
  const fn = vi.fn((keys) =>
    keys.includes(3) ? Promise.reject(error) : range(5).map((key) => [key, keys.length]),
  )
  expect(await outcomesOf(range(5).map((key) => batch(key, fn, { maxBatchSize: 2 })))).toEqual([
    2,
    2,
    error,
    error,
    1,
  ])
})

it('keeps scopes apart, and runs each batch in the context of its first caller', async () => {
  const storage = new AsyncLocalStorage()
  const fn = (keys) => keys.map((key) => [key, storage.getStore()])
  expect(
    await each(['a', 'b', 'a2'], (user) => storage.run(user, () => batch(1, fn, { scope: user[0] }))),
  ).toEqual(['a', 'b', 'a'])
  const options = { scope: () => storage.getStore()[0] }
  expect(await each(['a', 'b', 'a2'], (user) => storage.run(user, () => batch(1, fn, options)))).toEqual([
    'a',
    'b',
    'a',
  ])
  storage.disable()
})

it('merges closures only by group, and bound functions never', async () => {
  const closure = (token) => (keys) => keys.map((key) => [key, token])
  const bound = (token) => closure(token).bind(null)
  expect(await each(['a', 'b'], (token) => batch(1, closure(token)))).toEqual(['a', 'b'])
  expect(await each(['a', 'b', 'a2'], (token) => batch(1, closure(token), { group: token[0] }))).toEqual([
    'a',
    'b',
    'a',
  ])
  expect(await each(['a', 'b'], (token) => batch(1, bound(token), { group: 'same' }))).toEqual(['a', 'b'])
  expect(
    await Promise.all([
      batch(1, closure('a'), { group: 1 }),
      batch(1, (keys) => [[keys[0], 'other']], { group: 1 }),
    ]),
  ).toEqual(['a', 'other'])
})

it('warns once of inline functions that run unbatched', async () => {
  const warnings = []
  const listener = (warning) => warnings.push(warning)
  process.on('warning', listener)
  for (const count of [9, 50, 50]) {
    await each(range(count), (key) => batch(key, (keys) => [[keys[0], count]]))
    await nextTurn()
    expect(warnings).toHaveLength(count === 9 ? 0 : 1)
  }
  process.off('warning', listener)
  expect(warnings[0]).toMatchObject({
    code: 'UNBATCHED',
    message: expect.stringContaining('{ group: info }'),
  })
})

const failure = new Error('down')
it.each([
  [
    'throws',
    () => {
      throw failure
    },
    failure,
  ],
  ['rejects', () => Promise.reject(failure), failure],
  [
    'returns nothing',
    () => {},
    {
      code: 'BAD_BATCH_RESULT',
      message: expect.stringContaining('returned undefined. Return [key, value] pairs'),
    },
  ],
  [
    'returns rows',
    () => [{ id: 1 }],
    { code: 'BAD_BATCH_RESULT', message: expect.stringContaining('a list holding { id: 1 }') },
  ],
  ['returns an object', () => ({ 1: 2 }), { code: 'BAD_BATCH_RESULT' }],
])('rejects the callers of a function that %s, and goes on working', async (_, fault, error) => {
  const fn = doubles().mockImplementationOnce(fault)
  expect(await outcomesOf([batch(1, fn), batch(2, fn)])).toMatchObject([error, error])
  expect(await batch(1, fn)).toBe(2)
})

it('refuses misuse', async () => {
  const cyclic = []
  cyclic.push(cyclic)
  const errors = await outcomesOf([batch(1), batch(1, doubles(), { default: 0 }), batch(cyclic, doubles())])
  expect(errors.map(({ code }) => code)).toEqual(['INVALID_ARGUMENT', 'UNKNOWN_OPTION', 'LIMIT_EXCEEDED'])
  expect(() => resolveBatch('userId', doubles())).toThrow(
    'The first argument of resolveBatch must be a function',
  )
})

describe('against an HTTP API', async () => {
  const requests = []
  const server = createServer((request, response) => {
    const query = new URL(request.url, 'http://localhost').searchParams
    requests.push(query)
    const userOf = (id) => ({
      id: Number(id),
      name: `${id} ${query.get('style')} ${request.headers.authorization}`,
    })
    response.end(JSON.stringify(query.get('ids').split(',').map(userOf)))
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  afterAll(() => void server.close())
  beforeEach(() => void (requests.length = 0))

  async function usersByIds(ids, { style } = { style: 'plain' }, { token } = { token: 'none' }) {
    const response = await fetch(`http://127.0.0.1:${server.address().port}/?ids=${ids}&style=${style}`, {
      headers: { authorization: token },
    })
    return (await response.json()).map((user) => [user.id, user])
  }
  const posts = range(100).map((id) => ({ userId: id % 30 }))
  const schema = schemaOf(
    'type Query { posts: [Post] } type Post { named: User, inline(style: String = "plain"): User, made(style: String = "plain"): User } type User { name: String }',
    {
      Query: { posts: () => posts },
      Post: {
        named: (post) => batch(post.userId, usersByIds),
        inline: (post, args, context, info) =>
          batch(post.userId, (ids) => usersByIds(ids, args, context), { group: info }),
        made: resolveBatch((post) => post.userId, usersByIds),
      },
    },
  )

  it.each(['named', 'inline', 'made'])(
    'resolves the users of 100 posts in one request: %s',
    async (field) => {
      const data = await dataOf(schema, `{ posts { user: ${field} { name } } }`, {
        contextValue: { token: 'none' },
      })
      expect(data.posts).toEqual(posts.map(({ userId }) => ({ user: { name: `${userId} plain none` } })))
      expect(requests).toHaveLength(1)
    },
  )

  it.each(['inline', 'made'])('gives each alias and each execution its own answers: %s', async (field) => {
    const source = `{ posts { a: ${field}(style: "loud") { name } b: ${field} { name } c: ${field}(style: "plain") { name } } }`
    await each(['ann', 'bob'], async (token) => {
      const user = (id, style) => ({ name: `${id} ${style} ${token}` })
      const data = await dataOf(schema, source, { contextValue: { token } })
      expect(data.posts).toEqual(
        posts.map(({ userId: id }) => ({ a: user(id, 'loud'), b: user(id, 'plain'), c: user(id, 'plain') })),
      )
    })
    expect(requests).toHaveLength(4)
  })
})

it('compares Temporal values by what they hold', async () => {
  const fn = vi.fn((days) => days.map((day) => [Temporal.PlainDate.from(String(day)), day.day]))
  const keys = ['2026-01-02', '2026-01-02', '2026-01-03'].map((text) => Temporal.PlainDate.from(text))
  expect(await Promise.all(keys.map((key) => batch(key, fn)))).toEqual([2, 2, 3])
  expect(fn.mock.calls[0][0]).toHaveLength(2)
})

it('warns once if a function’s pairs match its keys only as strings', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const numbered = (ids) => ids.map((id) => [Number(id), 'found'])
  expect(await batch('5', () => [['6', 'other']])).toBeNull()
  expect(await each(['1', 2], (id) => batch(id, numbered))).toEqual([null, 'found'])
  expect(warn).not.toHaveBeenCalled()
  for (const id of ['1', '2']) expect(await batch(id, numbered)).toBeNull()
  expect(warn.mock.calls).toMatchObject([
    [{ code: 'UNMATCHED_KEYS', message: expect.stringContaining("for '1' and answered for 1") }],
  ])
  warn.mockRestore()
})

it('gives resolveBatch its context as a federation reference resolver', async () => {
  const fn = vi.fn((ids, _, { factor }) => ids.map((id) => [id, id * factor]))
  const resolve = resolveBatch(({ id }) => id, fn)
  const [context, info] = [{ factor: 3 }, { variableValues: {}, fieldNodes: [] }]
  expect(await each([1, 2], (id) => resolve({ id }, context, info))).toEqual([3, 6])
  expect(fn.mock.calls).toEqual([[[1, 2], {}, context]])
})
