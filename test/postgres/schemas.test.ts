import { join } from 'node:path'
import { PrismaPg } from '@prisma/adapter-pg'
import { createAssoc } from 'prisma-assoc'
import { afterAll, expect, it } from 'vitest'
import { sql } from '../../scripts/lib/postgres.js'
import { buildClient, root } from '../../scripts/lib/prisma-cli.js'
import { readFacts } from '../../src/client/client-facts.js'
import { emptyDatabase } from '../support/database.js'

const folder = join(root, 'test/.generated/schemas')
const tables = await buildClient(folder, {
  'a.prisma': `
    generator client {
      provider = "prisma-client"
      output = "../client"
    }
    datasource db {
      provider = "postgresql"
      schemas = ["people", "shop"]
    }
    model Größe {
      id BigInt @id
      items Item[]
      @@map("things")
      @@schema("people")
    } // a file that ends in a comment`,
  'b.prisma': `model Item {
      id Int @id
      toString Int
      valueOf BigInt
      größe Größe @relation(fields: [valueOf], references: [id])
      @@map("things")
      @@schema("shop")
    }`,
})
const url = await emptyDatabase()
await sql(
  url,
  `${tables} INSERT INTO people.things VALUES (1), (2); INSERT INTO shop.things VALUES (1, 1, 1), (2, 2, 1), (3, 3, 2)`,
)
const { PrismaClient } = await import(join(folder, 'client/client.ts'))
const connect = () =>
  new PrismaClient({
    adapter: new PrismaPg({ connectionString: url }),
    log: [{ emit: 'event', level: 'query' }],
  })
const prisma = connect()
afterAll(() => prisma.$disconnect())
const { loadAssoc, preloadAssoc } = createAssoc({ client: prisma })

it('pages across @@schema, where two tables have one name', async () => {
  const statements = []
  prisma.$on('query', ({ query }) => statements.push(query))
  const loaded = await preloadAssoc([{ id: 1n }, { id: 2n }], { items: { take: -1, select: { id: true } } })
  expect(loaded.map(({ items }) => items)).toEqual([[{ id: 2 }], [{ id: 3 }]])
  expect(statements[0]).toMatch(/"shop"."things".+UNION ALL/)
})

it('takes no method of Object for a key', async () => {
  expect(await loadAssoc({ valueOf: 2n }, 'größe')).toEqual({ id: 2n })
  await expect(loadAssoc({ id: 1 }, 'größe')).rejects.toMatchObject({ code: 'MISSING_KEY' })
})

it('matches an Int column to a BigInt one', async () => {
  await sql(url, 'ALTER TABLE shop.things ALTER "valueOf" TYPE integer')
  const items = await prisma.$queryRaw`SELECT "valueOf" FROM shop.things ORDER BY id`
  expect(items.map((item) => item.valueOf)).toEqual([1, 1, 2])
  expect((await preloadAssoc(items, 'größe')).map(({ größe }) => größe.id)).toEqual([1n, 1n, 2n])
  expect(await loadAssoc({ id: 2n }, 'items', { preloadOpts: { select: { id: true } } })).toEqual([{ id: 3 }])
})

it('reads the schema once for all its clients and transactions', async () => {
  const datamodelOf = (client) => readFacts(client).datamodel()
  const others = [
    datamodelOf(connect()),
    datamodelOf(prisma.$extends({})),
    await prisma.$transaction(async (tx) => datamodelOf(tx)),
  ]
  expect(new Set([datamodelOf(prisma), ...others]).size).toBe(1)
})
