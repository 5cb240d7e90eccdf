import { ApolloServer } from '@apollo/server'
import { startStandaloneServer } from '@apollo/server/standalone'
import { buildSubgraphSchema } from '@apollo/subgraph'
import { parse } from 'graphql'
import { createAssoc } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'

export const typeDefs = parse(/* GraphQL */ `
  extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key"])

  type Comment @key(fields: "id") {
    id: ID!
    text: String!
    user: User!
  }
  type User {
    name: String!
  }
`)

export async function start(prisma: PrismaClient) {
  const { resolveAssoc, resolveReference } = createAssoc({ client: prisma })
  const resolvers = {
    Comment: { __resolveReference: resolveReference('Comment'), user: resolveAssoc('user') },
  }
  const server = new ApolloServer({ schema: buildSubgraphSchema({ typeDefs, resolvers }) })
  const { url } = await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 } })
  return { url, stop: () => server.stop() }
}
