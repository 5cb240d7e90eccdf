// Compiled, never run.
import { PrismaPg } from '@prisma/adapter-pg'
import {
  aggregateAssoc,
  autobatch,
  autobatchClient,
  batch,
  configure,
  countAssoc,
  createAssoc,
  existsAssoc,
  findNPlusOne,
  loadAssoc,
  loadBy,
  loadManyBy,
  preloadAssoc,
  resolveAssoc,
  resolveBatch,
  resolveConnection,
  resolveCount,
} from 'prisma-assoc'
import type { GraphQLFieldResolver } from 'graphql'
import { expectTypeOf } from 'vitest'
import {
  type Comment,
  type Post,
  type Prisma,
  PrismaClient,
  type Tag,
  type User,
} from '../../prisma/.generated/client/client.js'

const adapter = new PrismaPg({})
const prisma = new PrismaClient({ adapter })
declare module 'prisma-assoc' {
  interface Register {
    client: typeof prisma
  }
}
declare const post: Post
declare const user: User
declare const mixed: (Post | Comment | null)[]

configure({ client: prisma })
configure({ client: (context: { prisma: PrismaClient }) => context.prisma })

expectTypeOf(await loadAssoc(post, 'user')).toEqualTypeOf<User>()
expectTypeOf(await loadAssoc(post, 'tags')).toEqualTypeOf<Tag[]>()
expectTypeOf(await loadAssoc({ id: 1 }, 'posts', { model: 'Tag' })).toEqualTypeOf<Post[]>()
expectTypeOf(await loadAssoc({ ...post, extra: 1 }, 'user')).toEqualTypeOf<User>()
expectTypeOf(
  await loadAssoc(post, 'user', { preloadOpts: { where: { name: 'a' } } }),
).toEqualTypeOf<User | null>()
expectTypeOf(await loadAssoc(post, 'user', { preloadOpts: { select: { name: true } } })).toEqualTypeOf<{
  name: string
}>()
expectTypeOf(await loadAssoc(post, 'user', { preloadOpts: { omit: { email: true } } })).toEqualTypeOf<{
  id: number
  name: string
}>()
expectTypeOf(
  await loadAssoc(user, 'posts', (posts) => posts[0]!, {
    preloadOpts: { select: { id: true }, orderBy: [{ id: 'desc' }] },
  }),
).toEqualTypeOf<{ id: number }>()
expectTypeOf(await loadAssoc(post, 'user', (user) => loadAssoc(user, 'posts'))).toEqualTypeOf<Post[]>()
await prisma.$transaction((tx) => loadAssoc(post, 'user', { client: tx }))

// @ts-expect-error no such relation
await loadAssoc(post, 'usr')
// @ts-expect-error a relation of another model
await loadAssoc(post, 'posts')
// @ts-expect-error a scalar field
await loadAssoc(post, 'title')
// @ts-expect-error no such model
await loadAssoc(post, 'user', { model: 'Pots' })
// @ts-expect-error no such column
await loadAssoc(post, 'user', { preloadOpts: { select: { name: true, nmae: true } } })
// @ts-expect-error no such option
await loadAssoc(post, 'user', { clinet: prisma })

