import { createAssoc } from 'prisma-assoc'
import type { PrismaClient } from '../../prisma/.generated/client/client.js'
import { listen } from './listen.js'

export function start(prisma: PrismaClient) {
  const { preloadAssoc } = createAssoc({ client: prisma })

  async function listUsers() {
    const users = await preloadAssoc(await prisma.user.findMany(), {
      posts: {
        select: { title: true, comments: { select: { text: true, user: { select: { name: true } } } } },
      },
    })
    return users.map(({ name, posts }) => ({ name, posts }))
  }

  return listen((_request, response) => {
    listUsers().then(
      (users) => response.setHeader('content-type', 'application/json').end(JSON.stringify({ users })),
      (error) => {
        console.error(error)
        response.writeHead(500).end()
      },
    )
  }, '/users')
}
