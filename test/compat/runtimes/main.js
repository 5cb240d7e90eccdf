// For Bun and Deno, on PostgreSQL.
import { AsyncLocalStorage } from 'node:async_hooks'
import process from 'node:process'
import { PrismaPg } from '@prisma/adapter-pg'
import * as graphql from 'graphql'
import * as assoc from 'prisma-assoc'
import { PrismaClient } from './.generated/postgresql/client/client.ts'
import scenario from './scenario.cjs'

const adapter = new PrismaPg({ connectionString: process.env.DATABASE_URL })
const prisma = new PrismaClient({ adapter, log: [{ emit: 'event', level: 'query' }] })
const report = await scenario.runScenario(prisma, assoc, graphql)
console.log(JSON.stringify([report, await scenario.runTenants(prisma, assoc, AsyncLocalStorage, process)]))
await prisma.$disconnect()
