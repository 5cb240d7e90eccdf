// Compiled, never run: the functions stay usable when no client type is registered.
import {
  configure,
  createAssoc,
  loadAssoc,
  preloadAssoc,
  resolveAssoc,
  resolveConnection,
} from 'prisma-assoc'
import type { Post, PrismaClient, User } from '../../prisma/.generated/client/client.js'

declare const prisma: PrismaClient
configure({ client: prisma })

export const resolvers = {
  Post: {
    user: resolveAssoc('user'),
    author: (post: Post) => loadAssoc(post, 'user', (user) => user.name),
    email: (post: Post) => loadAssoc(post, 'user', (user: User) => user.email.toLowerCase()),
    title: (post: Post) => preloadAssoc(post, 'user', (p) => `${p.title.trim()} - ${p.user.name}`),
  },
  User: {
    posts: resolveAssoc('posts', {
      client: (context) => context.prisma,
      preloadOpts: (args) => ({ orderBy: { id: 'desc' }, take: args.first }),
    }),
  },
}
export const owner = (post: Post): Promise<User> => loadAssoc(post, 'user')
// @ts-expect-error no such option
resolveAssoc('user', { clinet: prisma })

export const exported = {
  assoc: createAssoc({}),
  user: resolveAssoc('user'),
  feed: resolveConnection('posts'),
  loaded: loadAssoc({}, 'user'),
  preloaded: preloadAssoc({}, 'user'),
}
