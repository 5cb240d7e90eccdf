// Each author is a tenant, and an extension reads the current one from AsyncLocalStorage. One line in `start` changes.
import { AsyncLocalStorage } from 'node:async_hooks'
import { autobatchClient } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'

const tenants = new AsyncLocalStorage<number>()

export function start(client: PrismaClient, isMerging = true) {
  const prisma = (isMerging ? autobatchClient(client) : client).$extends({
    query: {
      post: {
        findMany: ({ args, query }) =>
          query({ ...args, where: { ...args.where, userId: tenants.getStore() } }),
      },
      comment: {
        findMany: ({ args, query }) =>
          query({ ...args, where: { ...args.where, post: { userId: tenants.getStore() } } }),
      },
    },
  })

  async function listPosts() {
    const posts = await prisma.post.findMany({ orderBy: { id: 'asc' } })
    return Promise.all(
      posts.map(async ({ id, title }) => ({
        title,
        comments: await prisma.comment.findMany({ where: { postId: id }, orderBy: { id: 'asc' } }),
      })),
    )
  }

  return listen((request, response) => {
    tenants.run(Number(request.headers['x-tenant'] ?? 0), listPosts).then(
      (posts) => response.setHeader('content-type', 'application/json').end(JSON.stringify(posts)),
      (error) => {
        console.error(error)
        response.writeHead(500).end()
      },
    )
  }, '/posts')
}
