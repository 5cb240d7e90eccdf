// Under `strictUndefinedChecks` Prisma throws for an `undefined`, where it would otherwise drop the filter.
import { PrismaPg } from '@prisma/adapter-pg'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { afterAll, describe, expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { connectionOf } from '../support/connection.js'
import { emptyDatabase, hookedAll } from '../support/database.js'
import { each } from '../support/oracle.js'
import { generateClient } from '../support/own-client.js'

const { PrismaClient, Prisma, tables } = await generateClient(
  'strict-undefined',
  'postgresql',
  `model Shop {
     id Int @id
     sales Sale[]
   }
   model Sale {
     id Int @id
     tenant Int
     shopId Int
     shop Shop @relation(fields: [shopId], references: [id])
   }`,
  ['strictUndefinedChecks'],
)
const url = await emptyDatabase()
await sql(
  url,
  `${tables} INSERT INTO "Shop" VALUES (1), (2); INSERT INTO "Sale" VALUES (1, 1, 1), (2, 2, 1), (3, 1, 2)`,
)
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) })
afterAll(() => prisma.$disconnect())

const shops = [{ id: 1 }, { id: 2 }]
const REFUSAL = /explicitly `undefined` values are not allowed/

function listCalls(client, where) {
  const { loadAssoc, countAssoc, existsAssoc, aggregateAssoc } = createAssoc({ client })
  const options = (more) => ({ model: 'Shop', preloadOpts: { where, ...more } })
  const merging = autobatchClient(client)
  const forShops = (call) => () => each(shops, call)
  return {
    list: forShops((shop) => loadAssoc(shop, 'sales', options())),
    page: forShops((shop) => loadAssoc(shop, 'sales', options({ take: 3 }))),
    distinct: forShops((shop) => loadAssoc(shop, 'sales', options({ take: 3, distinct: 'tenant' }))),
    count: forShops((shop) => countAssoc(shop, 'sales', options())),
    exists: forShops((shop) => existsAssoc(shop, 'sales', options())),
    aggregate: forShops((shop) => aggregateAssoc(shop, 'sales', { _sum: { tenant: true } }, options())),
    merged: forShops(({ id }) => merging.sale.findMany({ where: { shopId: id, ...where }, take: 3 })),
    connection: () =>
      connectionOf('Shop.sales', shops, { client, preloadOpts: { where } }).read({ first: 2 }),
  }
}

async function expectRefusals(client, where) {
  await expect(client.sale.findMany({ where: where ?? {} })).rejects.toThrow(REFUSAL)
  for (const [name, call] of Object.entries(listCalls(client, where)))
    await expect.soft(call(), name).rejects.toThrow(REFUSAL)
}

const passing = (client) => hookedAll(client, ({ args, query }) => query(args))

describe.each([
  { tenant: undefined },
  { tenant: { equals: undefined } },
  { OR: [{ tenant: undefined }] },
  { shop: { id: undefined } },
  { shopId: undefined },
  { AND: undefined },
])('the filter %o', (filter) => {
  it('is refused from the caller', async () => {
    for (const client of [prisma, passing(prisma)]) await expectRefusals(client, filter)
  })

  it('is refused from an extension', async () => {
    const client = hookedAll(prisma, ({ args, query }) =>
      query({ ...args, where: { ...args.where, ...filter } }),
    )
    for (const stack of [client, passing(client)]) await expectRefusals(stack, undefined)
  })
})

it('refuses a whole where that an extension leaves undefined', async () => {
  const client = hookedAll(prisma, ({ args, query }) => query({ ...args, where: undefined }))
  for (const stack of [client, passing(client)]) await expectRefusals(stack, undefined)
})

it('takes Prisma.skip, and still pages with raw SQL', async () => {
  const routes = []
  const { loadAssoc } = createAssoc({ client: passing(prisma), onBatch: ({ route }) => routes.push(route) })
  const options = { model: 'Shop', preloadOpts: { where: { tenant: Prisma.skip }, take: 3 } }
  const pages = await each(shops, (shop) => loadAssoc(shop, 'sales', options))
  expect(pages.map((rows) => rows.map(({ id }) => id))).toEqual([[1, 2], [3]])
  expect(routes).toEqual(['sql'])
})
