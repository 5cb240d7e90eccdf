// Transactions and shutdown are Prisma's: what `autobatchClient` leaves in the tables is what the plain client leaves.
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { autobatch, autobatchClient } from 'prisma-assoc'
import { beforeEach, describe, expect, it } from 'vitest'
import { atLeast, runs } from '../support/arbitraries.js'
import { driver, isPglite, openDatabase, target } from '../support/database.js'
import { hooked } from '../support/extensions.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'
import { skipFor } from '../support/skips.js'
import { signal, turns } from '../support/turns.js'

const { prisma, connect, sent } = await openDatabase()
await seed(prisma)
const PATIENT = { maxWait: 60_000, timeout: 60_000 }
const plain = connect({ transactionOptions: PATIENT })
const ours = autobatchClient(connect({ transactionOptions: PATIENT }))
const canNest = await prisma.$transaction(async (tx) => typeof tx.$transaction === 'function')
const ignore = () => {}

/** Each write makes rows of its own, so that no two wait for one lock. */
const WRITES = {
  create: (db, id) => db.team.create({ data: { id, motto: 'New' } }),
  raw: (db, id) => db.$executeRawUnsafe(quoted(`INSERT INTO "Team" VALUES (${id}, 'Raw')`)),
  'nested create': (db, id) =>
    db.team.create({ data: { id, motto: 'Parent', memberships: { create: { userId: 1, rank: 0 } } } }),
}
const READS = {
  findFirst: (db, id) => db.user.findFirst({ where: { id } }),
  findUnique: (db, id) => db.user.findUnique({ where: { id } }),
  count: (db, userId) => db.post.count({ where: { userId } }),
  'a read that cannot merge': (db, gt) => db.post.count({ where: { id: { gt } } }),
  'a missed findFirstOrThrow': (db, n) => db.user.findFirstOrThrow({ where: { id: -n } }),
  'a missed findUniqueOrThrow': (db, n) => db.user.findUniqueOrThrow({ where: { id: -n } }),
}

function quoted(text) {
  return target.provider === 'mysql' ? text.replaceAll('"', '`') : text
}

/** Gives the rows that were written, and deletes them. */
async function takeWritten() {
  const where = { teamId: { gt: 100 } }
  const memberships = await prisma.membership.findMany({ where, orderBy: { teamId: 'asc' } })
  const teams = await prisma.team.findMany({ where: { id: { gt: 100 } }, orderBy: { id: 'asc' } })
  await prisma.membership.deleteMany({ where })
  await prisma.team.deleteMany({ where: { id: { gt: 100 } } })
  return { teams: teams.map(({ id }) => id), memberships: memberships.map(({ teamId }) => teamId) }
}

async function check(db) {
  await READS.findFirst(db, 1)
  await turns(1)
  throw new Error('Refused')
}

describe('a write beside reads in a transaction', () => {
  const NONE = { teams: [], memberships: [] }

  async function expectWritten(expected, job) {
    for (const db of [plain, ours]) {
      await job(db)
      expect(await takeWritten()).toEqual(expected)
    }
  }

  it.runIf(canNest)('is undone with the nested transaction that a miss fails', () =>
    expectWritten(NONE, (db) =>
      db.$transaction(async (tx) => {
        const both = (inner) =>
          Promise.all([READS['a missed findFirstOrThrow'](inner, 1), WRITES.create(inner, 101)])
        await expect(tx.$transaction(both)).rejects.toMatchObject({ code: 'P2025' })
        await turns(5)
        await tx.user.count()
      }),
    ),
  )

  it('leaves no child row when a check beside it throws', () =>
    expectWritten(NONE, async (db) => {
      let write
      const attempt = db.$transaction(async (tx) => {
        const checking = check(tx)
        await undefined
        write = WRITES['nested create'](tx, 101).catch(ignore)
        await Promise.all([checking, write])
      })
      await expect(attempt).rejects.toThrow('Refused')
      await write
    }))

  it('commits though nobody awaits it', () =>
    expectWritten({ ...NONE, teams: [101] }, async (db) => {
      let write
      await db.$transaction(async (tx) => {
        const read = READS.findFirst(tx, 1).then()
        write = WRITES.create(tx, 101).then()
        await read
      })
      await write
    }))

  // Later versions give each `findUnique` a batch of its own, which has no order beside the write.
  it.runIf(target.prisma < 7 || target.name === 'prisma7.0')(
    'keeps its place among reads by a unique key',
    async () => {
      const find = (tx) =>
        tx.team.findUnique({ where: { id: 101, memberships: { some: {} } }, select: { id: true } })
      for (const isolationLevel of [undefined, 'Serializable'])
        await expectWritten({ teams: [101], memberships: [101] }, async (db) => {
          const calls = (tx) => Promise.all([find(tx), WRITES['nested create'](tx, 101), find(tx)])
          expect(await db.$transaction(calls, { isolationLevel })).toMatchObject([
            null,
            { id: 101 },
            { id: 101 },
          ])
        })
    },
  )

  it('is not skipped for a miss that workers held from an earlier tick', () =>
    expectWritten({ ...NONE, teams: [101] }, (db) =>
      db.$transaction((tx) => {
        const workers = [
          () => READS['a missed findFirstOrThrow'](tx, 1).catch(ignore),
          async () => (await turns(1), WRITES.create(tx, 101)),
        ]
        return autobatch().map((worker) => worker(), workers)
      }),
    ))
})

