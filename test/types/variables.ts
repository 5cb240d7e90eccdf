// Compiled, never run: with no `Register`, arguments may be held in variables, whose types TypeScript widens.
import {
  aggregateAssoc,
  countAssoc,
  existsAssoc,
  loadAssoc,
  loadBy,
  loadManyBy,
  preloadAssoc,
  resolveAssoc,
  resolveConnection,
  resolveCount,
  resolveExists,
  resolveReference,
  resolveRoot,
  resolveRootConnection,
} from 'prisma-assoc'
import { expectTypeOf } from 'vitest'
import type { Comment, Post, Prisma, PrismaClient, User } from '../../prisma/.generated/client/client.js'

declare const client: PrismaClient, post: Post, posts: Post[], user: User
declare const direction: string, model: string, column: string, id: unknown
declare const open: Record<string, unknown>

// `preloadOpts` in a variable.
const preloadOpts = { orderBy: { id: 'desc' } }
const options = { client, preloadOpts }
expectTypeOf(await loadAssoc(post, 'comments', { client, preloadOpts })).toEqualTypeOf<Comment[]>()
expectTypeOf(await loadAssoc(post, 'comments', options)).toEqualTypeOf<Comment[]>()
expectTypeOf(await loadAssoc(post, 'comments', (rows) => rows[0]!, options)).toEqualTypeOf<Comment>()
expectTypeOf((await preloadAssoc(post, 'comments', options)).comments).toEqualTypeOf<Comment[]>()
expectTypeOf(await countAssoc(post, 'comments', options)).toEqualTypeOf<number>()
expectTypeOf(await existsAssoc(post, 'comments', options)).toEqualTypeOf<boolean>()
expectTypeOf(
  (await aggregateAssoc(post, 'comments', { _count: true }, options))._count,
).toEqualTypeOf<number>()
expectTypeOf(await loadBy('Post', { id: 1 }, options)).toEqualTypeOf<Post | null>()
expectTypeOf(await loadManyBy('Post', { userId: 1 }, options)).toEqualTypeOf<Post[]>()
export const resolvers = [
  resolveAssoc('comments', options),
  resolveAssoc('comments', { client, preloadOpts, callback: (rows) => rows.map((row) => row.text) }),
  resolveAssoc('comments', { client, preloadOpts: () => preloadOpts }),
  resolveConnection('comments', options),
  resolveConnection('comments', { client, preloadOpts: () => preloadOpts }),
  resolveCount('comments', options),
  resolveCount('comments', { client, preloadOpts: () => preloadOpts }),
  resolveExists('comments', options),
  resolveReference('Post', options),
  resolveRoot('Post', options),
  resolveRootConnection('Post', options),
].length

const search = {
  where: { OR: [{ title: { contains: 'a', mode: 'insensitive' } }], createdAt: { lt: new Date() } },
  orderBy: [{ likes: 'desc' }, { user: { name: 'asc' } }],
  distinct: ['title'],
  select: { title: true },
}
expectTypeOf(await loadAssoc(user, 'posts', { client, preloadOpts: search })).toEqualTypeOf<
  { title: string }[]
>()
const through = { posts: { where: search.where } }
await loadAssoc(user, 'posts.tags', { client, through })
await countAssoc(user, 'posts.tags', { client, through })
resolveAssoc('posts.tags', { client, through })
resolveCount('posts.tags', { client, through: () => through })
const sums = { _sum: { likes: true } }
expectTypeOf((await aggregateAssoc(user, 'posts', sums, { client }))._sum.likes).toEqualTypeOf<
  number | null
>()
const first = { client, one: true }
expectTypeOf(await loadAssoc(user, 'posts', first)).toEqualTypeOf<Post[] | Post | null>()

// A preload's spec in a variable.
const spec = { user: true, comments: { orderBy: { id: 'desc' }, take: 3, include: { user: true } } }
const [full] = await preloadAssoc(posts, spec, { client })
expectTypeOf(full!.user).toEqualTypeOf<User>()
expectTypeOf(full!.comments[0]!.user).toEqualTypeOf<User>()
expectTypeOf(await preloadAssoc(post, spec, (row) => row.user.name, { client })).toEqualTypeOf<string>()
const names = ['user', 'tags']
await preloadAssoc(posts, names, { client })
await preloadAssoc(posts, open, { client })
declare const include: Prisma.PostInclude
await preloadAssoc(posts, include)
expectTypeOf((await preloadAssoc(post, include, { client })).comments).toEqualTypeOf<Comment[]>()

