import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { argumentsOf, hasOrder, runs, whereOf } from '../support/arbitraries.js'
import { isPglite, openDatabase, target } from '../support/database.js'
import { effectOf, extended, FILTERS, hooked, stacks, STYLES } from '../support/extensions.js'
import { amongRows, getDelegate, each, RELATIONS, shares, shown, unordered } from '../support/oracle.js'
import { seed } from '../support/seed.js'
import { signal } from '../support/turns.js'

const { prisma, sent, connect } = await openDatabase()
await seed(prisma)
const { loadAssoc, preloadAssoc, countAssoc, aggregateAssoc } = createAssoc()

const PATHS = [
  'User.posts',
  'User.posts',
  'User.reviewed',
  'Post.comments',
  'Post.user',
  'Tag.posts',
  'User.followers',
]
const parentsOf = (path) => prisma[getDelegate(path.split('.')[0])].findMany({ take: 6 })
/** SQLite and PGlite have one connection, on which a call that leaves the transaction would wait for it. */
const mayLeave = (stack) =>
  (target.provider === 'sqlite' || isPglite) && /fail over|time out|forward/.test(stack.at(-1))
const within = (stack, isTransaction, job) =>
  isTransaction && !mayLeave(stack)
    ? extended(prisma, stack).$transaction(job, { timeout: 60_000 })
    : job(extended(prisma, stack))
const cases = (argumentsFor) =>
  fc.constantFrom(...PATHS).chain((path) =>
    fc.record({
      path: fc.constant(path),
      args: argumentsFor(RELATIONS[path].target),
      stack: stacks(STYLES),
      isTransaction: fc.boolean(),
      count: fc.constantFrom(1, 6, 6, 6),
    }),
  )
const filters = (model) =>
  fc.option(whereOf(model), { nil: undefined }).map((where) => (where ? { where } : {}))

it('gives each parent its share of what any stack of extensions shows', async () => {
  await fc.assert(
    fc.asyncProperty(
      cases(argumentsOf),
      fc.boolean(),
      async ({ path, args, stack, isTransaction, count }, preloads) => {
        // A filter on the result can only see what was selected.
        if (stack.includes('drop rows'))
          args = { ...args, ...(args.select && { select: { ...args.select, deleted: true } }) }
        const [name, { isList }] = [path.split('.')[1], RELATIONS[path]]
        const parents = (await parentsOf(path)).slice(0, count)
        let final
        await effectOf(stack, 'findMany', args, (last) => ((final = last), []))
        const normal = hasOrder(final) ? (value) => value : unordered
        const expected = await each(await shares(prisma, path, parents, final), async (value) => {
          const rows = await effectOf(stack, 'findMany', args, () => [value ?? []].flat())
          return normal(isList ? rows : (rows[0] ?? null))
        })
        await within(stack, isTransaction, async (client) => {
          const options = { client, preloadOpts: args }
          // The second time, a cache answers.
          for (let time = stack.includes('cache') ? 0 : 1; time < 2; time++) {
            const loaded =
              preloads && !args.select && !args.include
                ? (await preloadAssoc(parents, name, options)).map((copy) => copy[name])
                : await each(parents, (parent) => loadAssoc(parent, name, options))
            expect(loaded.map(normal)).toEqual(expected)
          }
        })
      },
    ),
    runs(250),
  )
})

it('counts and aggregates that share, as the client’s own count and aggregate would', async () => {
  const wanted = { _count: true, _max: { id: true } }
  await fc.assert(
    fc.asyncProperty(
      cases(filters),
      fc.boolean(),
      async ({ path, args, stack, isTransaction, count }, counts) => {
        const [name, { target, owns }] = [path.split('.')[1], RELATIONS[path]]
        const parents = (await parentsOf(path)).slice(0, count)
        let entries
        await effectOf(
          stack,
          counts ? 'count' : 'aggregate',
          args,
          async (last) => (entries = await shown(prisma, target, last)),
        )
        const expected = await each(parents, (parent) => {
          const own = entries.filter(({ facts }) => owns(parent, facts))
          if (counts) return effectOf(stack, 'count', args, () => own.length)
          return prisma[target].aggregate({ ...wanted, where: amongRows(target, own) })
        })
        await within(stack, isTransaction, async (client) => {
          const options = { client, preloadOpts: args }
          const load = (parent) =>
            counts ? countAssoc(parent, name, options) : aggregateAssoc(parent, name, wanted, options)
          for (let time = stack.includes('cache') ? 0 : 1; time < 2; time++)
            expect(await each(parents, load)).toEqual(expected)
        })
      },
    ),
    runs(120),
  )
})

it('leaves the application’s own calls, and their SQL, as they are while any load is under way', async () => {
  class Name {
    #text = 'User 1'
    toJSON = () => this.#text
  }
  // Its statements are its own, and come in order since its calls are made one by one.
  const own = connect()
  const texts = []
  own.$on('query', ({ query, params }) => texts.push(query + params))
  const observe = async (stack) => {
    const client = extended(own, stack)
    const results = [
      await own.user.findMany({ where: { name: new Name() } }),
      await client.post.findMany({ where: { userId: 1 }, take: 2 }),
      await client.$transaction([own.post.count(), own.tag.findFirst({ orderBy: { id: 'asc' } })]),
    ]
    await own.$queryRawUnsafe('SELECT 3')
    await expect.poll(() => texts.at(-1), { interval: 1 }).toMatch(/SELECT 3/)
    return { results, texts: texts.splice(0).sort() }
  }
  await fc.assert(
    fc.asyncProperty(cases(argumentsOf), async ({ path, args, stack }) => {
      const parents = await parentsOf(path)
      const steady = stack.filter((style) => style !== 'time out')
      const alone = await observe(steady)
      expect(alone.results[0]).toHaveLength(2)

      const [entered, gate] = [signal(), signal()]
      const waiting = async ({ args, query }) => (entered.give(), await gate.given, query(args))
      const client = extended(hooked(own, waiting), steady)
      const loads = each(parents, (parent) =>
        loadAssoc(parent, path.split('.')[1], { client, preloadOpts: args }),
      )
      await Promise.race([entered.given, loads])
      expect(await observe(steady)).toEqual(alone)
      gate.give()
      await loads
      await observe([])
    }),
    runs(25),
  )
})

it.each(Object.keys(FILTERS))(
  'costs as many statements behind the filter "%s" as on a bare client',
  async (style) => {
    const costOf = async (client, path, call, preloadOpts) => {
      const parents = await parentsOf(path)
      return (
        await sent(() => each(parents, (parent) => call(parent, path.split('.')[1], { client, preloadOpts })))
      ).length
    }
    const client = extended(prisma, [style])
    for (const path of ['User.posts', 'Tag.posts']) {
      for (const preloadOpts of [
        undefined,
        { where: { likes: { gt: 1 } } },
        { take: 2, orderBy: { likes: 'desc' } },
      ])
        expect(await costOf(client, path, loadAssoc, preloadOpts)).toBe(
          await costOf(prisma, path, loadAssoc, preloadOpts),
        )
      expect(await costOf(client, path, countAssoc)).toBe(1)
    }
  },
)
