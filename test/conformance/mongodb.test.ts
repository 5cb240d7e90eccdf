// No server is needed: the refusal comes before any query.
import { mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { prisma as runPrisma, root } from '../../scripts/lib/prisma-cli.js'
import { connectionOf } from '../support/connection.js'
import { target } from '../support/database.js'

// Prisma 7 has no client for MongoDB.
it.runIf(target.name === 'prisma6-postgresql')(
  'refuses a MongoDB connection that is ordered by an optional field',
  async () => {
    const folder = join(root, 'test/compat/prisma6/.generated/mongodb')
    mkdirSync(folder, { recursive: true })
    writeFileSync(
      join(folder, 'schema.prisma'),
      `generator client {
       provider = "prisma-client-js"
       output = "client"
     }
     datasource db {
       provider = "mongodb"
       url = "mongodb://127.0.0.1/unused"
     }
     model Shop {
       id String @id @map("_id")
       sales Sale[]
     }
     model Sale {
       id String @id @map("_id")
       paidAt DateTime?
       shopId String
       shop Shop @relation(fields: [shopId], references: [id])
     }`,
    )
    await runPrisma(folder, 'generate', '--schema', 'schema.prisma')
    const { PrismaClient } = createRequire(import.meta.url)(join(folder, 'client'))
    const preloadOpts = { orderBy: { paidAt: 'desc' } }
    const { errorOf } = connectionOf('Shop.sales', [{ id: 'a' }], { client: new PrismaClient(), preloadOpts })
    expect(await errorOf({ first: 2 })).toMatch(
      /on MongoDB, which is not supported, an order by the optional "paidAt"/,
    )
  },
)