it('merges the reads of a transaction’s tick beside one that cannot merge', async () => {
  const read = (tx) =>
    Promise.all([each(range(5), (id) => READS.count(tx, id)), READS['a read that cannot merge'](tx, 38)])
  const statements = await sent(async () =>
    expect(await ours.$transaction(read)).toEqual([[5, 6, 6, 6, 6], 2]),
  )
  expect(statements).toHaveLength(2)
})

it('lets a miss fail the other reads of a transaction’s tick only where Prisma does', async () => {
  const codeOf = ({ code }) => code
  const row = await READS.findFirst(plain, 1)
  for (const miss of ['a missed findFirstOrThrow', 'a missed findUniqueOrThrow']) {
    const read = (tx) => Promise.all([READS.findFirst(tx, 1).catch(codeOf), READS[miss](tx, 1).catch(codeOf)])
    for (const db of [plain, ours])
      expect(await db.$transaction(read)).toEqual([target.prisma === 7 ? row : 'P2025', 'P2025'])
  }
})

it('answers reads that were started before a transaction which awaits them', async () => {
  for (const ids of [[1], [1, 2]]) {
    const reads = ids.map((id) => READS.count(ours, id).then())
    expect(await ours.$transaction(() => Promise.all(reads))).toEqual([5, 6].slice(0, ids.length))
  }
})

describe.runIf(target.prisma === 7)('$disconnect', () => {
  beforeEach((context) => skipFor('restarts', context, isPglite))

  it('leaves no pool open for reads that are held until the end of the tick, or by workers', async () => {
    for (const hasWorkers of [false, true]) {
      const before = driver.pools
      const db = autobatchClient(connect())
      await db.user.count()
      const disconnected = signal()
      const work = (id) => (id === 0 ? disconnected.given : READS.count(db, id))
      // A pool that is closed may never answer the reads that were waiting for it.
      const reads = hasWorkers ? autobatch().map(work, range(3, 0)) : each(range(3), (id) => work(id).then())
      reads.catch(ignore)
      if (hasWorkers) await turns(2)
      await db.$disconnect()
      disconnected.give()
      await turns(5)
      expect(driver.pools).toBe(before)
    }
  })

  it('closes the pool that the second query of merged reads opens, unless the client is in use again', async () => {
    for (const isUsedAgain of [false, true]) {
      let disconnected
      const onBatch = () => (disconnected = db.$disconnect().then(() => isUsedAgain && db.$connect()))
      const db = autobatchClient(connect(), { onBatch })
      const before = driver.pools
      const misses = range(2).map((n) => READS['a missed findFirstOrThrow'](db, n).catch(({ code }) => code))
      expect(await Promise.all(misses)).toEqual(['P2025', 'P2025'])
      await disconnected
      await turns(5)
      await expect.poll(() => driver.pools).toBe(before + Number(isUsedAgain))
    }
  })
})

