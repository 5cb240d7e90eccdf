// No call waits for another caller's. A test that breaks this rule hangs, since its locks are held until it has its answers.
import { PrismaPg } from '@prisma/adapter-pg'
import fc from 'fast-check'
import pg from 'pg'
import { autobatch, autobatchClient } from 'prisma-assoc'
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { runs } from '../support/arbitraries.js'
import { isPglite, openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'
import { skipFor } from '../support/skips.js'
import { signal, turns } from '../support/turns.js'

const { prisma, url, connect, sent } = await openDatabase()
await seed(prisma)
beforeEach((context) => skipFor('locks', context, isPglite))

const connectWith = (settings, options) =>
  connect({ adapter: new PrismaPg({ connectionString: url, max: 20, ...settings }), ...options })

/** Takes locks on a connection of its own, and gives the function that lets them go. */
async function lock(statement) {
  const connection = new pg.Client(url)
  await connection.connect()
  await connection.query(`BEGIN; ${statement}`)
  let ended
  const release = () => (ended ??= connection.query('ROLLBACK').then(() => connection.end()))
  onTestFinished(release)
  return release
}
const LOCKS = `LOCK "Tag"; SELECT pg_advisory_xact_lock(1); SELECT FROM "Team" WHERE id = 1 FOR UPDATE`
const WAITING = `SELECT count(*)::int AS n FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()`
async function untilBlocked() {
  while ((await sql(url, WAITING))[0].n === 0);
}

const same = (db, id) => db.team.update({ where: { id }, data: { motto: `Team ${id}` } })
const BLOCKED = {
  'a read of a locked table': (db, id) => db.tag.findUnique({ where: { id } }),
  'a count of it': (db, id) => db.tag.count({ where: { id } }),
  'a read that cannot merge': (db, gt) => db.tag.count({ where: { id: { gt } } }),
  'a write of a locked row': (db) => same(db, 1),
  'a slow raw statement': (db) => db.$executeRaw`SELECT pg_advisory_xact_lock_shared(1)`,
  'a blocked batch': (db) => db.$transaction([db.user.count(), same(db, 1)]),
  'a blocked transaction': (db) => db.$transaction((tx) => tx.tag.count(), { timeout: 60_000 }),
}
const FREE = {
  findUnique: (db, id) => db.user.findUnique({ where: { id } }),
  findFirst: (db, userId) => db.post.findFirst({ where: { userId }, orderBy: { id: 'desc' } }),
  count: (db, postId) => db.comment.count({ where: { postId } }),
  'a read of the locked row': (db, id) => db.team.findUnique({ where: { id } }),
  write: (db) => same(db, 2),
  raw: (db, n) => db.$queryRaw`SELECT ${n}::int AS n`,
  batch: (db, id) => db.$transaction([db.user.count({ where: { id } }), same(db, 3)]),
  transaction: (db, id) =>
    db.$transaction(async (tx) => [await same(tx, 3), await db.user.count({ where: { id } })], {
      timeout: 60_000,
    }),
}
const callsOf = (kinds, maxLength) =>
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(kinds)), fc.integer({ min: 1, max: 3 })), { maxLength })
const request = fc.tuple(callsOf(BLOCKED, 2), callsOf(FREE, 3), fc.boolean())

it('answers every call that the plain client answers while others are blocked', async () => {
  const plain = connectWith()
  const ours = autobatchClient(plain)
  const run = async (db, requests) => {
    const release = await lock(LOCKS)
    const blocked = [BLOCKED['a read of a locked table'](db, 1).then()]
    await untilBlocked()
    const free = []
    for (const [slow, quick, isSlowFirst] of requests) {
      const startSlow = () => blocked.push(...slow.map(([kind, n]) => BLOCKED[kind](db, n).then()))
      if (isSlowFirst) startSlow()
      free.push(...quick.map(([kind, n]) => FREE[kind](db, n).then()))
      if (!isSlowFirst) startSlow()
      await turns(1)
    }
    const answers = await Promise.all(free)
    await release()
    return [answers, await Promise.all(blocked)]
  }
  await fc.assert(
    fc.asyncProperty(fc.array(request, { minLength: 1, maxLength: 3 }), async (requests) => {
      expect(await run(ours, requests)).toEqual(await run(plain, requests))
    }),
    runs(25),
  )
})

