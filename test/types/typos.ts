// Each line with a comment must not compile, and its error must have the words in that comment.
import {
  aggregateAssoc as aggregateWith,
  countAssoc as countWith,
  createAssoc,
  loadAssoc as loadWith,
  loadBy as loadByWith,
  preloadAssoc as preloadWith,
  resolveAssoc as resolveWith,
} from 'prisma-assoc'
import type { Post, PrismaClient, User } from '../../prisma/.generated/client/client.js'

declare const client: PrismaClient, post: Post, posts: Post[], users: User[]
const { countAssoc, loadAssoc, preloadAssoc, resolveAssoc, resolveConnection, resolveCount } = createAssoc({
  client,
})
const select = { titel: true } as const
const newest = { orderBy: { id: 'desc' } }
declare const direction: string, open: Record<string, unknown>

resolveAssoc('usr') // "usr" "user"
resolveAssoc('usr', { callback: () => 1 }) // "usr" "user"
resolveAssoc('posts', { preloadOpts: { select: { titel: true } } }) // titel
resolveAssoc('posts', { preloadOpts: { select: { titel: true } }, callback: () => 1 }) // titel
resolveAssoc('posts', { clinet: client }) // clinet
resolveCount('coments') // "coments" "comments"
resolveConnection('pots') // "pots" "posts"
loadAssoc(post, 'usr') // "usr" "user" "tags"
loadAssoc(post, 'usr', () => 1) // "usr" "user"
loadAssoc(post, 'comments.usr') // "comments.usr" "comments.user"
loadAssoc(users[0]!, 'posts', { preloadOpts: { select: { titel: true } } }) // titel
loadAssoc(users[0]!, 'posts', { preloadOpts: { select } }) // titel
loadAssoc(users[0]!, 'posts', () => 1, { preloadOpts: { where: { titel: '' } } }) // titel
loadAssoc(users, 'posts') // preloadAssoc
countAssoc(users, 'posts') // preloadAssoc
preloadAssoc(posts, 'usr') // "usr" "user"
preloadAssoc(posts, ['user', 'tgas']) // "tgas" "tags"
preloadAssoc(posts, { user: true, coments: true }) // 'coments'
preloadAssoc(posts, { user: true, coments: true }, () => 1) // 'coments'
preloadAssoc(users, { posts: { select: { titel: true } } }) // titel
preloadAssoc(users, 'posts', { preloadOpts: { select: { titel: true } } }) // titel
preloadAssoc(posts, { include: { user: true } }) // 'include'
loadWith(post, 'usr', { client }) // "usr" "user"
loadWith(post, 'user', { clinet: client }) // clinet
loadWith(users[0]!, 'posts', { client, preloadOpts: { select: { titel: true } } }) // titel
preloadWith(posts, { user: true, coments: true }, { client }) // 'coments'
loadWith(post, 'coments', { client, preloadOpts: newest }) // "coments" "comments"
loadWith(post, 'comments', { client, preloadOpts: { orderBy: { id: 'down' } } }) // "down"
loadWith(post, 'comments', { client, preloadOpts: { orderBy: { idd: direction } } }) // idd
loadWith(post, 'comments', { client, preloadOpts: { ...newest, select: { txt: true } } }) // txt
loadWith(post, 'comments', { client, preloadOpts: { ...newest, tkae: 1 } }) // tkae
loadWith(users[0]!, 'posts', { client, preloadOpts: { select } }) // titel
loadWith(users[0]!, 'posts.tags', { client, through: { posts: { where: { titel: '' } } } }) // titel
loadWith(post, 'user', { client, model: 'Pots' }) // "Pots"
preloadWith(posts, { comments: newest, usr: true }, { client }) // usr
preloadWith(posts, { comments: { orderBy: { id: 'down' } } }, { client }) // "down"
countWith(post, 'comments', { client, preloadOpts: { where: { txt: '' } } }) // txt
countWith(post, 'comments', { client, preloadOpts: { orderBy: { id: 'down' } } }) // "down"
aggregateWith(users[0]!, 'posts', { _sum: { lkies: true } }, { client }) // lkies
loadByWith('Usr', open, { client }) // "Usr" "User"
loadByWith('User', { emial: '' }, { client }) // emial
loadByWith('User', { name: '' }, { client }) // email
resolveWith('comments', { client, preloadOpts: { orderBy: { idd: direction } } }) // idd
resolveWith('comments', { client, preloadOpts: () => ({ orderBy: { id: 'down' } }) }) // "down"
loadAssoc(post, 'comments', { preloadOpts: newest }) // SortOrder
