import { ApolloServer } from '@apollo/server'
import { startStandaloneServer } from '@apollo/server/standalone'
import { configure } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { resolversFor } from './resolvers.js'
import { typeDefs } from './type-defs.js'

export async function start(prisma: PrismaClient) {
  configure({ client: prisma })
  const server = new ApolloServer({ typeDefs, resolvers: resolversFor(prisma) })
  const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } })
  return { url, stop: () => server.stop() }
}
