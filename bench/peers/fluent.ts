import { newest, schemaWith } from './types.js'

export function fluentSchema(prisma) {
  const find = (model, { id }) => prisma[model].findUnique({ where: { id } })
  return schemaWith(prisma, {
    User: {
      posts: (user) => find('user', user).posts(),
      newest: (user, { take }) => find('user', user).posts(newest(take)),
    },
    Post: { user: (post) => find('post', post).user(), comments: (post) => find('post', post).comments() },
    Comment: { user: (comment) => find('comment', comment).user() },
    Shipment: { order: (shipment) => find('shipment', shipment).order() },
  })
}
