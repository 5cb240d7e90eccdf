// Each line with a comment must not compile, and its error must have the words in that comment.
import { createAssoc, loadAssoc as loadWith, preloadAssoc as preloadWith } from 'prisma-assoc'
import type { Post, PrismaClient, User } from '../../prisma/.generated/client/client.js'

declare const client: PrismaClient, post: Post, posts: Post[], users: User[]
const { countAssoc, loadAssoc, preloadAssoc, resolveAssoc, resolveConnection, resolveCount } = createAssoc({
  client,
})
const select = { titel: true } as const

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
