import { follows, hasLabel, hasTag, isFavorite } from './seed.js'

export function collectionOf({ orm }, model) {
  if (model === 'Bug' || model === 'Feature') return orm.public.Task.variant(model.toLowerCase())
  return model === 'audit.Event' ? orm.audit.Event : orm.public[model]
}

const ID_FIELDS = { Order: ['shop', 'number'], Label: ['kind', 'code'] }

/** Orders a model's rows by their whole id, from the last. */
export const lastFirst = (model) => (rows) =>
  rows.orderBy((ID_FIELDS[model] ?? ['id']).map((field) => (row) => row[field].desc()))

/** `fields` gives, for each of the target's fields, the parent's field that it equals. */
function byFields(name, target, isList, fields) {
  const entries = Object.entries(fields)
  return {
    name,
    target,
    isList,
    belongs: (parent, row) =>
      entries.every(([to, from]) => parent[from] !== null && row[to] === parent[from]),
    own: (rows, parent) =>
      entries.reduce(
        (query, [to, from]) =>
          query.where((row) => (parent[from] === null ? row[to].in([]) : row[to].eq(parent[from]))),
        rows,
      ),
  }
}

const toOne = (name, target, fields) => byFields(name, target, false, fields)
const toMany = (name, target, fields) => byFields(name, target, true, fields)

/** `back` is the target's relation to the parent, if it has one. */
function manyToMany(name, target, back, belongs) {
  const idOf = (parent) =>
    Object.fromEntries((ID_FIELDS[parentOf(name)] ?? ['id']).map((field) => [field, parent[field]]))
  const own = back && ((rows, parent) => rows.where((row) => row[back].some(idOf(parent))))
  return { name, target, isList: true, isLinked: true, belongs, own }
}

export const parentOf = (name) => name.slice(0, name.lastIndexOf('.'))

export const RELATIONS = [
  toOne('Post.user', 'User', { id: 'userId' }),
  toMany('User.posts', 'Post', { userId: 'id' }),
  toOne('User.profile', 'Profile', { userId: 'id' }),
  toOne('Profile.user', 'User', { id: 'userId' }),
  toOne('User.manager', 'User', { id: 'managerId' }),
  toMany('User.reports', 'User', { managerId: 'id' }),
  toOne('Line.order', 'Order', { shop: 'shop', number: 'orderNumber' }),
  toMany('Order.lines', 'Line', { shop: 'shop', orderNumber: 'number' }),
  toOne('audit.Event.user', 'User', { id: 'userId' }),
  toMany('User.events', 'audit.Event', { userId: 'id' }),
  toMany('User.tasks', 'Task', { ownerId: 'id' }),
  toMany('User.bugs', 'Bug', { reporterId: 'id' }),
  toMany('User.features', 'Feature', { sponsorId: 'id' }),
  toOne('Note.task', 'Task', { id: 'taskId' }),
  toOne('Bug.reporter', 'User', { id: 'reporterId' }),
  toOne('Feature.sponsor', 'User', { id: 'sponsorId' }),
  ...['Task', 'Bug', 'Feature'].flatMap((model) => [
    toOne(`${model}.owner`, 'User', { id: 'ownerId' }),
    toMany(`${model}.notes`, 'Note', { taskId: 'id' }),
  ]),
  toOne('PostTag.post', 'Post', { id: 'postId' }),
  toOne('PostTag.tag', 'Tag', { id: 'tagId' }),
  toOne('Favorite.user', 'User', { id: 'userId' }),
  toOne('Favorite.tag', 'Tag', { id: 'tagId' }),
  toOne('Follow.follower', 'User', { id: 'followerId' }),
  toOne('Follow.followed', 'User', { id: 'followedId' }),
  toOne('OrderLabel.order', 'Order', { shop: 'shop', number: 'number' }),
  toOne('OrderLabel.label', 'Label', { kind: 'kind', code: 'code' }),
  manyToMany('Post.tags', 'Tag', 'posts', (post, tag) => hasTag(post.id, tag.id)),
  manyToMany('Tag.posts', 'Post', 'tags', (tag, post) => hasTag(post.id, tag.id)),
  manyToMany('User.favorites', 'Tag', undefined, (user, tag) => isFavorite(user.id, tag.id)),
  manyToMany('User.follows', 'User', 'followers', (user, other) => follows(user.id, other.id)),
  manyToMany('User.followers', 'User', 'follows', (user, other) => follows(other.id, user.id)),
  manyToMany('Order.labels', 'Label', 'orders', (order, label) => isLabelled(order, label)),
  manyToMany('Label.orders', 'Order', 'labels', (label, order) => isLabelled(order, label)),
]

function isLabelled(order, label) {
  return order.shop === label.kind && hasLabel(order.number, label.code)
}
