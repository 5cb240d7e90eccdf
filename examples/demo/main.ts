import { parseArgs } from 'node:util'
import { seedBlog } from '../../scripts/lib/blog.js'
import { startPglite } from '../../scripts/lib/pglite.js'
import { startPostgres } from '../../scripts/lib/postgres.js'

const { values } = parseArgs({ options: { serve: { type: 'boolean' }, postgres: { type: 'boolean' } } })
const postgres = await (values.postgres ? startPostgres() : startPglite())
await seedBlog(postgres.url)

// These import the client that seeding has just generated.
const prisma = (await import('./trace.js')).connect(postgres.url)
try {
  if (values.serve) await (await import('./serve.js')).serve()
  else await (await import('./compare.js')).compare(prisma)
} finally {
  await prisma.$disconnect()
  await postgres.stop()
}