it('lets a transaction write outside itself while a request waits for its row', async () => {
  const db = autobatchClient(connectWith())
  let other
  await db.$transaction(async (tx) => {
    await same(tx, 1)
    other = Promise.all([same(db, 1), db.user.count({ where: { id: 1 } })])
    await untilBlocked()
    await same(db, 2)
  })
  expect(await other).toEqual([{ id: 1, motto: 'Team 1' }, 1])
})

it('has all pairs of a read and a raw statement under way at once', async () => {
  const db = autobatchClient(connectWith())
  const release = await lock(LOCKS)
  const pairs = each(range(5), (id) => Promise.all([FREE.count(db, id), BLOCKED['a slow raw statement'](db)]))
  while ((await sql(url, WAITING))[0].n < 5);
  await release()
  expect(await pairs).toHaveLength(5)
})

it('answers each chunk of maxBatchSize while others are blocked', async () => {
  const client = connectWith()
  await sql(url, 'ALTER TABLE "Team" RENAME TO teams')
  onTestFinished(() => sql(url, 'DROP VIEW "Team"; ALTER TABLE teams RENAME TO "Team"'))
  const blockBelow3 = `CASE WHEN id < 3 THEN pg_advisory_xact_lock_shared(1)::text ELSE '' END`
  await sql(url, `CREATE VIEW "Team" AS SELECT id, ${blockBelow3} AS motto FROM generate_series(-9, 4) id`)
  const release = await lock('SELECT pg_advisory_xact_lock(1)')
  const db = autobatchClient(client, { maxBatchSize: 2 })
  const calls = range(14, -9).map((id) => db.team.findUnique({ where: { id } }).then(({ id }) => id))
  expect(await Promise.all(calls.slice(-2))).toEqual([3, 4])
  await release()
  expect(await Promise.all(calls)).toEqual(range(14, -9))
})

it('answers a read that a transaction awaits while it holds the last connection', async () => {
  const db = autobatchClient(connectWith({ max: 1 }))
  const reads = [1, 2].map((userId) => db.post.count({ where: { userId } }).then())
  expect(await db.$transaction(() => Promise.all(reads), { timeout: 60_000 })).toEqual([5, 6])
  // These start a microtask after the transaction does.
  const lazy = each([1, 2], (userId) => db.post.count({ where: { userId } }))
  expect(await db.$transaction(() => lazy, { timeout: 60_000 })).toEqual([5, 6])
})

describe('Serializable transactions that read and write rows of their own', () => {
  const LEVEL = { isolationLevel: 'Serializable', timeout: 60_000 }

  it.each([
    ['the call', () => connectWith(), (db, job) => db.$transaction(job, LEVEL)],
    ['the client', () => connectWith({}, { transactionOptions: LEVEL }), (db, job) => db.$transaction(job)],
    [
      'the outer call',
      () => connectWith(),
      (db, job) => db.$transaction((tx) => tx.$transaction(job), LEVEL),
    ],
  ])('both commit where %s sets the level', async (_, make, transact) => {
    await sql(url, `INSERT INTO "Team" SELECT n, '' FROM generate_series(1001, 3000) n; ANALYZE "Team"`)
    onTestFinished(() => sql(url, 'DELETE FROM "Team" WHERE id > 1000'))
    const db = autobatchClient(make())
    const haveRead = [signal(), signal()]
    const work = (n) =>
      transact(db, async (tx) => {
        const own = range(100, 1001 + n * 1800)
        await each(own, (id) => tx.team.findFirst({ where: { id } }))
        haveRead[n].give()
        await haveRead[1 - n].given
        return tx.$executeRaw`UPDATE "Team" SET motto = 'Mine' WHERE id = ${own[0]}`
      })
    const statements = await sent(async () => expect(await each([0, 1], work)).toEqual([1, 1]))
    expect(statements.filter((text) => text.includes('"Team"'))).toHaveLength(200)
  })
})

