import { makeExecutableSchema } from '@graphql-tools/schema'

const TYPES = `
  type Query { posts(take: Int!): [Post!]!, users(take: Int!): [User!]!, shipments(take: Int!): [Shipment!]! }
  type User { id: Int!, name: String!, posts: [Post!]!, newest(take: Int!): [Post!]! }
  type Post { id: Int!, title: String!, user: User, comments: [Comment!]! }
  type Comment { id: Int!, text: String!, user: User }
  type Shipment { id: Int!, order: Order }
  type Order { total: Int! }`

export const first = (take) => ({ take, orderBy: { id: 'asc' } })
export const newest = (take) => ({ take, orderBy: { createdAt: 'desc' } })

/** The schema with the root resolvers that all peers but Pothos share. */
export function schemaWith(prisma, resolvers) {
  const Query = {
    posts: (_, { take }) => prisma.post.findMany(first(take)),
    users: (_, { take }) => prisma.user.findMany(first(take)),
    shipments: (_, { take }) => prisma.shipment.findMany(first(take)),
  }
  return makeExecutableSchema({ typeDefs: TYPES, resolvers: { Query, ...resolvers } })
}
