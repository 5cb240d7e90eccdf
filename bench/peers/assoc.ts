import { createAssoc } from 'prisma-assoc'
import { first, newest, schemaWith } from './types.js'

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

/** With our root fields too. A post has five comments, so with `join` that list is declared to be few. */
export function rootedSchema(prisma, config) {
  const assoc = createAssoc({ client: prisma, ...config })
  const rootOf = (model) => assoc.resolveRoot(model, { preloadOpts: ({ take }) => first(take) })
  return assoc.assocSchema(
    schemaWith(prisma, {
      Query: { posts: rootOf('Post'), users: rootOf('User') },
      User: { newest: newestWith(assoc) },
      Post: { comments: assoc.resolveAssoc('comments', { join: config.join }) },
    }),
  )
}
