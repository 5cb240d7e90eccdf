import { inspect } from 'node:util'
import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { each } from '../support/oracle.js'
import { runs } from '../support/arbitraries.js'
import { openDatabase, recording, target } from '../support/database.js'
import { keyKinds, seedKeys } from '../support/key-kinds.js'

const { provider } = target
const { prisma, Prisma } = await openDatabase()
await seedKeys(prisma, provider)
const { client, calls } = recording(prisma)
const { loadAssoc, countAssoc } = createAssoc({ client: prisma })
const orderBy = { id: 'asc' }

/** Each route by which a key of this kind can be loaded, with its query made alone. */
function routesOf({ name, prefix }) {
  const toOne = (model, parent) => (record, options) => [
    loadAssoc(record, 'parent', { ...options, model: name + model }),
    prisma[prefix + parent].findFirst({ where: record }),
  ]
  const toMany = (model, child, preloadOpts) => (record, options) => [
    loadAssoc(record, 'children', { ...options, model: name + model, preloadOpts }),
    prisma[prefix + child].findMany({ ...preloadOpts, where: record }),
  ]
  const single =
    (route) =>
    ({ key }, options) =>
      route({ key }, options)
  return {
    parent: single(toOne('Child', 'Parent')),
    children: single(toMany('Parent', 'Child', { orderBy })),
    page: single(toMany('Parent', 'Child', { orderBy, take: -2 })),
    distinct: single(toMany('Parent', 'Child', { orderBy, distinct: ['n'], select: { id: true } })),
    pairParent: toOne('PairChild', 'Pair'),
    pairChildren: toMany('Pair', 'PairChild', { orderBy }),
    pairPage: toMany('Pair', 'PairChild', { orderBy, take: 2, skip: 1 }),
    count: ({ key }, options) => [
      countAssoc({ key }, 'children', { ...options, model: `${name}Parent` }),
      prisma[`${prefix}Child`].count({ where: { key } }),
    ],
    labels: ({ key }, options) => [
      loadAssoc({ key }, 'labels', { ...options, model: `${name}Parent`, preloadOpts: { orderBy } }),
      prisma[`${prefix}Label`].findMany({ orderBy, where: { parents: { some: { key } } } }),
    ],
  }
}

async function compare(route, records, options = {}) {
  const pairs = records.map((record) => route(record, options))
  const loaded = await each(pairs, ([ours]) => ours)
  expect(loaded).toEqual(await each(pairs, ([, alone]) => alone))
  return loaded
}

describe.each(keyKinds(provider))('$name keys', (kind) => {
  const routes = routesOf(kind)
  const records = [...kind.values, ...kind.others].flatMap((key) =>
    ['c', 'b,c'].map((part) => ({ key, part })),
  )

  it('load as they do alone, with every spelling in one batch', async () => {
    for (const route of Object.values(routes)) await compare(route, records)
  })

  it('load as they do alone, in any company', async () => {
    const batches = fc.array(fc.constantFrom(...records), { minLength: 1, maxLength: 5 })
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...Object.keys(routes)),
        batches,
        async (route, batch) => void (await compare(routes[route], batch)),
      ),
      runs(40),
    )
  })

  it('load from the rows that Prisma returns', async () => {
    const children = await prisma[`${kind.prefix}Child`].findMany({ where: { key: { not: null } } })
    const parents = await compare(routes.parent, children)
    expect(parents.filter(Boolean).length).toBeGreaterThanOrEqual(kind.values.length * 2)
  })
})

