import { ApolloServer } from '@apollo/server'
import { startStandaloneServer } from '@apollo/server/standalone'
import { makeExecutableSchema } from '@graphql-tools/schema'
import { assocSchema } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { typeDefs } from './type-defs.js'

export async function start(prisma: PrismaClient) {
  const resolvers = { Query: { users: () => prisma.user.findMany() } }
  const schema = assocSchema(makeExecutableSchema({ typeDefs, resolvers }), { client: prisma })
  const server = new ApolloServer({ schema })
  const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } })
  return { url, stop: () => server.stop() }
}
