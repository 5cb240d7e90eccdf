// Compiled, never run: the functions stay usable when no client type is registered.
import {
  aggregateAssoc,
  configure,
  countAssoc,
  createAssoc,
  loadAssoc,
  loadBy,
  loadManyBy,
  preloadAssoc,
  resolveAssoc,
  resolveConnection,
  resolveRoot,
  resolveRootConnection,
} from 'prisma-assoc'
import { expectTypeOf } from 'vitest'
import type { Comment, Post, PrismaClient, User } from '../../prisma/.generated/client/client.js'

declare const prisma: PrismaClient
configure({ client: prisma })

export const resolvers = {
  Post: {
    user: resolveAssoc('user'),
    author: (post: Post) => loadAssoc(post, 'user', (user) => user.name),
    email: (post: Post) => loadAssoc(post, 'user', (user: User) => user.email.toLowerCase()),
    title: (post: Post) => preloadAssoc(post, 'user', (p) => `${p.title.trim()} - ${p.user.name}`),
  },
  User: {
    posts: resolveAssoc('posts', {
      client: (context) => context.prisma,
      preloadOpts: (args) => ({ orderBy: { id: 'desc' }, take: args.first }),
    }),
  },
}
export const owner = (post: Post): Promise<User> => loadAssoc(post, 'user')
// @ts-expect-error no such option
resolveAssoc('user', { clinet: prisma })

export const exported = {
  assoc: createAssoc({}),
  user: resolveAssoc('user'),
  feed: resolveConnection('posts'),
  loaded: loadAssoc({}, 'user'),
  preloaded: preloadAssoc({}, 'user'),
}

// Results can be used as what they are.
declare const post: Post
const [full] = await preloadAssoc([post], {
  user: true,
  comments: { take: 3, include: { user: { include: { posts: true } } } },
})
export const texts: string[] = full!.comments.map((comment) => comment.text)
export const titles: string[] = full!.comments.flatMap((comment) =>
  comment.user.posts.map((post) => post.title),
)
export const name: string = full!.user.name
export const likes: number = (await loadAssoc(post, 'user')).likes
export const labels: string[] = (await preloadAssoc(post, ['tags'])).tags.map((tag) => tag.label)
export const counted = await loadAssoc(
  post,
  'comments',
  (comments) => comments.filter((comment) => comment.text).length,
)
for (const comment of await loadAssoc(post, 'comments')) texts.push(comment.text)
for (const row of await loadManyBy('Post', { userId: 1 })) titles.push(row.title)

// A call's own client types it.
const client = prisma
const extended = prisma.$extends({
  result: { user: { initial: { needs: { name: true }, compute: (user) => user.name.charAt(0) } } },
})
expectTypeOf(await loadAssoc(post, 'user', { client })).toEqualTypeOf<User>()
expectTypeOf(await loadAssoc(post, 'comments', { client: () => client })).toEqualTypeOf<Comment[]>()
expectTypeOf(
  await loadAssoc(post, 'user', (user) => user.initial, { client: extended }),
).toEqualTypeOf<string>()
expectTypeOf(await prisma.$transaction((tx) => loadAssoc(post, 'user', { client: tx }))).toEqualTypeOf<User>()
expectTypeOf((await preloadAssoc([post], { comments: { take: 3 } }, { client }))[0]!.comments).toEqualTypeOf<
  Comment[]
>()
expectTypeOf((await preloadAssoc(post, 'user', { client: extended })).user.initial).toEqualTypeOf<string>()
expectTypeOf(await loadBy('User', { id: 1 }, { client })).toEqualTypeOf<User | null>()
expectTypeOf(await loadManyBy('Post', { userId: 1 }, { client })).toEqualTypeOf<Post[]>()
expectTypeOf(await aggregateAssoc(post, 'comments', { _count: true }, { client })).toEqualTypeOf<{
  _count: number
}>()
export const typed = resolveAssoc('user', { client, model: 'Post' })
expectTypeOf<Awaited<ReturnType<typeof typed>>>().toEqualTypeOf<User>()
// @ts-expect-error no such relation
await loadAssoc(post, 'usr', { client })
// @ts-expect-error no such relation
await countAssoc(post, 'coments', { client })
// @ts-expect-error no such relation
resolveAssoc('usr', { client })

// Unless the name is not known, the result's type is given, or the client has no models.
declare const anyName: string
export const loose: string[] = [
  (await loadAssoc(post, anyName, { client })).name,
  (await preloadAssoc(post, anyName, { client })).other,
  (await loadAssoc<{ nickname: string }>(post, 'user', { client })).nickname,
  (await loadAssoc(post, 'editor', { client: { $queryRaw: () => {} } })).name,
]

export const anyRoot = resolveRoot('Anything', { one: true, preloadOpts: ({ id }) => ({ where: { id } }) })
export const anyFeed = resolveRootConnection('Anything', { callback: (page) => page.nodes.length })
export const typedRoot = resolveRoot('User', { client })
expectTypeOf<Awaited<ReturnType<typeof typedRoot>>>().toEqualTypeOf<User[]>()
// @ts-expect-error no such model
resolveRoot('Usr', { client })
