// The root resolvers' signatures when a client's type is known. `Bound` is the client from `Register` or
// `createAssoc`, or `unknown`. `Own` is the client in a call's options.
import type { ClientOf, ClientOption, ModelName, Named, Row } from './models.js'
import type { AnyClient, Made, Mapping, OneRow, RootOptions, RootPageOptions } from './options.js'
import type { Connection, Resolver, Untyped } from './resolver.js'
import type { None, QueryOf } from './typed-loaders.js'
import type { Unmatched } from './typed-resolvers.js'

type ModelOptions<Bound, Own, Model, Query, Args, Context> = RootOptions<
  QueryOf<Bound, Own, Named<ClientOf<Bound, Own>, Model>, Query>,
  Args,
  Context,
  ClientOption<Bound, Own>
>
type ModelRow<Client, Model, Query> = Row<Client, Named<Client, Model>, Made<Query>>
type ListOrFirst<Item, One> = One extends true ? Item | null : Item[]

export interface TypedRoots<Bound> {
  resolveRoot: {
    /**
     * Makes a GraphQL resolver that ignores its parent, and gives the model's `findMany(preloadOpts)`.
     *
     * @example
     * const Query = { posts: resolveRoot('Post', { preloadOpts: (args) => ({ take: args.first }) }) }
     */
    <
      Model extends ModelName<ClientOf<Bound, Own>>,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      One extends boolean = false,
      Parent = unknown,
      Result = unknown,
      Own extends AnyClient = AnyClient,
    >(
      model: Model,
      options: ModelOptions<Bound, Own, Model, Query, Args, Context> &
        OneRow<One> &
        Mapping<
          ListOrFirst<ModelRow<ClientOf<Bound, Own>, Model, Query>, One>,
          Parent,
          Args,
          Context,
          Result
        >,
    ): Resolver<Parent, Args, Context, Awaited<Result>>
    // `Parameters<typeof fn>` finds no parameters if every overload is generic. This overload cannot be called.
    (this: never): never
    <
      Model extends ModelName<ClientOf<Bound, Own>>,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      One extends boolean = false,
      Own extends AnyClient = AnyClient,
    >(
      model: Model,
      options?: ModelOptions<Bound, Own, Model, Query, Args, Context> & OneRow<One> & Unmatched,
    ): Resolver<unknown, Args, Context, ListOrFirst<ModelRow<ClientOf<Bound, Own>, Model, Query>, One>>
  }

  resolveRootConnection: {
    /**
     * Makes a GraphQL resolver for a Relay connection over a model's rows.
     *
     * @example
     * const feed = resolveRootConnection('Post', { preloadOpts: { orderBy: { id: 'desc' } } })
     */
    <
      Model extends ModelName<ClientOf<Bound, Own>>,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      Parent = unknown,
      Result = unknown,
      Own extends AnyClient = AnyClient,
    >(
      model: Model,
      options: ModelOptions<Bound, Own, Model, Query, Args, Context> &
        RootPageOptions &
        Mapping<Connection<ModelRow<ClientOf<Bound, Own>, Model, Query>>, Parent, Args, Context, Result>,
    ): Resolver<Parent, Args, Context, Awaited<Result>>
    // `Parameters<typeof fn>` finds no parameters if every overload is generic. This overload cannot be called.
    (this: never): never
    <
      Model extends ModelName<ClientOf<Bound, Own>>,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      Own extends AnyClient = AnyClient,
    >(
      model: Model,
      options?: ModelOptions<Bound, Own, Model, Query, Args, Context> & RootPageOptions & Unmatched,
    ): Resolver<unknown, Args, Context, Connection<ModelRow<ClientOf<Bound, Own>, Model, Query>>>
  }
}