describe('workers', () => {
  it('may each lock one row, and then read outside their transaction', async () => {
    const db = autobatchClient(connectWith())
    const worker = (id) => FREE.transaction(db, id).then(([, count]) => count)
    expect(await autobatch().map(worker, range(4))).toEqual([1, 1, 1, 1])
  })

  it('keep their one statement while another request writes', async () => {
    const db = autobatchClient(prisma)
    const gates = range(6).map(signal)
    const statements = await sent(async () => {
      const counts = autobatch().map(async (id) => (await gates[id - 1].given, FREE.count(db, id)), range(6))
      for (const gate of gates) {
        gate.give()
        await db.team.updateMany({ where: { id: 2 }, data: { motto: 'Team 2' } })
      }
      await counts
    })
    expect(statements.filter((text) => text.includes('"Comment"'))).toHaveLength(1)
  })
})

describe.each([
  ['lock_timeout', '-c lock_timeout=20'],
  ['statement_timeout', '-c statement_timeout=300'],
])('under %s', (_, options) => {
  it.each([
    ['findUnique', (db, id) => db.tag.findUnique({ where: { id } }), 1],
    ['count', (db, id) => db.tag.count({ where: { id } }), 1],
    // No index has this key, so three unions are sent. The first call is sent alone too, for an error in plain words.
    ['findFirst', (db, tenant) => db.tag.findFirst({ where: { tenant } }), 4],
  ])('each %s gets the plain error and one event, and is not made again', async (_, call, statements) => {
    const pool = new pg.Pool({ connectionString: url, options })
    const query = pool.query.bind(pool)
    let sentCount = 0
    pool.query = (...args) => (sentCount++, query(...args))
    const plain = connect({
      adapter: new PrismaPg(pool, { disposeExternalPool: true }),
      log: [{ emit: 'event', level: 'error' }],
    })
    const events = []
    plain.$on('error', ({ message }) => events.push(message))
    await lock(LOCKS)
    const fail = (db, id) => call(db, id).catch(({ name, code, message }) => ({ name, code, message }))
    const expected = await fail(plain, 1)
    sentCount = events.length = 0
    const db = autobatchClient(plain)
    expect(await each(range(30), (id) => fail(db, id))).toEqual(Array(30).fill(expected))
    expect([sentCount, events]).toEqual([statements, Array(30).fill(expected.message)])
  })
})

it('makes no call again when its connection is lost', async () => {
  const db = autobatchClient(connectWith())
  await lock(LOCKS)
  const calls = Promise.allSettled(range(5).map((id) => db.tag.findUnique({ where: { id } })))
  await untilBlocked()
  await sql(url, WAITING.replace('count(*)::int AS n', 'pg_terminate_backend(pid)'))
  expect((await calls).map(({ status }) => status)).toEqual(Array(5).fill('rejected'))
})

it('gives a good read its row in a transaction that a later read then fails', async () => {
  const db = autobatchClient(prisma)
  for (const good of [
    (tx) => tx.user.findFirst({ where: { id: 1 }, include: { profile: true } }),
    (tx) => tx.user.findFirst({ where: { id: { lt: 2 } }, include: { profile: true } }),
  ]) {
    let outcomes
    await db.$transaction(async (tx) => {
      outcomes = await Promise.allSettled([good(tx), good(tx), tx.post.count({ where: { title: 'a\0' } })])
    })
    const row = { value: { id: 1, profile: { userId: 1 } } }
    expect(outcomes).toMatchObject([row, row, { status: 'rejected' }])
  }
})