const [full] = await preloadAssoc([post], {
  user: { select: { name: true } },
  comments: { take: 3, include: { user: true } },
  _count: true,
})
expectTypeOf(full!.user).toEqualTypeOf<{ name: string }>()
expectTypeOf(full!.comments[0]!.user).toEqualTypeOf<User>()
expectTypeOf(full!._count).toEqualTypeOf<{ comments: number; tags: number }>()
expectTypeOf((await preloadAssoc(post, ['user', 'tags'])).tags).toEqualTypeOf<Tag[]>()
expectTypeOf((await preloadAssoc(mixed, 'user'))[0]?.user).toEqualTypeOf<User | undefined>()
expectTypeOf(await preloadAssoc(post, 'user', (p) => p.title + p.user.name)).toEqualTypeOf<string>()
const ordered = await preloadAssoc(user, {
  posts: { orderBy: [{ id: 'desc' }], distinct: ['title'], select: { id: true, title: false } },
})
expectTypeOf(ordered.posts).toEqualTypeOf<{ id: number }[]>()
declare const include: Prisma.PostInclude
expectTypeOf((await preloadAssoc([post], include))[0]!.comments).toEqualTypeOf<Comment[]>()
expectTypeOf((await preloadAssoc(user, { posts: { include } })).posts[0]!.title).toEqualTypeOf<string>()
declare const postArgs: Prisma.User$postsArgs
await preloadAssoc(user, { posts: postArgs })
await loadAssoc(user, 'posts', { preloadOpts: postArgs })
const spec = { user: true, comments: { take: 3, include: { user: true } } }
expectTypeOf((await preloadAssoc(post, spec)).comments[0]!.user).toEqualTypeOf<User>()
const idOf = ({ id }: { id: number }) => id
expectTypeOf(await loadAssoc(post, 'user', idOf)).toEqualTypeOf<number>()
expectTypeOf(await preloadAssoc(post, { user: true }, (p) => p.user.name)).toEqualTypeOf<string>()
// @ts-expect-error no such column, beside one that exists
await preloadAssoc(user, { posts: { take: 1, where: { id: 1, titel: 'a' } } })
// @ts-expect-error no such direction
await preloadAssoc(user, { posts: { orderBy: { id: 'down' } } })
// @ts-expect-error no such relation
await preloadAssoc(post, ['user', 'tgas'])
// @ts-expect-error no such relation
await preloadAssoc(post, { user: true, tgas: true })
// @ts-expect-error no such nested relation
await preloadAssoc(post, { comments: { include: { usr: true } } })

expectTypeOf(
  await countAssoc(user, 'posts', { preloadOpts: { where: { published: true } } }),
).toEqualTypeOf<number>()
expectTypeOf(await aggregateAssoc(user, 'posts', { _sum: { likes: true }, _count: true })).toEqualTypeOf<{
  _sum: { likes: number | null }
  _count: number
}>()
// @ts-expect-error not a number
await aggregateAssoc(user, 'posts', { _sum: { title: true } })

type Context = { prisma: PrismaClient }
export const resolvers: Record<string, GraphQLFieldResolver<User, Context, { first: number }>> = {
  plain: resolveAssoc('posts'),
  inferred: resolveAssoc('posts', {
    client: (context) => context.prisma,
    preloadOpts: (args) => ({ orderBy: { id: 'desc' }, take: args.first }),
  }),
  count: resolveCount('posts'),
  feed: resolveConnection('posts', { maxPageSize: 50 }),
  source: resolveBatch(
    (user) => user.id,
    (ids) => new Map(ids.map((id) => [id, id])),
  ),
}
export const unannotated = resolveAssoc('posts', {
  client: (context) => context.prisma,
  preloadOpts: (args) => ({ orderBy: { id: 'desc' }, take: args.first }),
})
export const accepted: GraphQLFieldResolver<User, Context, { first: number }> = unannotated
export const named = resolveAssoc('user', { preloadOpts: { select: { name: true } } })
expectTypeOf<Awaited<ReturnType<typeof named>>>().toEqualTypeOf<{ name: string }>()
export const computed = resolveAssoc('posts', {
  preloadOpts: () => ({ where: { title: { contains: 'a', mode: 'insensitive' } }, select: { id: true } }),
})
expectTypeOf<Awaited<ReturnType<typeof computed>>>().toEqualTypeOf<{ id: number }[]>()
export const fromArgs = resolveAssoc('posts', {
  preloadOpts: (args) => ({ take: args.first, select: { id: true, title: false } }),
})
expectTypeOf<Awaited<ReturnType<typeof fromArgs>>>().toEqualTypeOf<{ id: number }[]>()
expectTypeOf(
  await loadAssoc(post, 'user', { preloadOpts: { select: { id: true, name: false } } }),
).toEqualTypeOf<{ id: number }>()
// @ts-expect-error no such column
resolveAssoc('posts', { preloadOpts: { orderBy: { idd: 'desc' } } })
// @ts-expect-error no such direction
resolveAssoc('posts', { preloadOpts: () => ({ orderBy: { id: 'down' } }) })
// @ts-expect-error no model has this relation
resolveAssoc('usr')
// @ts-expect-error not a relation of this model
resolveAssoc('tags', { model: 'User' })

