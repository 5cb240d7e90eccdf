import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { PrismaPg } from '@prisma/adapter-pg'
import pg from 'pg'
import { sql } from '../scripts/lib/postgres.js'
import { buildClient, root } from '../scripts/lib/prisma-cli.js'

export const schemaText = readFileSync(new URL('schema.prisma', import.meta.url), 'utf8')
export const folderOf = (name) => join(root, 'bench', '.generated', name)

/** One row in 47 of each table is marked as deleted, which only a soft-delete client minds. */
export async function createData(url) {
  const tables = await buildClient(folderOf('plain'), { 'schema.prisma': schemaText })
  const joins = schemaText.replace('output ', 'previewFeatures = ["relationJoins"]\n  output ')
  await buildClient(folderOf('joins'), { 'schema.prisma': joins })
  const keys = /^ALTER TABLE.*FOREIGN KEY.*$/gm
  await sql(
    url,
    `${tables.replace(keys, '')}
     INSERT INTO "User" SELECT n, 'User ' || n, 'user' || n || '@example.com', n % 47 = 3 FROM generate_series(1, 2000) n;
     INSERT INTO "Post" SELECT n, 'Post ' || n, repeat(md5(n::text), 15), timestamp '2024-01-01' + n * interval '1 minute',
       n % 47 = 3, (n * 7) % 2000 + 1 FROM generate_series(1, 100000) n;
     INSERT INTO "Comment" SELECT n, 'Comment ' || n, n % 47 = 3, (n - 1) / 5 + 1, abs(hashint4(n)) % 2000 + 1 FROM generate_series(1, 500000) n;
     INSERT INTO "Order" SELECT n % 50, n / 50, n, n % 47 = 3 FROM generate_series(0, 99999) n;
     INSERT INTO "Shipment" SELECT row_number() OVER (ORDER BY md5(total::text)), "shopId", number, total % 47 = 4 FROM "Order";
     INSERT INTO "Event" SELECT n, n % 3 + 1 FROM generate_series(1, 180000) n;
     ${tables.match(keys).join('\n')}`,
  )
  await sql(url, 'VACUUM ANALYZE')
}

/** What all clients have sent and received, counted at the driver. Each answer waits for `hold`, if it is set. */
export const traffic = { statements: 0, rows: 0, hold: undefined }

export async function connect(name = 'plain', max = 10) {
  const { PrismaClient } = await import(join(folderOf(name), 'client', 'client.ts'))
  const pool = new pg.Pool({
    connectionString: process.env.BENCH_URL,
    idleTimeoutMillis: 0,
    max,
  })
  const query = pool.query.bind(pool)
  pool.query = async (...args) => {
    const result = await query(...args)
    if (traffic.hold) await traffic.hold()
    traffic.statements++
    traffic.rows += result.rows.length
    return result
  }
  return new PrismaClient({ adapter: new PrismaPg(pool) })
}

/** Hides deleted rows of every model, as soft-delete extensions do. */
export function softDeleting(prisma) {
  const $allOperations = ({ args, query }) => query({ ...args, where: { ...args.where, deleted: false } })
  return prisma.$extends({ query: { $allModels: { $allOperations } } })
}
