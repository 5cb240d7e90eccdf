import { PrismaPg } from '@prisma/adapter-pg'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { alone, each } from '../support/alone.js'
import { filtered, openDatabase, tablesOf, target } from '../support/database.js'
import { seed } from '../support/seed.js'

const { prisma, url, connect, statements } = await openDatabase()
const { users } = await seed(prisma)
const { loadAssoc } = createAssoc({ client: prisma })
const newest = { orderBy: { createdAt: 'desc' }, take: 2 }

/** Checks the pages against each parent's own query, and gives the SQL that loading them took. */
async function sqlOf(client, preloadOpts = newest, path = 'User.posts', parents = users) {
  statements.length = 0
  const loaded = await each(parents, (parent) =>
    loadAssoc(parent, path.split('.')[1], { client, preloadOpts }),
  )
  const sent = statements.join('\n')
  const total = { ...preloadOpts, orderBy: [preloadOpts.orderBy, { id: 'asc' }] }
  expect(loaded).toEqual(await each(parents, (parent) => alone(client, path, parent, total)))
  expect(loaded.flat()).not.toEqual([])
  return sent
}

describe('is taken', () => {
  it.each([
    {},
    { published: true, status: { in: ['LIVE'] } },
    { OR: [{ score: null }, { price: { gt: '1.25' } }], createdAt: { lt: new Date('2024-01-10') } },
    { title: { not: "'; DROP TABLE blog_posts; --" } },
  ])('with the filter %o, whose values are parameters', async (where) => {
    const sent = await sqlOf(prisma, { ...newest, where })
    expect(sent).toMatch(/LATERAL[^\n]+"blog_posts"/)
    expect(sent).not.toContain("'")
    expect(statements.length).toBe(2 + users.length)
  })

  it('for composite keys', async () => {
    expect(
      await sqlOf(
        prisma,
        { orderBy: { quantity: 'desc' }, take: -2, skip: 1 },
        'Order.lines',
        await prisma.order.findMany(),
      ),
    ).toContain('LATERAL')
  })

  it('in a transaction, whose writes it sees', async () => {
    await prisma.$transaction(async (tx) => {
      await tx.post.update({ where: { id: 1 }, data: { createdAt: new Date('2030-01-01') } })
      expect(await sqlOf(tx)).toContain('LATERAL')
    })
  })

  it('in the schema that the adapter names', async () => {
    await sql(
      url,
      `CREATE SCHEMA "Other side"; SET search_path = "Other side", public; ${tablesOf(target).replace('CREATE EXTENSION citext;', '')}`,
    )
    const other = connect({ adapter: new PrismaPg({ connectionString: url }, { schema: 'Other side' }) })
    await seed(other)
    await other.post.updateMany({ where: { id: { lt: 20 } }, data: { createdAt: new Date('2031-01-01') } })
    expect(await sqlOf(other)).toMatch(/LATERAL[^\n]+"Other side"."blog_posts"/)
  })

  it('whatever the search path and the time zone of the connection', async () => {
    const options = '-c search_path=nowhere -c timezone=Asia/Tokyo'
    const client = connect({ adapter: new PrismaPg({ connectionString: url, options }) })
    expect(
      await sqlOf(client, { ...newest, where: { createdAt: { lt: new Date('2024-01-09T03:00Z') } } }),
    ).toContain('LATERAL')
  })
})

describe('is not taken', () => {
  it('under a query extension', async () => {
    expect(await sqlOf(filtered(prisma, { tenant: 1 }))).not.toContain('LATERAL')
  })

  it('under a model extension that replaces findMany', async () => {
    const findMany = (args) => prisma.post.findMany({ ...args, where: { ...args.where, tenant: 1 } })
    expect(await sqlOf(prisma.$extends({ model: { post: { findMany } } }))).not.toContain('LATERAL')
  })

  it('with a filter that it cannot translate', async () => {
    expect(await sqlOf(prisma, { ...newest, where: { comments: { some: {} } } })).not.toContain('LATERAL')
  })
})

it('is not trusted when a wrapper around the client hides rows that it picked', async () => {
  const tenant = filtered(prisma, { tenant: 1 })
  const wrapper = new Proxy(prisma, { get: (_, name) => (name === 'post' ? tenant : prisma)[name] })
  expect(await sqlOf(wrapper, { ...newest, skip: 1 })).toContain('LATERAL')
})
