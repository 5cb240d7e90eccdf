// The blog on PGlite, so that `node examples/standalone.js` runs in a clone with no database.
import { PrismaPg } from '@prisma/adapter-pg'
import { configure } from 'prisma-assoc'
import { register } from 'tsx/esm/api'

// The scripts and the generated client are TypeScript.
register()
const { startPglite } = await import('../scripts/lib/pglite.ts')
const { seedBlog } = await import('../scripts/lib/blog.ts')
const database = await startPglite()
await seedBlog(database.url)
const { PrismaClient } = await import('../prisma/.generated/client/client.ts')
const client = new PrismaClient({ adapter: new PrismaPg({ connectionString: database.url }) })

export const prisma = client.$extends({
  client: { $disconnect: () => client.$disconnect().then(database.stop) },
})
configure({ client: prisma })
