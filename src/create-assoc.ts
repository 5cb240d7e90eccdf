import { assocSchema as wireSchema } from './graphql/schema/assoc-schema.js'
import * as resolvers from './graphql/fields/relation-fields.js'
import * as roots from './graphql/fields/root-fields.js'
import { type Config, readConfig } from './loading/config.js'
import * as loaders from './loading/load-assoc.js'
import { lookUp } from './loading/load-by.js'
import { resolveReference as referenceResolver } from './graphql/federation/resolve-reference.js'
import { preloadAssoc as preload } from './loading/preload-assoc.js'
import { withSite } from './loading/watch.js'
import { sharedState } from './shared-state.js'
import type { Assoc, RegisteredClient } from './types/assoc.js'
import type { AnyClient, AssocConfig } from './types/options.js'
import type { Untyped } from './types/resolver.js'

const LOADERS = [
  'loadAssoc',
  'preloadAssoc',
  'countAssoc',
  'existsAssoc',
  'aggregateAssoc',
  'loadBy',
  'loadManyBy',
] as const

/** `config` is read at each load, since resolvers are often made before `configure` is called. */
function bind<Client>(config: () => Config): Assoc<Client> {
  const bound: Record<keyof Assoc, (...args: never[]) => unknown> = {
    assocSchema: wireSchema.bind(null, config),
    resolveAssoc: resolvers.resolveAssoc.bind(null, config),
    resolveCount: resolvers.resolveCount.bind(null, config),
    resolveExists: resolvers.resolveExists.bind(null, config),
    resolveReference: referenceResolver.bind(null, config),
    resolveConnection: resolvers.resolveConnection.bind(null, config),
    resolveRoot: roots.resolveRoot.bind(null, config),
    resolveRootConnection: roots.resolveRootConnection.bind(null, config),
    loadAssoc: (record, name, third, fourth) => loaders.loadAssoc(config(), record, name, third, fourth),
    preloadAssoc: (records, spec, third, fourth) => preload(config(), records, spec, third, fourth),
    countAssoc: (record, name, options) => loaders.summarise('countAssoc', config(), record, name, options),
    existsAssoc: (record, name, options) => loaders.summarise('existsAssoc', config(), record, name, options),
    loadBy: (model, key, options) => lookUp('loadBy', config(), model, key, options),
    loadManyBy: (model, key, options) => lookUp('loadManyBy', config(), model, key, options),
    aggregateAssoc: (record, name, wanted, options) =>
      loaders.summarise('aggregateAssoc', config(), record, name, options, wanted),
  }
  for (const name of LOADERS) bound[name] = withSite(bound[name])
  return bound as Assoc<Client>
}

/**
 * Gives the relation functions bound to a configuration of their own, and typed from its client.
 *
 * @example
 * export const { resolveAssoc, loadAssoc, preloadAssoc } = createAssoc({ client: prisma })
 */
export function createAssoc<Client = unknown, Context = Untyped>(
  config?: AssocConfig<Client, Context>,
): Assoc<Client> {
  const own = readConfig('createAssoc', config)
  return bind(() => own)
}

const defaults = sharedState('defaults', (): { config: Config } => ({ config: {} }))

/**
 * Sets the defaults of the top-level relation functions. It replaces the previous configuration.
 *
 * @example
 * configure({ client: prisma })
 */
export function configure<Context = Untyped>(config: AssocConfig<AnyClient, Context>): void {
  defaults.config = readConfig('configure', config)
}

type Default = Assoc<RegisteredClient>

const assoc: Default = bind(() => defaults.config)

/**
 * Gives a copy of a schema in which each field that is named after a relation, and has no resolver, has ours.
 * Your own resolvers in it load our fields beneath their rows before they return. Call it after any guards.
 *
 * @example
 * const schema = assocSchema(makeExecutableSchema({ typeDefs, resolvers: { Query } }))
 */
export const assocSchema: Default['assocSchema'] = assoc.assocSchema

/**
 * Makes a GraphQL resolver for a relation. All its parents in an execution share one query.
 *
 * @example
 * const resolvers = {
 *   Post: { user: resolveAssoc('user') },
 *   User: { posts: resolveAssoc('posts', { preloadOpts: (args) => ({ take: args.first }) }) },
 * }
 */
