import { AsyncLocalStorage } from 'node:async_hooks'
import { PrismaPg } from '@prisma/adapter-pg'
import { type BatchEvent, configure } from 'prisma-assoc'
import { PrismaClient } from '../../prisma/.generated/client/client.js'

export interface Trace {
  sql: string[]
  batches: BatchEvent[]
}

/** Holds the trace of the request under way, so that concurrent requests keep theirs apart. */
export const traces = new AsyncLocalStorage<Trace>()

export function connect(url: string): PrismaClient {
  const prisma = new PrismaClient({
    adapter: new PrismaPg({ connectionString: url }),
    log: [{ emit: 'event', level: 'query' }],
  })
  prisma.$on('query', (event) => traces.getStore()?.sql.push(shorten(event.query)))
  configure({ client: prisma, onBatch: (event) => traces.getStore()?.batches.push(event) })
  return prisma
}

function shorten(sql: string): string {
  return sql
    .replaceAll('"public".', '')
    .replace(/^SELECT .*? FROM/, 'SELECT … FROM')
    .replace(/\((\$\d+),[$\d,]+,(\$\d+)\)/g, '($1, …, $2)')
}