// A direction, a filter or all the arguments, of a type that says little.
await loadAssoc(post, 'comments', { client, preloadOpts: { orderBy: { id: direction } } })
await loadAssoc(post, 'comments', { client, preloadOpts: { orderBy: { [column]: direction } } })
await loadAssoc(post, 'comments', { client, preloadOpts: { where: open, orderBy: open } })
await loadAssoc(post, 'comments', { client, preloadOpts: { where: { id } } })
await loadAssoc(post, 'comments', { client, preloadOpts: open })
await preloadAssoc(posts, { comments: { orderBy: { id: direction }, where: open } }, { client })
await countAssoc(post, 'comments', { client, preloadOpts: { where: open } })
await aggregateAssoc(post, 'comments', open, { client })
await loadManyBy('Post', { userId: 1 }, { client, preloadOpts: { orderBy: { id: direction } } })
resolveAssoc('comments', { client, preloadOpts: (args: { by: string }) => ({ orderBy: { id: args.by } }) })
resolveAssoc('comments', {
  client,
  preloadOpts: (args) => ({ orderBy: { id: direction }, take: args.first }),
})
resolveCount('comments', { client, preloadOpts: (args: { where: typeof open }) => ({ where: args.where }) })

// A model that is a `string`.
export const text: string = (await loadAssoc({ id: 1 }, 'user', { client, model })).name
const withModel = { client, model: 'Post' }
await loadAssoc({ id: 1 }, 'user', (row) => row.name, withModel)
await preloadAssoc([{ id: 1 }], { user: true }, withModel)
await countAssoc({ id: 1 }, 'comments', withModel)
await existsAssoc({ id: 1 }, 'comments', withModel)
await aggregateAssoc({ id: 1 }, 'comments', { _count: true }, withModel)
await loadBy(model, { id: 1 }, { client })
await loadManyBy(model, { id: 1 }, { client })
resolveAssoc('user', withModel)
resolveConnection('comments', withModel)
resolveCount('comments', withModel)
resolveExists('comments', withModel)
resolveReference(model, { client })

// A key whose type does not tell its columns or their values.
expectTypeOf(await loadBy('User', open, { client })).toEqualTypeOf<User | null>()
expectTypeOf(await loadBy('User', { [column]: 1 }, { client })).toEqualTypeOf<User | null>()
expectTypeOf(await loadBy('User', { id }, { client })).toEqualTypeOf<User | null>()
expectTypeOf(await loadBy('User', open as object, { client })).toEqualTypeOf<User | null>()
expectTypeOf(await loadManyBy('Post', open, { client })).toEqualTypeOf<Post[]>()
expectTypeOf(await loadManyBy('Post', open, { client, one: true })).toEqualTypeOf<Post | null>()

// A result that no client describes narrows to a row, and to a list.
const got = await loadAssoc(post, 'user')
if (got && !Array.isArray(got)) expectTypeOf(got.name).toBeAny()
if (Array.isArray(got)) got.map((row) => row.name)
if (!(got instanceof Array)) expectTypeOf(got.name).toBeAny()
export const asList: Comment[] = got
const lastOf = <Item>(items: Item[]) => items[items.length - 1]!
export const ids: number[] = [lastOf(got).id, got[0].id, [...got][0].id, (await Promise.all(got))[0].id]
await loadAssoc(post, 'user', (related) => (Array.isArray(related) ? related.length : related.name))
resolveAssoc('user', { callback: (related) => (Array.isArray(related) ? related.length : related.name) })
const loose = await preloadAssoc(post, { tags: true, user: { include: { posts: true } } })
if (!Array.isArray(loose.tags)) expectTypeOf(loose.tags.label).toBeAny()
if (Array.isArray(loose.user)) loose.user.map((row) => row.posts.map((each) => each.title))
else loose.user.posts.map((each) => each.title)
export const asUsers: object[] = loose.user

// Lists in a literal stay mutable, as Prisma's types require.
await preloadAssoc(user, { posts: { where: { OR: [{ id: { in: [1, 2] } }] } } }, { client })
await countAssoc(user, 'posts.tags', {
  client,
  preloadOpts: { where: { id: { in: [1] } } },
  through: { posts: { where: { OR: [{ id: 1 }] } } },
})
resolveCount('posts', { client, preloadOpts: () => ({ where: { OR: [{ id: { in: [1] } }] } }) })
resolveCount('posts', { client, preloadOpts: (args) => ({ where: { id: { in: [args.id] } } }) })
resolveAssoc('posts.tags', { client, through: () => ({ posts: { where: { id: { in: [1] } } } }) })
resolveAssoc('posts.tags', { client, through: (args) => ({ posts: { where: { id: { in: [args.id] } } } }) })
resolveAssoc('posts', { client, preloadOpts: () => ({ orderBy: [{ id: 'desc' }], distinct: ['title'] }) })
