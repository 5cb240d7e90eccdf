import SchemaBuilder from '@pothos/core'
import { createYoga } from 'graphql-yoga'
import { createAssoc } from 'prisma-assoc'
import type * as Db from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'

export function start(prisma: Db.PrismaClient) {
  const { resolveAssoc } = createAssoc({ client: prisma })
  const builder = new SchemaBuilder<{ Objects: { User: Db.User; Post: Db.Post; Comment: Db.Comment } }>({})

  builder.objectType('User', {
    fields: (t) => ({
      name: t.exposeString('name'),
      posts: t.field({ type: ['Post'], resolve: resolveAssoc('posts') }),
    }),
  })
  builder.objectType('Post', {
    fields: (t) => ({
      title: t.exposeString('title'),
      comments: t.field({ type: ['Comment'], resolve: resolveAssoc('comments') }),
    }),
  })
  builder.objectType('Comment', {
    fields: (t) => ({
      text: t.exposeString('text'),
      user: t.field({ type: 'User', resolve: resolveAssoc('user') }),
    }),
  })
  builder.queryType({
    fields: (t) => ({ users: t.field({ type: ['User'], resolve: () => prisma.user.findMany() }) }),
  })
  const yoga = createYoga({ schema: builder.toSchema() })
  return listen(yoga, '/graphql')
}
