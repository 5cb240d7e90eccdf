import { createYoga } from 'graphql-yoga'
import { makeSchema, objectType, queryType } from 'nexus'
import { assocSchema } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'

export function start(prisma: PrismaClient) {
  const types = [
    objectType({
      name: 'User',
      definition: (t) => (t.string('name'), t.list.field('posts', { type: 'Post' })),
    }),
    objectType({
      name: 'Post',
      definition: (t) => (t.string('title'), t.list.field('comments', { type: 'Comment' })),
    }),
    objectType({ name: 'Comment', definition: (t) => (t.string('text'), t.field('user', { type: 'User' })) }),
    queryType({
      definition: (t) => t.list.field('users', { type: 'User', resolve: () => prisma.user.findMany() }),
    }),
  ]
  const schema = assocSchema(makeSchema({ types, outputs: false }), { client: prisma, prune: true })
  return listen(createYoga({ schema }), '/graphql')
}