// @ts-expect-error a to-one has no count
resolveCount('user')
// @ts-expect-error nor has a path of to-ones
resolveCount('post.user')

expectTypeOf(await loadAssoc(user, 'posts.tags')).toEqualTypeOf<Tag[]>()
expectTypeOf(
  await loadAssoc(post, 'comments.user', { through: { comments: { where: { id: 1 } } } }),
).toEqualTypeOf<User[]>()
expectTypeOf(await loadAssoc({} as Comment, 'post.user', (user) => user.name)).toEqualTypeOf<string>()
expectTypeOf(
  await loadAssoc(user, 'posts.tags', { one: true, preloadOpts: { select: { id: true } } }),
).toEqualTypeOf<{ id: number } | null>()
expectTypeOf(await existsAssoc(user, 'posts.comments')).toEqualTypeOf<boolean>()
expectTypeOf(await loadBy('User', { id: '1' })).toEqualTypeOf<User | null>()
expectTypeOf(await loadBy('User', { email: null }, { preloadOpts: { select: { id: true } } })).toEqualTypeOf<{
  id: number
} | null>()
expectTypeOf(await loadManyBy('Post', { title: '', published: true })).toEqualTypeOf<Post[]>()
expectTypeOf(await loadManyBy('Post', { title: '' }, { one: true })).toEqualTypeOf<Post | null>()
export const generic = <Name extends 'user' | 'tags'>(name: Name) => void loadAssoc(post, name)
export const preloading = <Name extends 'user' | 'tags'>(name: Name) => void preloadAssoc(post, [name])
export const preloadingOne = <Name extends 'user' | 'tags'>(name: Name) => void preloadAssoc(post, name)
// @ts-expect-error no such step
await loadAssoc(user, 'posts.tgas')
// @ts-expect-error the last step takes preloadOpts
await loadAssoc(user, 'posts.tags', { through: { tags: { where: { id: 1 } } } })
// @ts-expect-error no such column in that step
await loadAssoc(user, 'posts.tags', { through: { posts: { where: { label: '' } } } })
// @ts-expect-error not unique
await loadBy('User', { name: '' })
// @ts-expect-error no such column
await loadManyBy('User', { nmae: '' })

const extended = new PrismaClient({ adapter, omit: { user: { email: true } } }).$extends({
  result: { user: { initial: { needs: { name: true }, compute: (user) => user.name.charAt(0) } } },
})
const own = await createAssoc({ client: extended }).loadAssoc(post, 'user')
expectTypeOf(own.initial).toEqualTypeOf<string>()
expectTypeOf(own).not.toHaveProperty('email')
expectTypeOf(
  await createAssoc({ client: (context: Context) => context.prisma }).loadAssoc(post, 'user'),
).toEqualTypeOf<User>()

const usersByIds = async (ids: number[]) =>
  (await prisma.user.findMany({ where: { id: { in: ids } } })).map((user) => [user.id, user])
expectTypeOf(await batch(1, usersByIds)).toEqualTypeOf<User | null>()
expectTypeOf(
  await batch(1, usersByIds, { defaultValue: new Error(), callback: (user) => user.name }),
).toEqualTypeOf<string>()
expectTypeOf(
  await batch('a', (keys) => new Map(keys.map((key) => [key, key.length])), { defaultValue: 0 }),
).toEqualTypeOf<number>()

const batcher = autobatch(
  async (queries: [number, string][], state) => ({
    responses: queries.map(([token, query]) => [token, query.length]),
    state: state + 1,
  }),
  { state: 0 },
)
expectTypeOf(await batcher.map((input, batcher) => batcher.call(input), ['a'])).toEqualTypeOf<number[]>()
expectTypeOf(await batcher.wait(batcher.spawn(async (input) => input, 'a'))).toEqualTypeOf<string>()
expectTypeOf(await batcher.stop()).toEqualTypeOf<number>()

