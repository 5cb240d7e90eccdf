// Compiled against the built package, and never run.
import { Collection } from '@prisma/orm-postgres/orm-client'
import postgres from '@prisma/orm-postgres/runtime'
import { contractFromJson } from '@prisma/orm-postgres/static'
import type { GraphQLFieldResolver } from 'graphql'
import { createAssoc } from 'prisma-assoc/v8'
import { expectTypeOf } from 'vitest'
import type { Contract } from '../.generated/contract.js'

class Posts extends Collection<Contract, 'Post'> {
  popular() {
    return this.where((post) => post.likes.gt(2))
  }
}

const db = postgres({ contract: contractFromJson<Contract>({}), collections: { Post: Posts } })
const { loadAssoc, countAssoc, preloadAssoc, resolveAssoc, resolveCount } = createAssoc({ client: db })
const user = await db.orm.public.User.firstOrThrow()
const post = await db.orm.public.Post.firstOrThrow()
export const tag = await db.orm.public.Tag.firstOrThrow()
export const profile = await db.orm.public.Profile.firstOrThrow()
const feature = await db.orm.public.Task.variant('feature').firstOrThrow()
const bug = await db.orm.public.Task.variant('bug').firstOrThrow()
type User = typeof user
type Post = typeof post

expectTypeOf(await loadAssoc(post, 'Post.user')).toEqualTypeOf<User>()
expectTypeOf(await loadAssoc({ userId: 1 }, 'audit.Event.user')).toEqualTypeOf<User>()
expectTypeOf(await loadAssoc(user, 'public.User.posts')).toEqualTypeOf<Post[]>()
expectTypeOf(await loadAssoc(user, 'User.manager')).toEqualTypeOf<User | null>()
expectTypeOf(await loadAssoc(user, 'User.profile')).toEqualTypeOf<typeof profile | null>()
expectTypeOf(await loadAssoc(post, 'Post.tags')).toEqualTypeOf<(typeof tag)[]>()
expectTypeOf(await loadAssoc(post, 'Post.user', (user) => user.name)).toEqualTypeOf<string>()
expectTypeOf(
  await countAssoc(user, 'User.posts', { preloadOpts: (posts) => posts.popular() }),
).toEqualTypeOf<number>()

expectTypeOf(await loadAssoc(feature, 'Feature.sponsor')).toEqualTypeOf<User | null>()
expectTypeOf(await loadAssoc(bug, 'Bug.owner')).toEqualTypeOf<User>()
expectTypeOf(await loadAssoc(user, 'User.features')).toEqualTypeOf<(typeof feature)[]>()
expectTypeOf(
  await loadAssoc(user, 'User.bugs', {
    preloadOpts: (bugs) => bugs.where((bug) => bug.severity.gt(1)).orderBy((bug) => bug.id.asc()),
  }),
).toEqualTypeOf<(typeof bug)[]>()

expectTypeOf(
  await loadAssoc(user, 'User.posts', {
    preloadOpts: (posts) =>
      posts
        .popular()
        .orderBy((post) => post.id.desc())
        .limit(3),
  }),
).toEqualTypeOf<Post[]>()
expectTypeOf(
  await loadAssoc(user, 'User.posts', {
    preloadOpts: (posts) => posts.select('title').include('user', (user) => user.select('name')),
  }),
).toEqualTypeOf<{ title: string; user: { name: string } | null }[]>()
expectTypeOf(
  await loadAssoc(post, 'Post.user', { preloadOpts: (users) => users.select('name') }),
).toEqualTypeOf<{
  name: string
} | null>()
expectTypeOf(
  await loadAssoc(user, 'User.posts', (posts) => posts.map(({ title }) => title), {
    preloadOpts: (posts) => posts.limit(3),
  }),
).toEqualTypeOf<string[]>()
const typedByItsPlace: Promise<Post[]> = loadAssoc(user, 'User.posts', {
  preloadOpts: (posts) => posts.limit(1),
})
await typedByItsPlace
await db.transaction((tx) => loadAssoc(user, 'User.posts', { client: tx }))

