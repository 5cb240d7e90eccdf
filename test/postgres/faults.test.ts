import { setTimeout as sleep } from 'node:timers/promises'
import { PrismaPg } from '@prisma/adapter-pg'
import { readReplicas } from '@prisma/extension-read-replicas'
import pg from 'pg'
import { createAssoc } from 'prisma-assoc'
import { afterAll, beforeEach, expect, it } from 'vitest'
import { startPglite } from '../../scripts/lib/pglite.js'
import { installedPrograms, sql, startPostgres } from '../../scripts/lib/postgres.js'
import { each, shares } from '../support/oracle.js'
import { openDatabase } from '../support/database.js'
import { range, seed } from '../support/seed.js'
import { skipFor } from '../support/skips.js'

// These tests stop and start their server, so it is always one of their own.
const server = await (installedPrograms() ? startPostgres() : startPglite())
beforeEach((context) => skipFor('restarts, killed connections and replicas', context, !installedPrograms()))
afterAll(() => server.stop())
const { prisma, url, connect, sent } = await openDatabase(server.url)
const { users, posts } = await seed(prisma)
const { loadAssoc, countAssoc } = createAssoc({ client: prisma })

const loadUsers = (options) => Promise.allSettled(posts.map((post) => loadAssoc(post, 'user', options)))

async function expectOneError(results, options, error) {
  const reasons = new Set(results.map(({ reason }) => reason))
  expect([...reasons]).toEqual([expect.objectContaining(error)])
  expect((await loadUsers(options)).map(({ value }) => value)).toEqual(
    posts.map(({ userId }) => users[userId - 1]),
  )
}

/** Runs `fault` while a batch is blocked on a lock. */
async function during(fault) {
  const holder = new pg.Client(url).on('error', () => {})
  await holder.connect()
  await holder.query('BEGIN; LOCK TABLE "User"')
  const results = loadUsers()
  const blocked = "FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
  while ((await sql(url, `SELECT 1 ${blocked}`)).length === 0) await sleep(10)
  await fault(blocked)
  await holder.end()
  return results
}

const prismaError = {
  name: 'PrismaClientKnownRequestError',
  message: expect.stringMatching(/terminating connection/),
}

it('rejects a batch whose connection is killed, and loads again', async () => {
  await expectOneError(
    await during((blocked) => sql(url, `SELECT pg_terminate_backend(pid) ${blocked}`)),
    {},
    prismaError,
  )
})

it('rejects a batch when the server restarts, and loads again', async () => {
  // The blocked backend could win the lock as its holder is stopped, so it is frozen in a sleep instead.
  await sql(
    url,
    'ALTER TABLE "User" RENAME TO real_users; CREATE VIEW "User" AS SELECT u.* FROM real_users u, pg_sleep(30)',
  )
  const results = loadUsers()
  while ((await sql(url, "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).length === 0)
    await sleep(10)
  await server.restart()
  await sql(url, 'DROP VIEW "User"; ALTER TABLE real_users RENAME TO "User"')
  await expectOneError(await results, {}, prismaError)
})

it('rejects a batch that gets no connection from the pool, sends none of its later chunks, and loads again', async () => {
  const events = []
  const client = connect({
    adapter: new PrismaPg({ connectionString: url, max: 1, connectionTimeoutMillis: 500 }),
  })
  const assoc = createAssoc({ client, maxBatchSize: 1, onBatch: (event) => events.push(event) })
  const [own, results] = await client.$transaction(() =>
    Promise.all([
      client.user.findMany().catch((error) => error),
      Promise.allSettled(posts.map((post) => assoc.loadAssoc(post, 'comments'))),
    ]),
  )
  expect(own.message).toMatch(/timeout/)
  await expectOneError(results, { client }, { name: own.name, message: own.message })
  expect(events[0]).toMatchObject({ keys: 40, error: results[0].reason })
  expect(events[0].queries).toBeLessThan(10)
})

it('reads from a streaming replica, and from the primary through $primary() and in transactions', async () => {
  const replica = await server.replica()
  const standby = connect({}, replica.url)
  try {
    const client = connect().$extends(readReplicas({ replicas: [standby] }))
    await prisma.$disconnect()
    await prisma.post.updateMany({ data: { title: 'Streamed' } })
    while ((await standby.post.count({ where: { title: 'Streamed' } })) === 0) await sleep(10)
    await sql(replica.url, 'SELECT pg_wal_replay_pause()')
    while ((await sql(replica.url, 'SELECT pg_get_wal_replay_pause_state() AS state'))[0].state !== 'paused')
      await sleep(10)
    await prisma.post.updateMany({ data: { title: 'Primary only' } })

    const titlesThrough = async (client) => {
      const lists = await each([{}, { take: 1 }], (preloadOpts) =>
        each(users, (user) => loadAssoc(user, 'posts', { client, preloadOpts })),
      )
      const streamed = await countAssoc(users[0], 'posts', {
        client,
        preloadOpts: { where: { title: 'Streamed' } },
      })
      return [...new Set(lists.flat(2).map(({ title }) => title)), streamed]
    }
    expect(
      await Promise.all([
        titlesThrough(client),
        titlesThrough(client.$primary()),
        client.$transaction(titlesThrough),
      ]),
    ).toEqual([
      ['Streamed', 5],
      ['Primary only', 0],
      ['Primary only', 0],
    ])
  } finally {
    await standby.$disconnect()
    await replica.stop()
  }
})

it('takes at most four statements for the rows, the pages or the counts of 100 parents on a replica', async () => {
  const client = connect().$extends(readReplicas({ replicas: [connect()] }))
  const parents = range(100).map((id) => ({ id }))
  const orderBy = { id: 'asc' }
  for (const [call, preloadOpts] of [
    [loadAssoc, { orderBy }],
    [loadAssoc, { orderBy, take: 2 }],
    [countAssoc, {}],
  ]) {
    const expected = await shares(prisma, 'User.posts', parents, preloadOpts)
    const statements = await sent(async () =>
      expect(
        await each(parents, (parent) => call(parent, 'posts', { client, model: 'User', preloadOpts })),
      ).toEqual(call === countAssoc ? expected.map(({ length }) => length) : expected),
    )
    expect(statements.length).toBeLessThanOrEqual(4)
  }
})
