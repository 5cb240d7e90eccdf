// The database reads at most twice the rows of the plain calls, plus 100 for each call and 2,000. Its own counters say.
import { PrismaPg } from '@prisma/adapter-pg'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { emptyDatabase } from '../support/database.js'
import { each, unordered } from '../support/oracle.js'
import { generateClient } from '../support/own-client.js'
import { range } from '../support/seed.js'

const EVENTS = 24_000
const ORGS = 400
const INDEXES = {
  plain: '',
  keyed: '@@index([orgId])',
  ordered: '@@index([orgId, at(sort: Desc)])\n@@index([orgId, id])\n@@index([orgId, level])',
}
const kinds = Object.keys(INDEXES)
const { tables, PrismaClient } = await generateClient(
  'rows-read',
  'postgresql',
  `model Org {
     id Int @id
     name String
     ${kinds.map((kind) => `${kind} ${kind}[]`).join('\n')}
   }
   ${kinds
     .map(
       (kind) => `model ${kind} {
         id Int @id
         at DateTime
         level Int
         open Boolean
         orgId Int
         org Org @relation(fields: [orgId], references: [id])
         ${INDEXES[kind]}
       }`,
     )
     .join('\n')}`,
)
const url = await emptyDatabase()
await sql(url, tables.replace(/^ALTER TABLE.*FOREIGN KEY.*$/gm, ''))
await sql(url, `INSERT INTO "Org" SELECT n, 'Org ' || n FROM generate_series(1, ${ORGS}) n`)
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) })
afterAll(() => prisma.$disconnect())
const merging = autobatchClient(prisma)
const { loadAssoc, countAssoc, existsAssoc, aggregateAssoc } = createAssoc()

/** Counts within a transaction, where the server's counters are exact and this backend's own. */
const measure = (client, job) =>
  client.$transaction(
    async (tx) => {
      await tx.$executeRaw`SET LOCAL max_parallel_workers_per_gather = 0`
      const read = async () =>
        (
          await tx.$queryRaw`SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int AS rows
            FROM pg_class WHERE relnamespace = 'public'::regnamespace`
        )[0].rows
      const before = await read()
      const result = await job(tx)
      return { result, rows: (await read()) - before }
    },
    { timeout: 120_000 },
  )

const byId = { id: 'desc' }
const byTime = { at: 'desc' }
const sum = { _sum: { level: true }, _max: { at: true } }

/** With ties, or with no order, the database may choose any row. */
const levelOf = (row) => row?.level

/** `onePass` marks those for which the planner may choose to pass over the table once for many keys. */
const CALLS = {
  'findMany, onePass': (db, kind, orgId) =>
    db[kind].findMany({ where: { orgId, level: 0, open: true } }).then(unordered),
  'findFirst by id': (db, kind, orgId) => db[kind].findFirst({ where: { orgId }, orderBy: byId }),
  'findFirst by time': (db, kind, orgId) => db[kind].findFirst({ where: { orgId }, orderBy: byTime }),
  'findFirst with no order': (db, kind, orgId) => db[kind].findFirst({ where: { orgId } }).then(Boolean),
  'findFirst with ties': (db, kind, orgId) =>
    db[kind].findFirst({ where: { orgId }, orderBy: { level: 'desc' } }).then(levelOf),
  'findFirst by a Boolean': (db, kind, n) =>
    db[kind].findFirst({ where: { open: n % 2 === 0 }, orderBy: byId }),
  'findFirst with _count': (db, kind, id) =>
    db.org.findFirst({ where: { id }, include: { _count: { select: { [kind]: true } } } }),
  'a page': (db, kind, orgId) => db[kind].findMany({ where: { orgId }, take: 3, skip: 1 }),
  'a page from the end': (db, kind, orgId) =>
    db[kind].findMany({ where: { orgId }, orderBy: byTime, take: -2 }),
  findUnique: (db, kind, id) => db[kind].findUnique({ where: { id } }).org(),
  'findUnique with a nested page': (db, kind, id) =>
    db.org.findUnique({ where: { id, name: { not: '' } }, include: { [kind]: { take: 3 } } }),
  'count, onePass': (db, kind, orgId) => db[kind].count({ where: { orgId } }),
  'count with a take': (db, kind, orgId) => db[kind].count({ where: { orgId }, take: 1 }),
  'aggregate, onePass': (db, kind, orgId) => db[kind].aggregate({ where: { orgId }, ...sum }),
}

