// The relation resolvers' signatures when a client's type is known. `Bound` is the client from `Register` or
// `createAssoc`, or `unknown`. `Own` is the client in a call's options. `Parent`, `Args` and `Context` are inferred
// from the resolver's place in a resolver map.
import type {
  ClientOf,
  ClientOption,
  LikelyModels,
  ModelName,
  Named,
  PossibleModels,
  Related,
  Row,
} from './models.js'
import type {
  AnyClient,
  Joining,
  Made,
  Mapping,
  OneRow,
  PageSizes,
  PerField,
  Pruning,
  ReferenceOptions,
  ResolverOptions,
  SchemaWiring,
} from './options.js'
import type { End, First, Head, ListPath, Path, Through } from './paths.js'
import type { Connection, ReferenceResolver, Resolver, Untyped } from './resolver.js'
import type { None, QueryOf, SummaryQueryOf } from './typed-loaders.js'
import type { OrWidened } from './widened.js'

type ParentModels<Client, Parent, Model> = [Model] extends [never]
  ? PossibleModels<Client, Parent>
  : Named<Client, Model>
type Likely<Client, Parent, Model, Name> = [Model] extends [never]
  ? LikelyModels<Client, Parent, Head<Name>>
  : Named<Client, Model>
type ResolverEnd<Client, Parent, Model, Name> = End<Likely<Client, Parent, Model, Name>, Name>

type Options<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> = ResolverOptions<
  Query,
  Model,
  Args,
  Context,
  ClientOption<Bound, Own>
> & {
  /** Filters for the earlier steps of a path, by name, or a function that makes them once per field. */
  through?: PerField<
    OrWidened<
      Bound,
      Through<ClientOf<Bound, Own>, Likely<ClientOf<Bound, Own>, Parent, Model, Name>, Name>,
      Steps
    >,
    Args,
    Context
  >
}
type ResolverRowsOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> = Options<
  Bound,
  Own,
  Parent,
  Model,
  Name,
  QueryOf<Bound, Own, ResolverEnd<ClientOf<Bound, Own>, Parent, Model, Name>, Query>,
  Args,
  Context,
  Steps
>
type SummaryOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> = Options<
  Bound,
  Own,
  Parent,
  Model,
  Name,
  SummaryQueryOf<Bound, Own, ResolverEnd<ClientOf<Bound, Own>, Parent, Model, Name>, Query>,
  Args,
  Context,
  Steps
>

/**
 * A `Resolver` whose result type is computed only when it is used, since hundreds of models may share a relation
 * name.
 */
type RowsResolver<Client, Parent, L, Query, Args, Context> = (
  ...call: Parameters<Resolver<Parent, Args, Context, unknown>>
) => Related<Client, L, Query> | Promise<Related<Client, L, Query>>
type PageOf<Client, Parent, Model, Name, Query> = Connection<
  Row<Client, ResolverEnd<Client, Parent, Model, Name>, Made<Query>>
>

/** Only a list can be counted. */
type NameFor<P, Name, Value> = Value extends number ? ListPath<P, Name> : Path<P, Name>

/**
 * Part of the last overload's options, whose error is the only one that TypeScript 7 prints. With `callback`
 * declared, the error names a typo in another option instead of calling `callback` unknown.
 */
export interface Unmatched {
  callback?: never
}

interface SummaryResolver<Bound, Value> {
  /**
   * Makes a GraphQL resolver for the number of related rows (`resolveCount`), or for whether there is one
   * (`resolveExists`).
   *
   * @example
   * const Post = { commentCount: resolveCount('comments') }
   * const User = { isAuthor: resolveExists('posts') }
   */
  <
    Name extends string,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Args = Untyped,
    Context = Untyped,
    Parent = object,
    Result = unknown,
    Own extends AnyClient = AnyClient,
    const Query = None,
    const Steps = never,
  >(
    name: NameFor<ParentModels<ClientOf<Bound, Own>, Parent, Model>, Name, Value>,
    options: SummaryOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> &
      Mapping<Value, Parent, Args, Context, Result>,
  ): Resolver<Parent, Args, Context, Awaited<Result>>
  // `Parameters<typeof fn>` finds no parameters if every overload is generic. This overload cannot be called.
  (this: never): never
  <
    Name extends string,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Args = Untyped,
    Context = Untyped,
    Parent = object,
    Own extends AnyClient = AnyClient,
    const Query = None,
    const Steps = never,
  >(
    name: NameFor<ParentModels<ClientOf<Bound, Own>, Parent, Model>, Name, Value>,
    options?: SummaryOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> & Unmatched,
  ): Resolver<Parent, Args, Context, Value>
}

export interface TypedResolvers<Bound> {
  assocSchema: SchemaWiring<ModelName<Bound>>

