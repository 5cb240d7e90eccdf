import { listsByKey } from './dataloader.js'
import { first, newest, schemaWith } from './types.js'

/**
 * Each case's fewest queries, written by hand in the root resolver, and then a synchronous execution over
 * their rows. It reads whole rows, so pruning can go below it.
 */
export function floorSchema(prisma, plan) {
  const idsOf = (rows, field) => [...new Set(rows.map((row) => row[field]))]
  const withUser = async (rows) => {
    const users = await prisma.user.findMany({ where: { id: { in: idsOf(rows, 'userId') } } })
    const byId = new Map(users.map((user) => [user.id, user]))
    for (const row of rows) row.user = byId.get(row.userId)
    return rows
  }
  const attach = async (parents, name, field, rows) => {
    listsByKey(
      parents.map(({ id }) => id),
      await rows,
      field,
    ).forEach((list, n) => (parents[n][name] = list))
    return rows
  }
  const children = (parents, model, field) =>
    attach(
      parents,
      `${model}s`,
      field,
      prisma[model].findMany({ where: { [field]: { in: idsOf(parents, 'id') } } }),
    )

  const below = {
    user: withUser,
    posts: (users) => children(users, 'post', 'userId'),
    deep: async (users) =>
      withUser(await children(await children(users, 'post', 'userId'), 'comment', 'postId')),
    newest: (users) =>
      attach(
        users,
        'newest',
        'userId',
        prisma.$queryRaw`
        SELECT p.* FROM unnest(${idsOf(users, 'id')}::int[]) u(id),
        LATERAL (SELECT * FROM "Post" WHERE "userId" = u.id ORDER BY "createdAt" DESC LIMIT ${newest(3).take}) p`,
      ),
    async order(shipments) {
      const orders = await prisma.$queryRaw`
        SELECT o.* FROM unnest(${shipments.map(({ shopId }) => shopId)}::int[], ${shipments.map(({ orderNumber }) => orderNumber)}::int[])
        WITH ORDINALITY k(s, n, i) JOIN "Order" o ON o."shopId" = k.s AND o.number = k.n ORDER BY k.i`
      shipments.forEach((shipment, n) => (shipment.order = orders[n]))
    },
  }[plan]
  const root =
    (model) =>
    async (_, { take }) => {
      const rows = await prisma[model].findMany(first(take))
      await below(rows)
      return rows
    }
  return schemaWith(prisma, {
    Query: { posts: root('post'), users: root('user'), shipments: root('shipment') },
  })
}
