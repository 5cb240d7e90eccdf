import Fastify from 'fastify'
import mercurius from 'mercurius'
import { configure } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { resolversFor } from './resolvers.js'
import { typeDefs } from './type-defs.js'

export async function start(prisma: PrismaClient) {
  configure({ client: prisma })
  const app = Fastify().register(mercurius, { schema: typeDefs, resolvers: resolversFor(prisma), jit: 1 })
  const address = await app.listen({ host: '127.0.0.1', port: 0 })
  return { url: `${address}/graphql`, stop: () => app.close() }
}