const page = (preloadOpts, more) => [
  (client, kind, org) => loadAssoc(org, kind, { client, preloadOpts }),
  (db, kind, orgId) => db[kind].findMany({ ...preloadOpts, ...more, where: { ...preloadOpts.where, orgId } }),
]
const few = { level: 0, open: true }
/** Each load, and the query for one parent that it stands for. */
const LOADS = {
  'rows, onePass': page({ where: few, orderBy: byId }),
  'a page by id': page({ orderBy: byId, take: 3 }),
  'a page by time': page({ orderBy: byTime, take: 3 }, { orderBy: [byTime, { id: 'asc' }] }),
  'a filtered page': page({ where: { open: true }, take: 3 }),
  'a page with an include': page({ take: -3, include: { org: true } }),
  one: [
    (client, kind, org) => loadAssoc(org, kind, { client, one: true }),
    (db, kind, orgId) => db[kind].findFirst({ where: { orgId }, orderBy: { id: 'asc' } }),
  ],
  exists: [
    (client, kind, org) => existsAssoc(org, kind, { client }),
    (db, kind, orgId) => db[kind].findFirst({ where: { orgId } }).then(Boolean),
  ],
  'count, onePass': [(client, kind, org) => countAssoc(org, kind, { client }), CALLS['count, onePass']],
  'aggregate, onePass': [
    (client, kind, org) => aggregateAssoc(org, kind, sum, { client }),
    CALLS['aggregate, onePass'],
  ],
}

describe.each([
  ['even', `n % ${ORGS} + 1`],
  ['skewed', 'n % 3 + 1'],
])('on %s data', (_, orgOfRow) => {
  beforeAll(async () => {
    for (const kind of kinds) {
      await sql(
        url,
        `TRUNCATE ${kind}; INSERT INTO ${kind} SELECT n, timestamp '2024-01-01' + n * interval '1 second',
           n / 7 % 2, n % 97 = 0, ${orgOfRow} FROM generate_series(1, ${EVENTS}) n`,
      )
    }
    await sql(url, 'VACUUM ANALYZE')
  })

  /** On skewed data the first have all the rows, and the others none. */
  const GROUPS = [range(3), range(5, 100)]
  async function expectBounded(title, ours, plain) {
    for (const ids of GROUPS) {
      const expected = await measure(prisma, (tx) => each(ids, (id) => plain(tx, id)))
      const actual = await ours(ids)
      expect(actual.result).toEqual(expected.result)
      const bound = 2 * expected.rows + 100 * ids.length + 2000
      expect(actual.rows).toBeLessThanOrEqual(title.endsWith('onePass') ? Math.max(bound, EVENTS) : bound)
      if (ids === GROUPS[0]) expect(expected.rows).toBeGreaterThan(0)
    }
  }

  describe.each(kinds)('and a %s table', (kind) => {
    it.each(Object.keys(CALLS))('merged calls keep to the bound: %s', (title) => {
      const call = (db, id) => CALLS[title](db, kind, id)
      return expectBounded(title, (ids) => measure(merging, (tx) => each(ids, (id) => call(tx, id))), call)
    })

    it.each(Object.keys(LOADS))('loads keep to the bound: %s', (title) => {
      const [load, query] = LOADS[title]
      return expectBounded(
        title,
        (ids) => measure(prisma, (tx) => each(ids, (id) => load(tx, kind, { id, name: '' }))),
        (db, id) => query(db, kind, id),
      )
    })
  })
})
