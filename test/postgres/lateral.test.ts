import { AsyncLocalStorage } from 'node:async_hooks'
import pg from 'pg'
import { PrismaPg } from '@prisma/adapter-pg'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { each, shares } from '../support/oracle.js'
import { filtered, isPglite, openDatabase, tablesOf, target } from '../support/database.js'
import { seed } from '../support/seed.js'
import { skipFor } from '../support/skips.js'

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
  expect(loaded).toEqual(await shares(client, path, parents, total))
  expect(loaded.flat()).not.toEqual([])
  return sent
}

const RAW = /LATERAL|UNION ALL/

it('is LATERAL only where an index has the key and the order', async () => {
  for (const [orderBy, take] of [
    [{ id: 'desc' }, 2],
    [{ id: 'asc' }, -2],
    [{ id: 'asc' }, 2],
  ])
    expect(await sqlOf(prisma, { orderBy, take })).toContain('LATERAL')
  expect(await sqlOf(prisma)).toContain('UNION ALL')
  expect(await sqlOf(prisma, { orderBy: { id: 'desc' }, take: 2 }, 'User.reviewed')).toContain('UNION ALL')
})

describe('is taken', () => {
  it.each([
    {},
    { published: true, status: { in: ['LIVE'] } },
    { OR: [{ score: null }, { price: { gt: '1.25' } }], createdAt: { lt: new Date('2024-01-10') } },
    { title: { not: "'; DROP TABLE blog_posts; --" } },
  ])('with the filter %o, whose values are parameters', async (where) => {
    const sent = await sqlOf(prisma, { ...newest, where })
    expect(sent).toMatch(/"blog_posts"[^\n]+UNION ALL/)
    expect(sent).not.toContain("'")
    expect(sent.split('\n')).toHaveLength(1)
  })

  it('behind an extension that adds a filter', async () => {
    expect(await sqlOf(filtered(prisma, { tenant: 1 }))).toMatch(/UNION ALL[^\n]+"tenant" =/)
  })

  it('for composite keys', async () => {
    expect(
      await sqlOf(
        prisma,
        { orderBy: { quantity: 'desc' }, take: -2, skip: 1 },
        'Order.lines',
        await prisma.order.findMany(),
      ),
    ).toMatch(RAW)
  })

  it('in a transaction, whose writes it sees', async () => {
    await prisma.$transaction(async (tx) => {
      await tx.post.update({ where: { id: 1 }, data: { createdAt: new Date('2030-01-01') } })
      expect(await sqlOf(tx)).toMatch(RAW)
    })
  })

  it('in the schema that the adapter names', async () => {
    await sql(
      url,
      `CREATE SCHEMA "Other side"; SET LOCAL search_path = "Other side", public; ${tablesOf(target).replace('CREATE EXTENSION citext;', '')}`,
    )
    const other = connect({ adapter: new PrismaPg({ connectionString: url }, { schema: 'Other side' }) })
    await seed(other)
    await other.post.updateMany({ where: { id: { lt: 20 } }, data: { createdAt: new Date('2031-01-01') } })
    expect(await sqlOf(other)).toMatch(/UNION ALL[^\n]+"Other side"."blog_posts"/)
  })

  it('whatever the search path and the time zone of the connection', async (context) => {
    skipFor('settings of one connection', context, isPglite)
    const options = '-c search_path=nowhere -c timezone=Asia/Tokyo'
    const client = connect({ adapter: new PrismaPg({ connectionString: url, options }) })
    expect(
      await sqlOf(client, { ...newest, where: { createdAt: { lt: new Date('2024-01-09T03:00Z') } } }),
    ).toMatch(RAW)
  })
})

describe('is not taken', () => {
  it('behind a model extension that replaces findMany', async () => {
    const findMany = (args) => prisma.post.findMany({ ...args, where: { ...args.where, tenant: 1 } })
    expect(await sqlOf(prisma.$extends({ model: { post: { findMany } } }))).not.toMatch(RAW)
  })

  it('with a filter that it cannot translate', async () => {
    expect(await sqlOf(prisma, { ...newest, where: { comments: { every: {} } } })).not.toMatch(RAW)
  })
})

it('follows a proxy over one client per schema to each tenant’s own tables', async () => {
  const other = connect({ adapter: new PrismaPg({ connectionString: url }, { schema: 'Other side' }) })
  const storage = new AsyncLocalStorage()
  const client = new Proxy({}, { get: (_, name) => storage.getStore()[name] })
  const pages = await each([prisma, other], (real) =>
    storage.run(real, () => each(users, (user) => loadAssoc(user, 'posts', { client, preloadOpts: newest }))),
  )
  expect(statements).toHaveLength(2)
  expect(pages).toEqual(await each([prisma, other], (real) => shares(real, 'User.posts', users, newest)))
  expect(pages[0]).not.toEqual(pages[1])
})

it('never hands over a row that moved to another parent between picking a page and reading it', async () => {
  const pool = new pg.Pool({ connectionString: url })
  const query = pool.query.bind(pool)
  pool.query = async (...args) => {
    const result = await query(...args)
    if (args[0].text.includes('LATERAL')) await query('UPDATE blog_posts SET author_id = 8 WHERE post_id = 7')
    return result
  }
  const client = connect({ adapter: new PrismaPg(pool, { disposeExternalPool: true }) })
  const [first] = await each(users.slice(0, 2), (user) =>
    loadAssoc(user, 'posts', { client, preloadOpts: { take: 2, include: { tags: true } } }),
  )
  expect(first.map(({ id, userId }) => [id, userId])).toEqual([
    [14, 1],
    [21, 1],
  ])
})
