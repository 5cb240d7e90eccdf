import type { GraphQLResolveInfo, GraphQLSchema } from 'graphql'
import type { BatchEvent } from './batch-event.js'
import type { Dmmf } from './dmmf.js'
import type { Untyped } from './resolver.js'

/** A Prisma client, extended client or transaction client. */
export interface AnyClient {
  readonly $queryRaw?: unknown
  readonly $transaction?: unknown
}

export interface PageSizes {
  /** The size of a connection's page when neither `first` nor `last` is given. 20 if not set. */
  defaultPageSize?: number
  /** The largest `first` or `last` that a connection accepts. 100 if not set. */
  maxPageSize?: number
}

/**
 * The settings of `configure` and `createAssoc`.
 *
 * @example
 * const config: AssocConfig = { client: prisma, scope: () => storage.getStore() }
 */
export interface AssocConfig<Client = AnyClient, Context = never> extends PageSizes {
  /**
   * The default client, or a function that returns the client at each load. A resolver passes its context to the
   * function.
   */
  client?: ((context: Context) => Client) | Client
  /** Returns the current scope, and is called at each load. Loads in different scopes never share a query. */
  scope?: () => unknown
  /** A full DMMF or its `datamodel`, in place of the schema that the client carries. */
  dmmf?: Dmmf
  /** At most this many keys in one query. The default follows the database's limits. */
  maxBatchSize?: number
  /** Leave out the columns that the GraphQL selection does not need. */
  prune?: boolean
  /**
   * When a query returns few rows, join the to-one relations and pages beneath it into the same statement. Needs
   * Prisma's `relationJoins`.
   */
  join?: boolean
  /** Query even if a record already holds the relation. */
  force?: boolean
  /** If a record has its id but lacks the relation's key, fetch the key. */
  refetch?: boolean
  /** Called after each batch. */
  onBatch?: (event: BatchEvent) => unknown
}

/**
 * The options of `autobatchClient`.
 *
 * @example
 * autobatchClient(prisma, { maxBatchSize: 500 })
 */
export interface AutobatchClientOptions extends Pick<AssocConfig, 'maxBatchSize' | 'onBatch'> {
  /** With `false`, calls are not merged: each goes to Prisma unchanged, and `findNPlusOne` still sees it. */
  merge?: boolean
}

/**
 * The options of `assocSchema`. `client`, `prune`, `join`, `force` and `refetch` apply to the fields that
 * `assocSchema` wires. They are also defaults for the schema's other prisma-assoc resolvers, whose own options and
 * configuration come first.
 *
 * @example
 * assocSchema(schema, { client: (context: Context) => context.prisma, models: { Article: 'Post' } })
 */
export interface AssocSchemaOptions<Model = string, Context = never> extends Pick<
  AssocConfig<AnyClient, Context>,
  'client' | 'prune' | 'join' | 'force' | 'refetch'
> {
  /** The model of each GraphQL type whose name is not the model's. */
  models?: Record<string, Model>
  /** Resolvers that replace the schema's own, by type name and field name. */
  resolvers?: Record<string, Record<string, AnyResolver>>
  /**
   * Called once for each field that would get a resolver. Return `false` to skip the field. Any other result, even
   * `undefined`, wires the field.
   */
  wire?: (field: { type: string; field: string; model: string; relation: string }) => boolean | void
}

/**
 * Declared as a method, whose parameters are bivariant, so that a resolver with narrower parameter types is
 * accepted.
 */
type AnyResolver = {
  resolve(parent: object, args: Untyped, context: Untyped, info: GraphQLResolveInfo): unknown
}['resolve']

export interface SchemaWiring<Model> {
  /**
   * Gives a copy of a schema in which each field that is named after a relation, and has no resolver, loads that
   * relation.
   *
   * @example
   * const schema = assocSchema(makeExecutableSchema({ typeDefs, resolvers: { Query } }))
   */
  <Schema extends GraphQLSchema, Context = Untyped>(
    schema: Schema,
    options?: AssocSchemaOptions<Model, Context>,
  ): Schema
}

interface BatchingOptions {
  /** Loads in different scopes never share a query. */
  scope?: unknown
  /** At most this many keys in one query. */
  maxBatchSize?: number
}

interface ParentOptions<Model> {
  /** The parent's model, for a record whose model cannot be inferred. */
  model?: Model
  /** Query even though the record already holds the relation. */
  force?: boolean
  /** If a record has its id but lacks the relation's key, fetch the key. */
  refetch?: boolean
}

export interface LookupOptions<Query, Client = AnyClient> extends BatchingOptions {
  /** The client for this load, such as a transaction's, or a function that returns the client. */
  client?: (() => Client) | Client
  /** Prisma arguments for the related rows. Each argument, such as `take`, applies per parent. */
  preloadOpts?: Query
}

export interface LoadOptions<Query, Model, Client = AnyClient>
  extends LookupOptions<Query, Client>, ParentOptions<Model> {}

export type PerField<Value, Args, Context> =
  ((args: Args, context: Context, info: GraphQLResolveInfo) => Value | undefined) | Value

/** The value of a `PerField` option. The compiler may infer the option's function in place of what the function returns. */
export type Made<Given> = Given extends (...call: never) => infer Returned ? NonNullable<Returned> : Given

export interface ReferenceOptions<Query, Args, Context, Client = AnyClient> extends BatchingOptions {
  /** The client for this field, or a function that takes the client from the context. */
  client?: ((context: Context) => AnyClient) | Client
  /**
   * Prisma arguments for the related rows, or a function that returns them and is called once per field. Each
   * argument, such as `take`, applies per parent.
   */
  preloadOpts?: PerField<Query, Args, Context>
}

export interface ResolverOptions<Query, Model, Args, Context, Client = AnyClient>
  extends ReferenceOptions<Query, Args, Context, Client>, ParentOptions<Model> {}

export interface RootOptions<Query, Args, Context, Client = AnyClient> extends Pruning {
  /** The client for this field, or a function that takes the client from the context. */
  client?: ((context: Context) => AnyClient) | Client
  /** The arguments of the model's `findMany`, or a function that makes them. */
  preloadOpts?: PerField<Query, Args, Context>
  /**
   * `true` joins the fields beneath into this field's query, even with no `take`, so use it only for few rows.
   * `false` joins no field.
   */
  join?: boolean
}

export interface RootPageOptions extends PageSizes, Pick<BatchingOptions, 'scope'> {}

export interface OneRow<One> {
  /** Give the list's first row, or `null`. */
  one?: One
}

export interface Mapping<Value, Parent, Args, Context, Result> {
  /** Maps each parent's value to the field's result. The callback may return another load. */
  callback: (value: Value, parent: Parent, args: Args, context: Context, info: GraphQLResolveInfo) => Result
}

export interface Joining {
  /**
   * `true` joins this field into its parent's query, even with no `take`, so use it only for few rows. `false` never
   * joins this field.
   */
  join?: boolean
}

export interface Pruning {
  /** Leave out the columns that the GraphQL selection does not need. */
  prune?: boolean
}