export const resolveAssoc: Default['resolveAssoc'] = assoc.resolveAssoc

/**
 * Makes a GraphQL resolver for the number of related rows.
 *
 * @example
 * const resolvers = { Post: { commentCount: resolveCount('comments') } }
 */
export const resolveCount: Default['resolveCount'] = assoc.resolveCount

/**
 * Makes a GraphQL resolver for whether there is a related row.
 *
 * @example
 * const likedByMe = resolveExists('likes', { preloadOpts: (_args, { me }) => ({ where: { userId: me.id } }) })
 */
export const resolveExists: Default['resolveExists'] = assoc.resolveExists

/**
 * Makes a federation resolver that loads an entity by the unique key in its reference.
 *
 * @example
 * const resolvers = { User: { __resolveReference: resolveReference('User') } }
 */
export const resolveReference: Default['resolveReference'] = assoc.resolveReference

/**
 * Makes a GraphQL resolver for a Relay connection, which reads `first`, `after`, `last` and `before`.
 *
 * @example
 * const resolvers = { User: { feed: resolveConnection('posts', { preloadOpts: { orderBy: { id: 'desc' } } }) } }
 */
export const resolveConnection: Default['resolveConnection'] = assoc.resolveConnection

/**
 * Makes a GraphQL resolver that ignores its parent, and gives the model's `findMany(preloadOpts)`.
 *
 * @example
 * const Query = {
 *   posts: resolveRoot('Post', { preloadOpts: (args) => ({ take: args.first }) }),
 *   post: resolveRoot('Post', { one: true, preloadOpts: ({ id }) => ({ where: { id } }) }),
 * }
 */
export const resolveRoot: Default['resolveRoot'] = assoc.resolveRoot

/**
 * Makes a GraphQL resolver for a Relay connection over a model's rows, which reads `first`, `after`, `last` and `before`.
 *
 * @example
 * const Query = { feed: resolveRootConnection('Post', { preloadOpts: { orderBy: { createdAt: 'desc' } } }) }
 */
export const resolveRootConnection: Default['resolveRootConnection'] = assoc.resolveRootConnection

/**
 * Loads one relation of a record: the row, `null` or the list. Loads in the same tick share one query.
 *
 * @example
 * const authors = await Promise.all(posts.map((post) => loadAssoc(post, 'user')))
 */
export const loadAssoc: Default['loadAssoc'] = assoc.loadAssoc

/**
 * Gives copies of records with relations attached, loaded level by level.
 *
 * @example
 * const full = await preloadAssoc(posts, { user: true, comments: { take: 3, include: { user: true } } })
 */
export const preloadAssoc: Default['preloadAssoc'] = assoc.preloadAssoc

/**
 * Counts a record's related rows. Counts in the same tick share one query.
 *
 * @example
 * const published = await countAssoc(user, 'posts', { preloadOpts: { where: { published: true } } })
 */
export const countAssoc: Default['countAssoc'] = assoc.countAssoc

/**
 * Gives what Prisma's `aggregate` would for a record's related rows. Those in the same tick share one query.
 *
 * @example
 * const { _sum } = await aggregateAssoc(user, 'posts', { _sum: { likes: true } })
 */
export const aggregateAssoc: Default['aggregateAssoc'] = assoc.aggregateAssoc

/**
 * Tells whether a record has a related row. Tests in the same tick share one query.
 *
 * @example
 * const isDiscussed = await existsAssoc(post, 'comments')
 */
export const existsAssoc: Default['existsAssoc'] = assoc.existsAssoc

/**
 * Loads the row with an id or unique key, or `null`. Loads in the same tick share one query.
 *
 * @example
 * const editor = await loadBy('User', { email: post.editorEmail })
 */
export const loadBy: Default['loadBy'] = assoc.loadBy

/**
 * Loads the rows whose columns have these values. Loads in the same tick share one query.
 *
 * @example
 * const drafts = await loadManyBy('Post', { userId: user.id, published: false })
 */
export const loadManyBy: Default['loadManyBy'] = assoc.loadManyBy
