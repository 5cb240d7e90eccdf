import { setImmediate as nextTurn } from 'node:timers/promises'
import { graphqlSync, parse, printSchema, subscribe, validateSchema } from 'graphql'
import { autobatchSchema, batch } from 'prisma-assoc'
import { afterEach, expect, it, vi } from 'vitest'
import { each } from '../support/oracle.js'
import { dataOf, execute, schemaOf } from '../support/graphql.js'
import { turns } from '../support/turns.js'

const TYPES = `
  "A described schema" schema { query: Query, subscription: Subscription }
  interface Node { id: Int }
  union Any = Item
  input Filter { and: [Filter!] }
  type Query { items(filter: Filter): [Item!], node: Node, any: Any, stuck: Int, old: Int @deprecated }
  type Item implements Node { id: Int, value: Int, next: Item }
  type Subscription { items: [Item] }`

const items = () => [1, 2, 3].map((id) => ({ id }))
const doubles = () => vi.fn((keys) => keys.map((key) => [key, key * 2]))
afterEach(() => vi.useRealTimers())

it('returns an equal schema, and leaves its input unchanged', () => {
  const schema = schemaOf(TYPES, { Query: { items } })
  const copy = autobatchSchema(schema)
  expect(validateSchema(copy)).toEqual([])
  expect(printSchema(copy)).toBe(printSchema(schema))
  expect(schema.getQueryType().getFields().items.resolve).toBe(items)
  expect(schema.getType('Item').getFields().id.resolve).toBeUndefined()
})

it('keeps synchronous and default resolvers synchronous', () => {
  const schema = autobatchSchema(
    schemaOf(TYPES, { Query: { node: () => ({ id: 1 }) }, Node: { __resolveType: () => 'Item' } }),
  )
  const result = graphqlSync({
    schema,
    source: '{ node { id } any { ... on Item { id } } }',
    rootValue: { any: () => ({ __typename: 'Item', id: 2 }) },
  })
  expect(result).toEqual({ data: { node: { id: 1 }, any: { id: 2 } } })
})

it('counts methods, lists of promises and a given fieldResolver as workers', async () => {
  const fn = doubles()
  const load = async (id) => (await turns(id * 2), batch(id, fn))
  const schema = schemaOf(TYPES, {})
  const rootValue = { items: () => items().map(({ id }) => ({ id, value: () => load(id) })) }
  const fieldResolver = (parent, _args, _context, info) =>
    info.fieldName === 'items' ? items() : load(parent.id)
  const expected = { items: [{ value: 2 }, { value: 4 }, { value: 6 }] }
  expect(
    await dataOf(autobatchSchema(schema, { maxWait: 2 ** 30 }), '{ items { value } }', { rootValue }),
  ).toEqual(expected)
  expect(
    await dataOf(autobatchSchema(schema, { maxWait: 2 ** 30, fieldResolver }), '{ items { value } }'),
  ).toEqual(expected)
  const promises = { items: () => [1, 2, 3].map(async (id) => ({ value: await batch(id, fn) })) }
  expect(
    await dataOf(autobatchSchema(schema, { maxWait: 2 ** 30 }), '{ items { value } }', {
      rootValue: promises,
    }),
  ).toEqual(expected)
  expect(fn.mock.calls).toEqual(Array(3).fill([[1, 2, 3]]))
})

it('runs a lazy thenable once, and stops counting a resolver that fails', async () => {
  const then = vi.fn((resolve) => resolve(7))
  const fn = doubles()
  const value = ({ id }) => {
    if (id === 1) throw new Error('at once')
    return id === 2 ? Promise.reject(new Error('later')) : batch(id, fn)
  }
  const schema = autobatchSchema(
    schemaOf(TYPES, { Query: { items, old: () => ({ then }) }, Item: { value } }),
    { maxWait: 2 ** 30 },
  )
  const { data, errors } = await execute(schema, '{ old items { value } }')
  expect([data.old, data.items[2].value, errors.length, then.mock.calls.length]).toEqual([7, 6, 2, 1])
})

it('lets a resolver that never settles delay the others by maxWait, once', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const fn = doubles()
  const next = ({ id }) => batch(id, fn, { callback: (id) => ({ id }) })
  const schema = schemaOf(TYPES, { Query: { items, stuck: () => new Promise(() => {}) }, Item: { next } })
  void execute(autobatchSchema(schema, { maxWait: 25 }), '{ stuck items { next { next { next { id } } } } }')
  await vi.advanceTimersByTimeAsync(24)
  expect(fn.mock.calls).toEqual([])
  await vi.advanceTimersByTimeAsync(1)
  await nextTurn()
  expect(fn.mock.calls).toEqual([[[1, 2, 3]], [[2, 4, 6]], [[4, 8, 12]]])
  expect(vi.getTimerCount()).toBe(0)
})

it('lets a resolver that awaits another’s promise delay it by maxWait', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const fn = doubles()
  let shared
  const schema = schemaOf(TYPES, { Query: { items }, Item: { value: () => (shared ??= batch(1, fn)) } })
  const result = dataOf(autobatchSchema(schema, { maxWait: 25 }), '{ items { value } }')
  await vi.advanceTimersByTimeAsync(25)
  expect(await result).toEqual({ items: Array(3).fill({ value: 2 }) })
})

it('still batches resolvers that are slower than maxWait', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const fn = doubles()
  const value = async ({ id }) => (
    await new Promise((resolve) => setTimeout(resolve, [0, 0, 30, 40][id])),
    batch(id, fn)
  )
  const result = dataOf(
    autobatchSchema(schemaOf(TYPES, { Query: { items }, Item: { value } }), { maxWait: 25 }),
    '{ items { value } }',
  )
  await vi.advanceTimersByTimeAsync(40)
  await result
  expect(fn.mock.calls).toEqual([[[1]], [[2, 3]]])
})

it('gives each subscriber and each event a schedule and a scope of its own', async () => {
  const fn = doubles()
  async function* events() {
    yield* [{ items: items() }, { items: items() }]
  }
  const value = async ({ id }) => (await turns(id * 2), batch(id, fn))
  const schema = autobatchSchema(
    schemaOf(TYPES, { Subscription: { items: { subscribe: events } }, Item: { value } }),
    { maxWait: 2 ** 30 },
  )
  const request = { schema, document: parse('subscription { items { value } }'), contextValue: {} }
  await each([1, 2], async () => {
    const stream = await subscribe(request)
    const results = await Promise.all([stream.next(), stream.next()])
    expect(results.map(({ value }) => value.data.items[2].value)).toEqual([6, 6])
  })
  expect(fn.mock.calls).toEqual(Array(4).fill([[1, 2, 3]]))
})

it('refuses misuse', () => {
  expect(() => autobatchSchema(TYPES)).toThrow('must be a GraphQLSchema')
  expect(() => autobatchSchema(schemaOf(TYPES, {}), { maxWait: Infinity })).toThrow(
    'must be a number of milliseconds',
  )
})