  resolveAssoc: {
    /**
     * Makes a GraphQL resolver for a relation. All the field's parents in an execution share one query.
     *
     * @example
     * const User = { posts: resolveAssoc('posts', { preloadOpts: (args) => ({ take: args.first }) }) }
     */
    <
      Name extends string,
      Model extends ModelName<ClientOf<Bound, Own>> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      One extends boolean = false,
      Parent = object,
      Result = unknown,
      Own extends AnyClient = AnyClient,
      const Steps = never,
    >(
      name: Path<ParentModels<ClientOf<Bound, Own>, Parent, Model>, Name>,
      options: ResolverRowsOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> &
        Pruning &
        Joining &
        OneRow<One> &
        Mapping<
          Related<
            ClientOf<Bound, Own>,
            First<ResolverEnd<ClientOf<Bound, Own>, Parent, Model, Name>, One>,
            Made<Query>
          >,
          Parent,
          Args,
          Context,
          Result
        >,
    ): Resolver<Parent, Args, Context, Awaited<Result>>
    // `Parameters<typeof fn>` finds no parameters if every overload is generic. This overload cannot be called.
    (this: never): never
    <
      Name extends string,
      Model extends ModelName<ClientOf<Bound, Own>> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      One extends boolean = false,
      Parent = object,
      Own extends AnyClient = AnyClient,
      const Steps = never,
    >(
      name: Path<ParentModels<ClientOf<Bound, Own>, Parent, Model>, Name>,
      options?: ResolverRowsOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> &
        Pruning &
        Joining &
        OneRow<One> &
        Unmatched,
    ): RowsResolver<
      ClientOf<Bound, Own>,
      Parent,
      First<ResolverEnd<ClientOf<Bound, Own>, Parent, Model, Name>, One>,
      Made<Query>,
      Args,
      Context
    >
  }

  resolveCount: SummaryResolver<Bound, number>
  resolveExists: SummaryResolver<Bound, boolean>

  resolveConnection: {
    /**
     * Makes a GraphQL resolver for a Relay connection, which reads `first`, `after`, `last` and `before`.
     *
     * @example
     * const Tag = { feed: resolveConnection('posts', { preloadOpts: { orderBy: { id: 'desc' } } }) }
     */
    <
      Name extends string,
      Model extends ModelName<ClientOf<Bound, Own>> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      Parent = object,
      Result = unknown,
      Own extends AnyClient = AnyClient,
      const Steps = never,
    >(
      name: Path<ParentModels<ClientOf<Bound, Own>, Parent, Model>, Name>,
      options: ResolverRowsOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> &
        PageSizes &
        Mapping<PageOf<ClientOf<Bound, Own>, Parent, Model, Name, Query>, Parent, Args, Context, Result>,
    ): Resolver<Parent, Args, Context, Awaited<Result>>
    // `Parameters<typeof fn>` finds no parameters if every overload is generic. This overload cannot be called.
    (this: never): never
    <
      Name extends string,
      Model extends ModelName<ClientOf<Bound, Own>> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      Parent = object,
      Own extends AnyClient = AnyClient,
      const Steps = never,
    >(
      name: Path<ParentModels<ClientOf<Bound, Own>, Parent, Model>, Name>,
      options?: ResolverRowsOptions<Bound, Own, Parent, Model, Name, Query, Args, Context, Steps> &
        PageSizes &
        Unmatched,
    ): Resolver<Parent, Args, Context, PageOf<ClientOf<Bound, Own>, Parent, Model, Name, Query>>
  }

  resolveReference: {
    /**
     * Makes a federation resolver that loads an entity by the unique key in its reference.
     *
     * @example
     * const User = { __resolveReference: resolveReference('User') }
     */
    <
      Model extends ModelName<ClientOf<Bound, Own>>,
      Query = None,
      Context = Untyped,
      Reference = object,
      Result = unknown,
      Own extends AnyClient = AnyClient,
    >(
      model: Model,
      options: ReferenceOptions<
        QueryOf<Bound, Own, Named<ClientOf<Bound, Own>, Model>, Query>,
        Untyped,
        Context,
        ClientOption<Bound, Own>
      > &
        Mapping<
          Row<ClientOf<Bound, Own>, Named<ClientOf<Bound, Own>, Model>, Made<Query>> | null,
          Reference,
          Untyped,
          Context,
          Result
        >,
    ): ReferenceResolver<Reference, Context, Awaited<Result>>
    <
      Model extends ModelName<ClientOf<Bound, Own>>,
      Query = None,
      Context = Untyped,
      Own extends AnyClient = AnyClient,
    >(
      model: Model,
      options?: ReferenceOptions<
        QueryOf<Bound, Own, Named<ClientOf<Bound, Own>, Model>, Query>,
        Untyped,
        Context,
        ClientOption<Bound, Own>
      > &
        Unmatched,
    ): ReferenceResolver<
      object,
      Context,
      Row<ClientOf<Bound, Own>, Named<ClientOf<Bound, Own>, Model>, Made<Query>> | null
    >
  }
}