// What a module exports must have a type that its declaration file can name.
export const assoc = createAssoc({ client: prisma })
export const { resolveAssoc: resolve, preloadAssoc: preload } = assoc
export const exported = {
  feed: resolveConnection('posts'),
  batcher,
  source: resolveBatch((post: Post) => post.userId, usersByIds),
}
export const load = (post: Post) => preloadAssoc(post, { user: true, comments: { take: 1 } })

// A helper of the user's own may take its parameters from ours.
const helper = createAssoc({ client: {} as PrismaClient })
export const ownResolver = (...call: Parameters<typeof helper.resolveAssoc>) =>
  void helper.resolveAssoc(...call)
export const ownNames: [
  Parameters<typeof helper.resolveAssoc>[0],
  Parameters<typeof helper.resolveCount>[0],
  Parameters<typeof helper.resolveConnection>[0],
] = ['user', 'posts', 'comments']
// @ts-expect-error: no model has it
export const wrongName: Parameters<typeof helper.resolveAssoc>[0] = 'usr'

const extendedClient = ({} as PrismaClient).$extends({ client: { label: () => 'one' } })
expectTypeOf(autobatchClient({} as PrismaClient)).toEqualTypeOf<PrismaClient>()
expectTypeOf(autobatchClient(extendedClient, { maxBatchSize: 10 }).label()).toBeString()
// @ts-expect-error: it is no client
autobatchClient('prisma')
export const report = findNPlusOne(() => prisma.post.count(), { threshold: 2 })
await findNPlusOne(() => 1, {
  ignore: ['test', /seed/, ({ count }) => count < 5],
  baseline: 'n-plus-one.txt',
  updateBaseline: false,
})
expectTypeOf((await report).result).toEqualTypeOf<number>()
expectTypeOf((await report).repeats[0]!.site).toEqualTypeOf<string>()

export const roots = {
  posts: assoc.resolveRoot('Post', {
    preloadOpts: (args: { first?: number | null }) => ({ take: args.first }),
    join: true,
  }),
  post: assoc.resolveRoot('Post', {
    one: true,
    preloadOpts: ({ id }) => ({ where: { id }, select: { title: true } }),
  }),
  names: assoc.resolveRoot('User', { callback: (users) => users.map(({ name }) => name) }),
  feed: assoc.resolveRootConnection('Post', {
    preloadOpts: { orderBy: { createdAt: 'desc' } },
    maxPageSize: 5,
  }),
}
expectTypeOf<Awaited<ReturnType<typeof roots.posts>>>().toEqualTypeOf<Post[]>()
expectTypeOf<Awaited<ReturnType<typeof roots.post>>>().toEqualTypeOf<{ title: string } | null>()
expectTypeOf<Awaited<ReturnType<typeof roots.names>>>().toEqualTypeOf<string[]>()
expectTypeOf<Awaited<ReturnType<typeof roots.feed>>['nodes']>().toEqualTypeOf<Post[]>()
export const rootField: GraphQLFieldResolver<undefined, unknown> = assoc.resolveRoot('Tag')
export const joined = assoc.resolveAssoc('comments', { join: true })
// @ts-expect-error: no such model
assoc.resolveRoot('Psot')
// @ts-expect-error: no such column
assoc.resolveRoot('Post', { preloadOpts: { where: { titel: '' } } })
// @ts-expect-error: a connection has no first row
assoc.resolveRootConnection('Post', { one: true })

// Lists in a literal stay mutable, as Prisma's types require.
await preloadAssoc(user, { posts: { where: { OR: [{ id: { in: [1, 2] } }] } } })
await countAssoc(user, 'posts.tags', {
  preloadOpts: { where: { id: { in: [1] } } },
  through: { posts: { where: { OR: [{ id: 1 }] } } },
})
resolveCount('posts', { preloadOpts: () => ({ where: { OR: [{ id: { in: [1] } }] } }) })
resolveCount('posts', { preloadOpts: (args) => ({ where: { id: { in: [args.id] } } }) })
resolveAssoc('posts.tags', { through: () => ({ posts: { where: { id: { in: [1] } } } }) })
resolveAssoc('posts.tags', { through: (args) => ({ posts: { where: { id: { in: [args.id] } } } }) })
resolveAssoc('posts', { preloadOpts: () => ({ orderBy: [{ id: 'desc' }], distinct: ['title'] }) })
