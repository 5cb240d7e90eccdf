import { createAssoc } from 'prisma-assoc'
import { newest, schemaWith } from './types.js'

const newestWith = ({ resolveAssoc }) => resolveAssoc('posts', { preloadOpts: ({ take }) => newest(take) })

export function wiredSchema(prisma, config = {}) {
  const assoc = createAssoc({ client: prisma, ...config })
  return assoc.assocSchema(schemaWith(prisma, { User: { newest: newestWith(assoc) } }))
}

/** A resolver per field, with no `assocSchema`. */
export function mappedSchema(prisma) {
  const assoc = createAssoc({ client: prisma })
  const { resolveAssoc } = assoc
  return schemaWith(prisma, {
    User: { posts: resolveAssoc('posts'), newest: newestWith(assoc) },
    Post: { user: resolveAssoc('user'), comments: resolveAssoc('comments') },
    Comment: { user: resolveAssoc('user') },
    Shipment: { order: resolveAssoc('order') },
  })
}
