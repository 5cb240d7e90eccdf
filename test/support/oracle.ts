// The oracle asks the client for all of a model's rows, with no key in the query, and deals them out in
// JavaScript. Who owns which row is written out here and in the seed, and owes nothing to the metadata under test.
import { follows, isTagged } from './seed.js'

const one = (target, owns) => ({ target, owns, isList: false })
const many = (target, owns) => ({ target, owns, isList: true })
const same = (own, other) => (parent, row) => parent[own] !== null && parent[own] === row[other]
const sameOrder = (order, line) => order.region === line.orderRegion && order.number === line.orderNumber

export const RELATIONS = {
  'Post.user': one('user', same('userId', 'id')),
  'Post.reviewer': one('user', same('reviewerId', 'id')),
  'Post.comments': many('comment', same('id', 'postId')),
  'Post.tags': many('tag', (post, tag) => isTagged(post.id, tag.id)),
  'Tag.posts': many('post', (tag, post) => isTagged(post.id, tag.id)),
  'User.posts': many('post', same('id', 'userId')),
  'User.reviewed': many('post', same('id', 'reviewerId')),
  'User.comments': many('comment', same('id', 'userId')),
  'User.profile': one('profile', same('id', 'userId')),
  'User.manager': one('user', same('managerId', 'id')),
  'User.reports': many('user', same('id', 'managerId')),
  'User.following': many('user', (user, other) => follows(user.id, other.id)),
  'User.followers': many('user', (user, other) => follows(other.id, user.id)),
  'User.memberships': many('membership', same('id', 'userId')),
  'User.invites': many('invite', same('email', 'inviterEmail')),
  'User.stats': one('userStats', same('id', 'userId')),
  'UserStats.user': one('user', same('userId', 'id')),
  'Profile.user': one('user', same('userId', 'id')),
  'Comment.user': one('user', same('userId', 'id')),
  'Comment.post': one('post', same('postId', 'id')),
  'Team.memberships': many('membership', same('id', 'teamId')),
  'Membership.team': one('team', same('teamId', 'id')),
  'Membership.user': one('user', same('userId', 'id')),
  'Invite.inviter': one('user', same('inviterEmail', 'email')),
  'Order.lines': many('line', sameOrder),
  'Line.order': one('order', (line, order) => sameOrder(order, line)),
}

export const getDelegate = (model) => model[0].toLowerCase() + model.slice(1)

const IDS = { order: ['region', 'number'], membership: ['userId', 'teamId'], userStats: ['userId'] }
const idOf = (target) => IDS[target] ?? ['id']
const flags = (names, value) => Object.fromEntries(names.map((name) => [name, value]))

/**
 * The rows that the client shows for these arguments before any paging, each as `{ row, facts }`: as it was
 * selected, and with all its columns.
 */
export async function shown(
  client,
  target,
  { where, orderBy, select, include, omit, take, skip, cursor } = {},
) {
  const order = [orderBy ?? []].flat()
  // Ties in a page are broken by id.
  const isPage = take !== undefined || skip || cursor
  const byId = idOf(target).map((name) => ({ [name]: 'asc' }))
  const total = isPage && order.length > 0 ? [...order, ...byId] : orderBy
  const query = {
    ...(where && { where }),
    ...(total && { orderBy: total }),
    // A take makes Prisma order by id where nothing else orders, so that the two queries below agree.
    ...(order.length === 0 && target !== 'userStats' && { take: 100_000 }),
  }
  const everyColumn = flags(Object.keys(client[target].fields), false)
  const all = await client[target].findMany({ ...query, omit: everyColumn })
  const rows = await client[target].findMany({
    ...query,
    ...(select && { select }),
    ...(include && { include }),
    ...(omit && { omit }),
  })
  return all.map((facts, n) => ({ row: rows[n], facts }))
}

/** One parent's page of its entries from `shown`. */
export function pageOf(entries, { take, skip = 0, distinct = [] } = {}) {
  const seen = new Set()
  const isNew = ({ facts }) => {
    const values = JSON.stringify([distinct].flat().map((name) => facts[name]))
    return distinct.length === 0 || (!seen.has(values) && seen.add(values))
  }
  const page = (take < 0 ? entries.toReversed() : entries)
    .filter(isNew)
    .slice(skip)
    .slice(0, Math.abs(take ?? Infinity))
  return take < 0 ? page.reverse() : page
}

/** What a load must give each of the parents. */
export async function shares(client, path, parents, args = {}) {
  const { target, owns, isList } = RELATIONS[path]
  const entries = await shown(client, target, args)
  const lists = await each(parents, async (parent) => {
    const own = entries.filter(({ facts }) => owns(parent, facts))
    // With joins, Prisma 6 takes the wrong distinct rows from the end, and those are then what the client shows.
    const isOdd = process.env.TEST_TARGET === 'prisma6-postgresql-joins' && args.distinct && args.take < 0
    if (!args.cursor && !isOdd) return pageOf(own, args).map(({ row }) => row)
    // What a cursor means is Prisma's to say, so it is asked about exactly these rows.
    return own.length === 0 ? [] : client[target].findMany({ ...args, where: amongRows(target, own) })
  })
  return isList ? lists : lists.map((rows) => rows[0] ?? null)
}

export const share = async (client, path, parent, args) => (await shares(client, path, [parent], args))[0]

/** A filter that lists the entries by id. */
export function amongRows(target, entries) {
  const names = idOf(target)
  return { OR: entries.map(({ facts }) => Object.fromEntries(names.map((name) => [name, facts[name]]))) }
}

export const each = (items, job) => Promise.all(items.map(job))

/** For rows that have no order, which a database may give in any. */
export function unordered(value) {
  const text = (row) => JSON.stringify(row, (_, item) => (typeof item === 'bigint' ? `${item}` : item))
  return Array.isArray(value) ? value.toSorted((a, b) => text(a).localeCompare(text(b))) : value
}
