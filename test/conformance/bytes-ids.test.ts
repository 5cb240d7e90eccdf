import { beforeEach, expect, it } from 'vitest'
import { connectionOf, walkPages } from '../support/connection.js'
import { openDatabase } from '../support/database.js'

const { prisma } = await openDatabase()
const sensors = [{ id: 1 }, { id: 2 }]
const firmwares = ['ff', '00', '0000', '7f80', '80', '0a', 'a0', '41', '61'].map((hex, n) => ({
  id: Buffer.from(hex, 'hex'),
  size: n,
  rank: n % 3 === 0 ? null : n % 2,
  sensorId: n === 4 ? 2 : 1,
}))

beforeEach(async () => {
  await prisma.firmware.deleteMany()
  await prisma.firmware.createMany({ data: firmwares })
})

const select = { size: true }
const open = (orderBy) =>
  connectionOf('Sensor.firmwares', sensors, { client: prisma, preloadOpts: { orderBy, select } })
async function listOf(orderBy) {
  const all = await prisma.firmware.findMany({ orderBy: [...orderBy, { id: 'asc' }] })
  return all.filter(({ sensorId }) => sensorId === 1).map(({ size }) => ({ size }))
}
const ORDERS = [[[]], [[{ id: 'desc' }]], [[{ sensorId: 'desc' }]], [[{ rank: 'asc' }]]]

it.each(ORDERS)('walks a connection of a model with a Bytes id, by %j', async (orderBy) => {
  const expected = await listOf(orderBy)
  for (const backwards of [false, true])
    expect(await walkPages(open(orderBy), 3, backwards)).toEqual(expected)
})

it.each(ORDERS)('pages from a row with a Bytes id that has been deleted, by %j', async (orderBy) => {
  const expected = await listOf(orderBy)
  const { read } = open(orderBy)
  const [{ pageInfo }] = await read({ first: 4 })
  await prisma.firmware.deleteMany({ where: expected[3] })
  expect((await read({ after: pageInfo.endCursor }))[0].nodes).toEqual(expected.slice(4))
  expect((await read({ before: pageInfo.endCursor }))[0].nodes).toEqual(expected.slice(0, 3))
})

it('refuses a cursor whose bytes are not hexadecimal', async () => {
  const { read, errorOf } = open([])
  const [{ pageInfo }] = await read({ first: 1 })
  const [version, order] = JSON.parse(Buffer.from(pageInfo.endCursor, 'base64url').toString())
  const after = Buffer.from(JSON.stringify([version, order, 'xy'])).toString('base64url')
  expect(await errorOf({ after })).toMatch(/is malformed/)
})
