import { createPubSub, createSchema, createYoga } from 'graphql-yoga'
import { autobatchSchema, configure } from 'prisma-assoc'
import type { Comment, PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'
import { resolversFor } from './resolvers.js'
import { typeDefs } from './type-defs.js'

export const pubSub = createPubSub<{ commented: [Comment] }>()

export function start(prisma: PrismaClient) {
  configure({ client: prisma })
  const schema = createSchema({
    typeDefs: [typeDefs, 'type Subscription { commented: Comment! }'],
    resolvers: {
      ...resolversFor(prisma),
      // Nothing is cached, so each event's user is read anew.
      Subscription: {
        commented: { subscribe: () => pubSub.subscribe('commented'), resolve: (comment) => comment },
      },
    },
  })
  const yoga = createYoga({ schema: autobatchSchema(schema) })
  return listen(yoga, '/graphql')
}
