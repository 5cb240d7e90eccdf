import DataLoader from 'dataloader'
import { newest, schemaWith } from './types.js'

function byKey(keys, rows, keyOf) {
  const found = new Map(rows.map((row) => [keyOf(row), row]))
  return keys.map((key) => found.get(key) ?? null)
}

export function listsByKey(keys, rows, field) {
  const lists = new Map(keys.map((key) => [key, []]))
  for (const row of rows) lists.get(row[field]).push(row)
  return [...lists.values()]
}

const pairOf = ({ shopId, number }) => `${shopId}:${number}`

/** The two usual filters for a composite key: the exact pairs, or a list per column, which fetches more. */
export const PAIR_FILTERS = {
  pairs: (keys) => ({ OR: keys }),
  columns: (keys) => ({
    shopId: { in: [...new Set(keys.map(({ shopId }) => shopId))] },
    number: { in: [...new Set(keys.map(({ number }) => number))] },
  }),
}

/** A loader per relation, made on first use in each request's context, with one query and linear matching each. */
export function dataLoaderResolvers(prisma, pairFilter = PAIR_FILTERS.pairs) {
  const users = async (ids) =>
    byKey(ids, await prisma.user.findMany({ where: { id: { in: ids } } }), ({ id }) => id)
  const posts = async (ids) =>
    listsByKey(ids, await prisma.post.findMany({ where: { userId: { in: ids } } }), 'userId')
  const comments = async (ids) =>
    listsByKey(ids, await prisma.comment.findMany({ where: { postId: { in: ids } } }), 'postId')
  const newestPosts = (take) => async (ids) => {
    const rows = await prisma.post.findMany({ where: { userId: { in: ids } }, orderBy: newest().orderBy })
    return listsByKey(ids, rows, 'userId').map((list) => list.slice(0, take))
  }
  const orders = async (keys) =>
    byKey(keys.map(pairOf), await prisma.order.findMany({ where: pairFilter(keys) }), pairOf)
  // An OR of thousands of pairs is much slower than several short ones.
  const orderOptions = {
    cacheKeyFn: pairOf,
    maxBatchSize: pairFilter === PAIR_FILTERS.pairs ? 100 : Infinity,
  }
  const user = ({ userId }, _, context) => (context.users ??= new DataLoader(users)).load(userId)
  return {
    User: {
      posts: ({ id }, _, context) => (context.posts ??= new DataLoader(posts)).load(id),
      newest: ({ id }, { take }, context) =>
        (context[`newest${take}`] ??= new DataLoader(newestPosts(take))).load(id),
    },
    Post: {
      user,
      comments: ({ id }, _, context) => (context.comments ??= new DataLoader(comments)).load(id),
    },
    Comment: { user },
    Shipment: {
      order: ({ shopId, orderNumber }, _, context) =>
        (context.orders ??= new DataLoader(orders, orderOptions)).load({ shopId, number: orderNumber }),
    },
  }
}

export const dataLoaderSchema = (prisma, pairFilter) =>
  schemaWith(prisma, dataLoaderResolvers(prisma, pairFilter))
