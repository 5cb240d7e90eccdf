import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { amongRows, getDelegate, each, RELATIONS, shown } from '../support/oracle.js'
import { MODELS, runs, whereOf } from '../support/arbitraries.js'
import { filtered, openDatabase, recording } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { seed } from '../support/seed.js'

const { prisma, statements } = await openDatabase()
const { users, posts } = await seed(prisma)
const { client, calls } = recording(filtered(prisma, { deleted: false }))
const { countAssoc, aggregateAssoc, resolveCount } = createAssoc({ client })

const lists = Object.keys(RELATIONS).filter((path) => RELATIONS[path].isList)
const cases = fc
  .constantFrom(...lists)
  .chain((path) =>
    fc.tuple(fc.constant(path), fc.option(whereOf(RELATIONS[path].target), { nil: undefined, freq: 2 })),
  )
const isImplicit = (path) => /tags|follow|Tag/.test(path)

async function compare(path, where, operation, args, load) {
  const [model, name] = path.split('.')
  const parents = (await prisma[getDelegate(model)].findMany()).slice(-12)
  calls.length = 0
  const loaded = await each(parents, (parent) => load(parent, name))
  const queries = calls.length
  const { target, owns } = RELATIONS[path]
  const entries = await shown(client, target, { where })
  const ask = (parent) => {
    const own = entries.filter(({ facts }) => owns(parent, facts))
    return operation === 'count'
      ? own.length
      : prisma[target].aggregate({ ...args, where: amongRows(target, own) })
  }
  expect(loaded).toEqual(await each(parents, ask))
  return queries
}

it('counts as Prisma does for each parent, in one query', async () => {
  await fc.assert(
    fc.asyncProperty(cases, async ([path, where]) => {
      expect(
        await compare(path, where, 'count', {}, (parent, name) =>
          countAssoc(parent, name, { preloadOpts: { where } }),
        ),
      ).toBe(1)
    }),
    runs(80),
  )
})

it('aggregates as Prisma does for each parent, in one query where there is a foreign key', async () => {
  const aggregatesOf = (path) => {
    const names = Object.keys(MODELS[RELATIONS[path].target].columns)
    const some = (list) =>
      fc
        .subarray(list, { minLength: 1 })
        .map((chosen) => Object.fromEntries(chosen.map((name) => [name, true])))
    const numbers = some(names.filter((name) => /id$|score|likes|price|rank|quantity/i.test(name)))
    const ordered = some(names.filter((name) => !/published|deleted/.test(name)))
    const count = fc.oneof(fc.constant(true), some([...names, '_all']))
    return fc.record(
      { _count: count, _sum: numbers, _avg: numbers, _min: ordered, _max: ordered },
      { requiredKeys: ['_max'], noNullPrototype: true },
    )
  }
  await fc.assert(
    fc.asyncProperty(
      cases.chain(([path, where]) => fc.tuple(fc.constant(path), fc.constant(where), aggregatesOf(path))),
      async ([path, where, wanted]) => {
        const queries = await compare(path, where, 'aggregate', wanted, (parent, name) =>
          aggregateAssoc(parent, name, wanted, { preloadOpts: { where } }),
        )
        if (!isImplicit(path)) expect(queries).toBe(1)
      },
    ),
    runs(80),
  )
})

it('gives a parent with a null key nothing, with no query', async () => {
  expect(await countAssoc(users[0], 'manager')).toBe(0)
  expect(await aggregateAssoc(users[0], 'manager', { _count: true, _sum: { id: true } })).toEqual({
    _count: 0,
    _sum: { id: null },
  })
  expect(calls).toEqual([])
})

it('resolves counts with one groupBy', async () => {
  const schema = schemaOf('type Query { users: [User] } type User { postCount(least: Int): Int }', {
    Query: { users: () => users },
    User: {
      postCount: resolveCount('posts', {
        preloadOpts: ({ least }) => ({ where: { likes: { gte: least } } }),
      }),
    },
  })
  const count = (user) =>
    posts.filter((post) => post.userId === user.id && post.likes >= 4 && !post.deleted).length
  expect(await dataOf(schema, '{ users { postCount(least: 4) } }')).toEqual({
    users: users.map((user) => ({ postCount: count(user) })),
  })
  expect(calls.map(({ operation }) => operation)).toEqual(['count'])
  await expect.poll(() => statements).toEqual([expect.stringContaining('GROUP BY')])
})
