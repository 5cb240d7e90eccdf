import Fastify from 'fastify'
import mercurius from 'mercurius'
import { configure, resolveAssoc } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { typeDefs } from './type-defs.js'

export async function start(prisma: PrismaClient) {
  configure({ client: prisma, prune: true })
  const resolvers = {
    Query: { users: () => prisma.user.findMany() },
    User: { posts: resolveAssoc('posts') },
    Post: { comments: resolveAssoc('comments') },
    Comment: { user: resolveAssoc('user') },
  }
  const app = Fastify().register(mercurius, { schema: typeDefs, resolvers, jit: 1 })
  const address = await app.listen({ host: '127.0.0.1', port: 0 })
  return { url: `${address}/graphql`, stop: () => app.close() }
}
