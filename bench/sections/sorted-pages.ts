// Pages that no index has in order, so that PostgreSQL sorts each parent's rows: 200,000 posts of 250 users and 100 tags.
import { join } from 'node:path'
import { PrismaPg } from '@prisma/adapter-pg'
import { createAssoc } from 'prisma-assoc'
import { sql, withDatabase } from '../../scripts/lib/postgres.js'
import { buildClient } from '../../scripts/lib/prisma-cli.js'
import { folderOf } from '../data.js'
import { assertSameAnswers, race, report } from '../measure.js'

const SCHEMA = `
  generator client {
    provider = "prisma-client"
    output = "../client"
  }
  datasource db {
    provider = "postgresql"
  }
  model User {
    id Int @id
    posts Post[]
  }
  model Tag {
    id Int @id
    posts Post[]
  }
  model Post {
    id Int @id
    title String
    createdAt DateTime
    userId Int
    user User @relation(fields: [userId], references: [id])
    tags Tag[]
    @@index([userId])
  }`

const folder = folderOf('sorted-pages')
const tables = await buildClient(folder, { 'schema.prisma': SCHEMA })
const url = withDatabase(process.env.BENCH_URL, 'sorted_pages')
await sql(process.env.BENCH_URL, 'CREATE DATABASE sorted_pages')
await sql(
  url,
  `${tables}
  INSERT INTO "User" SELECT generate_series(1, 250);
  INSERT INTO "Tag" SELECT generate_series(1, 100);
  INSERT INTO "Post" SELECT n, 'Post ' || n, timestamp '2024-01-01' + n * interval '1 second', n % 250 + 1
    FROM generate_series(1, 200000) AS n;
  INSERT INTO "_PostToTag" SELECT n, n % 100 + 1 FROM generate_series(1, 200000) AS n`,
)
await sql(url, 'VACUUM ANALYZE')
const { PrismaClient } = await import(join(folder, 'client', 'client.ts'))
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) })
const { loadAssoc } = createAssoc({ client: prisma })

const ofUser = (id) => ({ userId: id })
const ofTag = (id) => ({ tags: { some: { id } } })
const CASES = [
  ['20 × 800, an index on the key alone', 'User', 20, ofUser],
  ['250 × 800, an index on the key alone', 'User', 250, ofUser],
  ['100 × 2,000, implicit many-to-many', 'Tag', 100, ofTag],
]

const results = []
for (const [title, model, length, filterFor] of CASES) {
  const ids = Array.from({ length }, (_, n) => n + 1)
  const preloadOpts = { orderBy: { createdAt: 'desc' }, take: 3 }
  const jobs = {
    ours: () => Promise.all(ids.map((id) => loadAssoc({ id }, 'posts', { model, preloadOpts }))),
    perParent: () =>
      Promise.all(ids.map((id) => prisma.post.findMany({ ...preloadOpts, where: filterFor(id) }))),
  }
  assertSameAnswers({ ours: await jobs.ours(), perParent: await jobs.perParent() })
  results.push({ title, ms: await race(jobs) })
}
report(results)