const [preloaded] = await preloadAssoc(
  [user],
  { profile: true, posts: (posts) => posts.select('id').limit(3), manager: false },
  { model: 'User' },
)
expectTypeOf(preloaded!.name).toEqualTypeOf<string>()
expectTypeOf(preloaded!.profile).toEqualTypeOf<typeof profile | null>()
expectTypeOf(preloaded!.posts).toEqualTypeOf<{ id: number }[]>()
expectTypeOf(preloaded!).not.toHaveProperty('manager')
expectTypeOf((await preloadAssoc(post, ['user', 'tags'], { model: 'Post' })).user).toEqualTypeOf<User>()
expectTypeOf(
  await preloadAssoc(post, 'user', (post) => post.user.name, { model: 'Post' }),
).toEqualTypeOf<string>()

type Context = { tx: typeof db }
export const resolvers: Record<string, GraphQLFieldResolver<User, Context, { first: number }>> = {
  plain: resolveAssoc('User.posts'),
  inferred: resolveAssoc('User.posts', {
    client: (context) => context.tx,
    preloadOpts: (posts, args) => posts.limit(args.first),
  }),
  count: resolveCount('User.posts', { callback: (count) => count > 0 }),
}
resolveAssoc('User.posts', {
  client: (context) => context.tx,
  preloadOpts: (posts, args) => posts.limit(args.first),
})
const titles = resolveAssoc('User.posts', {
  preloadOpts: (posts, args: { first: number }) => posts.select('title').limit(args.first),
})
expectTypeOf(await titles(user, { first: 1 }, {})).toEqualTypeOf<{ title: string }[]>()
const author = resolveAssoc('Post.user', { callback: (user) => user.name })
expectTypeOf(await author(post, {}, undefined)).toEqualTypeOf<string>()

// @ts-expect-error A typo in the relation
await loadAssoc(post, 'Post.usr')
// @ts-expect-error A typo in the model
await countAssoc(user, 'Usr.posts')
// @ts-expect-error The wrong namespace
await loadAssoc(post, 'audit.Post.user')
// @ts-expect-error A model with no relations
await loadAssoc(post, 'public.Event.user')
// @ts-expect-error A parent with no key
await loadAssoc(user, 'Post.user')
// @ts-expect-error A key of the wrong type
await loadAssoc({ userId: true }, 'Post.user')
// @ts-expect-error A typo in an option
await loadAssoc(user, 'User.posts', { preloadOps: () => db.orm.public.Post })
// @ts-expect-error A typo in a select
await loadAssoc(user, 'User.posts', { preloadOpts: (posts) => posts.select('titel') })
// @ts-expect-error A query that was already run
await loadAssoc(user, 'User.posts', { preloadOpts: (posts) => posts.all() })
// @ts-expect-error A typo beside a good name
await preloadAssoc([user], { profile: true, post: true }, { model: 'User' })
// @ts-expect-error Records with no key
await preloadAssoc([user], { user: true }, { model: 'Post' })
// @ts-expect-error No model
await preloadAssoc([user], { posts: true }, {})
// @ts-expect-error A typo in a resolver
resolveAssoc('User.post')
// @ts-expect-error A resolver of another model
export const misplaced: GraphQLFieldResolver<User, Context> = resolveAssoc('Post.user')
// @ts-expect-error A typo beside a preloadOpts, which must not make the compiler try every model
await loadAssoc(user, 'User.post', { preloadOpts: (posts) => posts.select('id') })
// @ts-expect-error The same in the model of a preload
await preloadAssoc([user], { posts: (posts) => posts.select('id') }, { model: 'Usr' })
// @ts-expect-error A callback is typed before a select that follows it, and must not be promised the other fields
await loadAssoc(post, 'Post.user', (user) => user.name, { preloadOpts: (users) => users.select('id') })
const chosen: ('posts' | 'manager')[] = ['manager']
// @ts-expect-error A list that is chosen at run time may lack a name
await preloadAssoc(user, chosen, ({ posts }) => posts.length, { model: 'User' })
expectTypeOf((await preloadAssoc(user, chosen, { model: 'User' })).posts).toEqualTypeOf<Post[] | undefined>()