describe('seeded requests', () => {
  const read = fc.record({
    read: fc.constantFrom(...Object.keys(READS)),
    times: fc.integer({ min: 1, max: 3 }),
  })
  const write = fc.record({ write: fc.constantFrom(...Object.keys(WRITES)) })
  const call = fc.oneof(read, read, write, write, fc.constant({ check: true }))
  const listOf = (item, maxLength) => fc.array(item, { minLength: 1, maxLength, size: 'max' })
  const strand = fc.oneof(call, call, fc.record({ inTurn: listOf(call, 2) }))
  // Before Prisma 7, a write that nobody awaits races the commit in the engine's threads, on the plain client too.
  const unawaited = fc.record({ unawaited: target.prisma === 7 ? call : read })
  const step = fc.oneof(
    call,
    { arbitrary: fc.record({ together: listOf(strand, 4), isCaught: fc.boolean() }), weight: 4 },
    fc.record({ together: fc.tuple(read, unawaited) }),
    unawaited,
  )
  const transactionOf = (item) => fc.record({ transaction: listOf(item, 3), isCaught: fc.constant(true) })
  const transaction = transactionOf(canNest ? fc.oneof(step, step, transactionOf(step)) : step)
  const disconnect = fc.record({ disconnect: read })
  const cutShort = fc.record({ transaction: fc.tuple(write, disconnect, write), isCaught: fc.constant(true) })
  const shutdowns = target.prisma === 7 && !isPglite ? [disconnect, cutShort] : []
  const request = fc.oneof({ arbitrary: transaction, weight: 8 }, step, ...shutdowns)

  /** After a miss, Prisma's batch gives the later reads `undefined`. A request must not take that for a row. */
  async function readOnce(db, kind, n) {
    await READS[kind](db, n)
    if (kind.startsWith('a missed')) throw new Error('Missed')
  }

  /** SQLite answers in microtasks, so a few more of them show a race there, as running again does on a server. */
  const dawdling = (microtasks) =>
    hooked(plain, async ({ args, query }) => {
      try {
        return await query(args)
      } finally {
        for (let turn = 0; turn < microtasks; turn++) await undefined
      }
    })

  /** Runs the requests in turn, and gives what they wrote once every call has ended. */
  async function run(client, requests) {
    const ids = new Map()
    JSON.stringify(requests, (_, node) => (node?.write && ids.set(node, 101 + ids.size), node))
    const started = []
    const track = (promise) => (started.push(promise.catch(ignore)), promise)
    const settle = async () => {
      while (started.length > 0) await started.pop()
    }
    async function inTurn(db, nodes) {
      for (const node of nodes) await start(db, node)
    }
    async function perform(db, node) {
      if (node.read) return each(range(node.times), (n) => track(readOnce(db, node.read, n)))
      if (node.write) return WRITES[node.write](db, ids.get(node))
      if (node.check) return check(db)
      if (node.inTurn) return inTurn(db, node.inTurn)
      if (node.together) return each(node.together, (one) => start(db, one))
      if (node.transaction) return db.$transaction((tx) => inTurn(tx, node.transaction))
      if (node.unawaited) return void start(db, node.unawaited)
      // A pool that is closed may never answer the reads that were waiting for it.
      for (const n of range(node.disconnect.times)) READS.count(db, n).catch(ignore)
      return client.$disconnect()
    }
    function start(db, node) {
      const result = track(perform(db, node))
      return node.isCaught ? result.catch(ignore) : result
    }
    for (const node of requests) {
      start(client, node)
      await settle()
    }
    return takeWritten()
  }

  it('leave the tables as the plain client does', async () => {
    let compared = 0
    await fc.assert(
      fc.asyncProperty(listOf(request, 3), async (requests) => {
        const expected = await run(plain, requests)
        const written = await run(ours, requests)
        if (!isDeepStrictEqual(written, expected)) {
          // A hook can hide a race that the bare client has, so both run again.
          for (const db of range(20, 0).flatMap((n) => [plain, dawdling(n)]))
            fc.pre(isDeepStrictEqual(await run(db, requests), expected))
        }
        expect(written).toEqual(expected)
        compared += expected.teams.length
      }),
      runs(80),
    )
    expect(compared).toBeGreaterThan(atLeast(25))
  })
})
