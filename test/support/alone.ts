// The oracle: one query on the target model for one parent. The keys are written out here by hand, so that
// it owes nothing to the metadata under test.
const one = (target, filter) => ({ target, filter, isList: false })
const many = (target, filter) => ({ target, filter, isList: true })

export const RELATIONS = {
  'Post.user': one('user', (post) => ({ id: post.userId })),
  'Post.reviewer': one('user', (post) => ({ id: post.reviewerId })),
  'Post.comments': many('comment', (post) => ({ postId: post.id })),
  'Post.tags': many('tag', (post) => ({ posts: { some: { id: post.id } } })),
  'Tag.posts': many('post', (tag) => ({ tags: { some: { id: tag.id } } })),
  'User.posts': many('post', (user) => ({ userId: user.id })),
  'User.reviewed': many('post', (user) => ({ reviewerId: user.id })),
  'User.comments': many('comment', (user) => ({ userId: user.id })),
  'User.profile': one('profile', (user) => ({ userId: user.id })),
  'User.manager': one('user', (user) => ({ id: user.managerId })),
  'User.reports': many('user', (user) => ({ managerId: user.id })),
  'User.following': many('user', (user) => ({ followers: { some: { id: user.id } } })),
  'User.followers': many('user', (user) => ({ following: { some: { id: user.id } } })),
  'User.memberships': many('membership', (user) => ({ userId: user.id })),
  'User.invites': many('invite', (user) => ({ inviterEmail: user.email })),
  'User.stats': one('userStats', (user) => ({ userId: user.id })),
  'UserStats.user': one('user', (stats) => ({ id: stats.userId })),
  'Profile.user': one('user', (profile) => ({ id: profile.userId })),
  'Comment.user': one('user', (comment) => ({ id: comment.userId })),
  'Comment.post': one('post', (comment) => ({ id: comment.postId })),
  'Team.memberships': many('membership', (team) => ({ teamId: team.id })),
  'Membership.team': one('team', (membership) => ({ id: membership.teamId })),
  'Invite.inviter': one('user', (invite) => ({ email: invite.inviterEmail })),
  'Order.lines': many('line', (order) => ({ orderRegion: order.region, orderNumber: order.number })),
  'Line.order': one('order', (line) => ({ region: line.orderRegion, number: line.orderNumber })),
}

export const delegateOf = (model) => model[0].toLowerCase() + model.slice(1)

export function whereAlone(path, parent, where) {
  const filter = RELATIONS[path].filter(parent)
  return Object.values(filter).includes(null) ? undefined : { AND: [filter, where ?? {}] }
}

export async function alone(client, path, parent, args = {}) {
  const { target, isList } = RELATIONS[path]
  const where = whereAlone(path, parent, args.where)
  const rows = where ? await client[target].findMany({ ...args, where }) : []
  return isList ? rows : (rows[0] ?? null)
}

export const each = (items, job) => Promise.all(items.map(job))

/** For rows that have no order, which a database may give in any. */
export function unordered(value) {
  const text = (row) => JSON.stringify(row, (_, item) => (typeof item === 'bigint' ? `${item}` : item))
  return Array.isArray(value) ? value.toSorted((a, b) => text(a).localeCompare(text(b))) : value
}
