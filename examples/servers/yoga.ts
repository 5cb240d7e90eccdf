import { createPubSub, createSchema, createYoga } from 'graphql-yoga'
import { assocSchema, autobatchSchema, resolveRoot } from 'prisma-assoc'
import type { Comment, PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'
import { typeDefs } from './type-defs.js'

export const pubSub = createPubSub<{ commented: [Comment] }>()

export function start(prisma: PrismaClient) {
  const schema = createSchema({
    typeDefs: [typeDefs, 'type Subscription { commented: Comment! }'],
    resolvers: {
      Query: { users: resolveRoot('User') },
      // Nothing is cached, so each event's user is read anew.
      Subscription: {
        commented: { subscribe: () => pubSub.subscribe('commented'), resolve: (comment) => comment },
      },
    },
  })
  const yoga = createYoga({ schema: autobatchSchema(assocSchema(schema, { client: prisma, prune: true })) })
  return listen(yoga, '/graphql')
}