describe('spellings', () => {
  const kinds = Object.fromEntries(keyKinds(provider).map((kind) => [kind.name, routesOf(kind)]))
  const keys = (...values) => values.map((key) => ({ key, part: 'c' }))

  it('finds a parent under another case, where the column ignores case', async () => {
    const parents = await compare(kinds.Caseless.parent, keys('ab', 'AB', 'cd'))
    expect(parents.map(({ key }) => key)).toEqual(['ab', 'ab', 'CD'])
  })

  it('tells cases apart where the column does', async () => {
    const parents = await compare(kinds.Exact.parent, keys('ab', 'AB', 'Ab'))
    expect(parents.map((parent) => parent?.key)).toEqual(['ab', 'AB', undefined])
  })

  it('tells (a,b | c) from (a | b,c)', async () => {
    const [first, second] = await compare(kinds.Text.pairParent, [
      { key: 'a,b', part: 'c' },
      { key: 'a', part: 'b,c' },
    ])
    expect([first.key, second.key]).toEqual(['a,b', 'a'])
  })

  it('costs one query for clean keys, found or not', async () => {
    await compare(kinds.Caseless.parent, keys('ab', 'CD', 'ü', 'nobody', '名前'), { client })
    await compare(kinds.Text.children, keys('a,b', 'a', 'constructor', 'nobody'), { client })
    expect(calls).toHaveLength(2)
  })

  it('matches a number to a BigInt column, a bigint to an Int column and a Decimal at any scale', async () => {
    const found = await Promise.all([
      loadAssoc({ key: 0 }, 'parent', { model: 'BigChild' }),
      loadAssoc({ key: '9007199254740993' }, 'parent', { model: 'BigChild' }),
      loadAssoc({ key: 7n }, 'parent', { model: 'IntChild' }),
      loadAssoc({ key: new Prisma.Decimal('1.500') }, 'parent', { model: 'DecChild' }),
    ])
    expect(found.map(({ key }) => String(key))).toEqual(['0', '9007199254740993', '7', '1.5'])
  })
})

describe('a key that is not a value of its column', () => {
  const postgres = [
    ['Uuid', 'not-a-uuid'],
    ['Text', 'a\0b'],
    ['Int', 2 ** 31],
  ]
  it.each([
    ...keyKinds(provider).map(({ name }) => [name, { gt: 0 }]),
    ...[
      ['Int', NaN],
      ['Int', 1.5],
      ['Int', '07'],
      ['Int', '7.0'],
      ['Int', ''],
      ['Int', [7]],
      ['Int', 2n ** 60n],
      ['Big', 2n ** 63n],
      ['Float', NaN],
    ],
    ...[
      ['Text', 7],
      ['Text', '\ud800'],
      ['Time', new Date(NaN)],
      ['Dec', 'x'],
      ['Enum', 'OTHER'],
      ['Bytes', 'ff'],
    ],
    ...(provider === 'postgresql' ? postgres : []),
  ])('rejects its own caller only, even in a transaction: %s %o', async (name, key) => {
    const [good] = keyKinds(provider).find((kind) => kind.name === name).values
    const results = await client.$transaction((tx) =>
      Promise.allSettled(
        [key, good].flatMap((key) =>
          ['Child', 'PairChild'].map((model) =>
            loadAssoc({ key, part: 'c' }, 'parent', { client: tx, model: name + model }),
          ),
        ),
      ),
    )
    expect(results.map(({ reason, value }) => reason?.code ?? value.n)).toEqual([
      'INVALID_KEY',
      'INVALID_KEY',
      0,
      0,
    ])
    expect(inspect(calls, { depth: 20 })).not.toContain('gt:')
  })

  it.runIf(provider === 'mysql')('rejects its own caller only when just the database can tell', async () => {
    const results = await Promise.allSettled(
      ['ab', '😀', 'CD'].map((key) => loadAssoc({ key }, 'parent', { model: 'LocalChild' })),
    )
    await expect(prisma.localParent.findMany({ where: { key: '😀' } })).rejects.toThrow(/collation/)
    expect(results.map(({ value, reason }) => value?.key ?? /collation/.test(reason.message))).toEqual([
      'ab',
      true,
      'CD',
    ])
  })

  it.runIf(provider === 'postgresql')('is not looked for when the bad value is in the filter', async () => {
    const options = { client, model: 'IntParent', preloadOpts: { where: { n: 2 ** 40 } } }
    const results = await Promise.allSettled(
      [0, 7, -1, 5].map((key) => loadAssoc({ key }, 'children', options)),
    )
    expect(results.map(({ reason }) => reason.name)).toEqual(
      Array(4).fill(expect.stringMatching(/^PrismaClient/)),
    )
    expect(calls.length).toBeLessThanOrEqual(2)
  })
})
