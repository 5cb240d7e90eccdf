import { createAssoc } from 'prisma-assoc'
import { newest, schemaWith } from './types.js'

export function assocSchema(prisma, config = {}) {
  const { resolveAssoc } = createAssoc({ client: prisma, ...config })
  return schemaWith(prisma, {
    User: {
      posts: resolveAssoc('posts'),
      newest: resolveAssoc('posts', { preloadOpts: ({ take }) => newest(take) }),
    },
    Post: { user: resolveAssoc('user'), comments: resolveAssoc('comments') },
    Comment: { user: resolveAssoc('user') },
    Shipment: { order: resolveAssoc('order') },
  })
}
