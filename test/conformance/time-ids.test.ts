// An id that holds a time, as on a table that is partitioned by time. The stored time has microseconds.
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { beforeEach, expect, it } from 'vitest'
import { connectionOf, json, walkPages } from '../support/connection.js'
import { openDatabase, target } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'

const { provider } = target
const { prisma, run, sent } = await openDatabase()
const { loadAssoc } = createAssoc({ client: prisma })
const sensors = range(50).map((id) => ({ id }))
await prisma.sensor.createMany({ data: sensors })

/** Each row is `[id, sensorId, microseconds]`. SQLite's times have milliseconds only. */
async function store(rows) {
  await run('DELETE FROM "Reading"')
  if (provider === 'sqlite') {
    const data = rows.map(([id, sensorId, micros]) => ({
      id,
      sensorId,
      at: new Date(Math.floor(micros / 1000)),
    }))
    return prisma.reading.createMany({ data })
  }
  const values = rows.map(
    ([id, sensorId, micros]) =>
      `(${id}, ${sensorId}, '2024-01-01 00:00:00.${String(micros).padStart(6, '0')}')`,
  )
  return run(`INSERT INTO "Reading" (id, "sensorId", at) VALUES ${values}`)
}
beforeEach(() => store(range(250).map((id) => [id, (id % 50) + 1, id * 1000 + 123])))

const newest = { orderBy: { at: 'desc' }, take: 3 }

it.each([
  ['plain columns', {}, 1],
  ['a filter with no translation', { where: { sensor: { isNot: { id: 0 } } } }, 1],
  ['an include', { include: { sensor: true } }, target.joins ? 1 : 2],
])('pages 50 parents with %s in a fixed number of statements', async (_, args, count) => {
  const preloadOpts = { ...newest, ...args }
  const expected = await each(sensors, ({ id }) =>
    prisma.reading.findMany({ ...preloadOpts, where: { ...args.where, sensorId: id } }),
  )
  let pages
  const statements = await sent(async () => {
    pages = await each(sensors, (sensor) => loadAssoc(sensor, 'readings', { model: 'Sensor', preloadOpts }))
  })
  expect(pages).toEqual(expected)
  expect(pages.flat()).toHaveLength(150)
  expect(statements).toHaveLength(count)
})

it.runIf(target.prisma === 7)('merges such pages into one statement', async () => {
  const find = (client) =>
    each(sensors, ({ id }) => client.reading.findMany({ ...newest, where: { sensorId: id } }))
  const expected = await find(prisma)
  expect(await sent(async () => expect(await find(autobatchClient(prisma))).toEqual(expected))).toHaveLength(
    1,
  )
})

it('reads a later page of a connection for 50 parents in a few statements', async () => {
  const { read } = connectionOf('Sensor.readings', sensors, {
    client: prisma,
    preloadOpts: { orderBy: { at: 'asc' } },
  })
  const [{ pageInfo }] = await read({ first: 1 })
  let pages
  const statements = await sent(
    async () => (pages = await read({ first: 1, after: pageInfo.endCursor }, 'nodes')),
  )
  expect(pages.map(({ nodes }) => nodes[0].id)).toEqual([100, ...range(49, 51)])
  expect(statements.length).toBeLessThanOrEqual(4)
})

it.each(['asc', 'desc'])(
  'walks rows of one millisecond in the order of their microseconds, %s',
  async (at) => {
    await store([900, 100, 500, 1100, 1050].map((micros, n) => [n + 1, 1, micros]))
    const connection = connectionOf('Sensor.readings', sensors.slice(0, 2), {
      client: prisma,
      preloadOpts: { orderBy: { at } },
    })
    const expected = json(await prisma.reading.findMany({ orderBy: [{ at }, { id: 'asc' }] }))
    for (const backwards of [false, true]) expect(await walkPages(connection, 1, backwards)).toEqual(expected)
  },
)

it.runIf(provider !== 'sqlite')(
  'gives rows whose ids read the same, and refuses a cursor at one',
  async () => {
    await store([100, 200, 300].map((micros) => [1, 1, micros]))
    const some = sensors.slice(0, 2)
    const pages = await each(some, (sensor) =>
      loadAssoc(sensor, 'readings', { model: 'Sensor', preloadOpts: newest }),
    )
    expect(pages.map((rows) => rows.length)).toEqual([3, 0])
    await expect(walkPages(connectionOf('Sensor.readings', some, { client: prisma }), 1)).rejects.toThrow(
      /the key \(id, at\) of Reading differs only in microseconds/,
    )
  },
)
