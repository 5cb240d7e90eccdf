import { assocSchema as wireSchema } from './graphql/schema/assoc-schema.js'
import * as resolvers from './graphql/fields/relation-fields.js'
import * as roots from './graphql/fields/root-fields.js'
import { type Config, readConfig } from './loading/config.js'
import * as loaders from './loading/load-assoc.js'
import * as lookups from './loading/load-by.js'
import { resolveReference as referenceResolver } from './graphql/federation/resolve-reference.js'
import { preloadAssoc as preload } from './loading/preload-assoc.js'
import { withSite } from './loading/watch.js'
import { sharedState } from './shared-state.js'
import type { Assoc, RegisteredClient } from './types/assoc.js'
import type { AnyClient, AssocConfig } from './types/options.js'
import type { Untyped } from './types/resolver.js'

/** Called at each load, since resolvers are often made before `configure` is called. */
type GetConfig = () => Config

/** Binds a function that makes a resolver or a schema. The caller states the result's public type. */
function bindMaker<Bound>(make: (config: GetConfig, ...args: never[]) => unknown, config: GetConfig): Bound {
  return make.bind(null, config) as Bound
}

/** Binds a function that loads at once. The caller states the result's public type. */
function bindLoader<Bound>(load: (config: Config, ...args: never[]) => unknown, config: GetConfig): Bound {
  return withSite((...args: never[]) => load(config(), ...args)) as Bound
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
  const getConfig = (): Config => own
  const bound: Record<keyof Assoc, unknown> = {
    assocSchema: bindMaker(wireSchema, getConfig),
    resolveAssoc: bindMaker(resolvers.resolveAssoc, getConfig),
    resolveCount: bindMaker(resolvers.resolveCount, getConfig),
    resolveExists: bindMaker(resolvers.resolveExists, getConfig),
    resolveReference: bindMaker(referenceResolver, getConfig),
    resolveConnection: bindMaker(resolvers.resolveConnection, getConfig),
    resolveRoot: bindMaker(roots.resolveRoot, getConfig),
    resolveRootConnection: bindMaker(roots.resolveRootConnection, getConfig),
    loadAssoc: bindLoader(loaders.loadAssoc, getConfig),
    preloadAssoc: bindLoader(preload, getConfig),
    countAssoc: bindLoader(loaders.countAssoc, getConfig),
    existsAssoc: bindLoader(loaders.existsAssoc, getConfig),
    aggregateAssoc: bindLoader(loaders.aggregateAssoc, getConfig),
    loadBy: bindLoader(lookups.loadBy, getConfig),
    loadManyBy: bindLoader(lookups.loadManyBy, getConfig),
  }
  return bound as Assoc<Client>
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

const getDefaults = (): Config => defaults.config

// Each function is bound by itself, in a call marked as pure, so that a bundler drops those that are not imported.

/**
 * Gives a copy of a schema in which each field that is named after a relation, and has no resolver, has ours.
 * Your own resolvers in it load our fields beneath their rows before they return. Call it after any guards.
 *
 * @example
 * const schema = assocSchema(makeExecutableSchema({ typeDefs, resolvers: { Query } }))
 */
export const assocSchema: Default['assocSchema'] = /* @__PURE__ */ bindMaker(wireSchema, getDefaults)

/**
 * Makes a GraphQL resolver for a relation. All its parents in an execution share one query.
 *
 * @example
 * const resolvers = {
 *   Post: { user: resolveAssoc('user') },
 *   User: { posts: resolveAssoc('posts', { preloadOpts: (args) => ({ take: args.first }) }) },
 * }
 */
export const resolveAssoc: Default['resolveAssoc'] = /* @__PURE__ */ bindMaker(
  resolvers.resolveAssoc,
  getDefaults,
)

/**
 * Makes a GraphQL resolver for the number of related rows.
 *
 * @example
 * const resolvers = { Post: { commentCount: resolveCount('comments') } }
 */
export const resolveCount: Default['resolveCount'] = /* @__PURE__ */ bindMaker(
  resolvers.resolveCount,
  getDefaults,
)

/**
 * Makes a GraphQL resolver for whether there is a related row.
 *
 * @example
 * const likedByMe = resolveExists('likes', { preloadOpts: (_args, { me }) => ({ where: { userId: me.id } }) })
 */
export const resolveExists: Default['resolveExists'] = /* @__PURE__ */ bindMaker(
  resolvers.resolveExists,
  getDefaults,
)

/**
 * Makes a federation resolver that loads an entity by the unique key in its reference.
 *
 * @example
 * const resolvers = { User: { __resolveReference: resolveReference('User') } }
 */
export const resolveReference: Default['resolveReference'] = /* @__PURE__ */ bindMaker(
  referenceResolver,
  getDefaults,
)

/**
 * Makes a GraphQL resolver for a Relay connection, which reads `first`, `after`, `last` and `before`.
 *
 * @example
 * const resolvers = { User: { feed: resolveConnection('posts', { preloadOpts: { orderBy: { id: 'desc' } } }) } }
 */
export const resolveConnection: Default['resolveConnection'] = /* @__PURE__ */ bindMaker(
  resolvers.resolveConnection,
  getDefaults,
)

/**
 * Makes a GraphQL resolver that ignores its parent, and gives the model's `findMany(preloadOpts)`.
 *
 * @example
 * const Query = {
 *   posts: resolveRoot('Post', { preloadOpts: (args) => ({ take: args.first }) }),
 *   post: resolveRoot('Post', { one: true, preloadOpts: ({ id }) => ({ where: { id } }) }),
 * }
 */
export const resolveRoot: Default['resolveRoot'] = /* @__PURE__ */ bindMaker(roots.resolveRoot, getDefaults)

/**
 * Makes a GraphQL resolver for a Relay connection over a model's rows, which reads `first`, `after`, `last` and `before`.
 *
 * @example
 * const Query = { feed: resolveRootConnection('Post', { preloadOpts: { orderBy: { createdAt: 'desc' } } }) }
 */
export const resolveRootConnection: Default['resolveRootConnection'] = /* @__PURE__ */ bindMaker(
  roots.resolveRootConnection,
  getDefaults,
)

/**
 * Loads one relation of a record: the row, `null` or the list. Loads in the same tick share one query.
 *
 * @example
 * const authors = await Promise.all(posts.map((post) => loadAssoc(post, 'user')))
 */
export const loadAssoc: Default['loadAssoc'] = /* @__PURE__ */ bindLoader(loaders.loadAssoc, getDefaults)

/**
 * Gives copies of records with relations attached, loaded level by level.
 *
 * @example
 * const full = await preloadAssoc(posts, { user: true, comments: { take: 3, include: { user: true } } })
 */
export const preloadAssoc: Default['preloadAssoc'] = /* @__PURE__ */ bindLoader(preload, getDefaults)

/**
 * Counts a record's related rows. Counts in the same tick share one query.
 *
 * @example
 * const published = await countAssoc(user, 'posts', { preloadOpts: { where: { published: true } } })
 */
export const countAssoc: Default['countAssoc'] = /* @__PURE__ */ bindLoader(loaders.countAssoc, getDefaults)

/**
 * Gives what Prisma's `aggregate` would for a record's related rows. Those in the same tick share one query.
 *
 * @example
 * const { _sum } = await aggregateAssoc(user, 'posts', { _sum: { likes: true } })
 */
export const aggregateAssoc: Default['aggregateAssoc'] = /* @__PURE__ */ bindLoader(
  loaders.aggregateAssoc,
  getDefaults,
)

/**
 * Tells whether a record has a related row. Tests in the same tick share one query.
 *
 * @example
 * const isDiscussed = await existsAssoc(post, 'comments')
 */
export const existsAssoc: Default['existsAssoc'] = /* @__PURE__ */ bindLoader(
  loaders.existsAssoc,
  getDefaults,
)

/**
 * Loads the row with an id or unique key, or `null`. Loads in the same tick share one query.
 *
 * @example
 * const editor = await loadBy('User', { email: post.editorEmail })
 */
export const loadBy: Default['loadBy'] = /* @__PURE__ */ bindLoader(lookups.loadBy, getDefaults)

/**
 * Loads the rows whose columns have these values. Loads in the same tick share one query.
 *
 * @example
 * const drafts = await loadManyBy('Post', { userId: user.id, published: false })
 */
export const loadManyBy: Default['loadManyBy'] = /* @__PURE__ */ bindLoader(lookups.loadManyBy, getDefaults)
