import { resolveAssoc } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'

/** The same map serves every server that takes type definitions and resolvers. */
export const resolversFor = (prisma: PrismaClient) => ({
  Query: { users: () => prisma.user.findMany() },
  User: { posts: resolveAssoc('posts') },
  Post: { comments: resolveAssoc('comments') },
  Comment: { user: resolveAssoc('user') },
})
