// A resolver's Parent, like its Args and Context, is inferred from the place in a resolver map that it is put in.
import type {
  Arguments,
  LikelyModels,
  ListName,
  ModelName,
  Models,
  Named,
  PossibleModels,
  Related,
  RelationName,
  Row,
} from './models.js'
import type {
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
import type { None, QueryOf } from './typed-loaders.js'

/** The compiler infers a `preloadOpts` function itself as the query, in place of what it returns. */
type Made<Query> = Query extends (...call: never) => infer Returned ? NonNullable<Returned> : Query

type Owners<Client, Parent, Model> = [Model] extends [never]
  ? PossibleModels<Client, Parent>
  : Named<Client, Model>
type Likely<Client, Parent, Model, Name> = [Model] extends [never]
  ? LikelyModels<Client, Parent, Head<Name>>
  : Named<Client, Model>
type EndOf<Client, Parent, Model, Name> = End<Likely<Client, Parent, Model, Name>, Name>

type Options<Client, Parent, Model, Name, Query, Args, Context> = ResolverOptions<
  Query,
  Model,
  Args,
  Context
> & {
  /** Filters for the earlier steps of a path, by name, or a function that makes them once per field. */
  through?: PerField<Through<Client, Likely<Client, Parent, Model, Name>, Name>, Args, Context>
}
type RowsOptions<Client, Parent, Model, Name, Query, Args, Context> = Options<
  Client,
  Parent,
  Model,
  Name,
  QueryOf<Client, EndOf<Client, Parent, Model, Name>, Query>,
  Args,
  Context
>
type SummaryOptions<Client, Parent, Model, Name, Args, Context> = Options<
  Client,
  Parent,
  Model,
  Name,
  Arguments<Client, EndOf<Client, Parent, Model, Name>>,
  Args,
  Context
>

/** A Resolver whose result is worked out only when it is looked at, since a name may be on hundreds of models. */
type RowsResolver<Client, Parent, L, Query, Args, Context> = (
  ...call: Parameters<Resolver<Parent, Args, Context, unknown>>
) => Related<Client, L, Query> | Promise<Related<Client, L, Query>>
type PageOf<Client, Parent, Model, Name, Query> = Connection<
  Row<Client, EndOf<Client, Parent, Model, Name>, Made<Query>>
>

/** `Parameters<typeof resolveAssoc>` reads the last overload, and finds nothing in a generic one. This cannot be called. */
interface Described<Client, Name, Extra> {
  (
    this: never,
    name: Name,
    options?: ResolverOptions<None, ModelName<Client>, Untyped, Untyped> & Extra,
  ): Resolver<object, Untyped, Untyped, unknown>
}

/** Only a list can be counted. */
type NameFor<P, Name, Value> = Value extends number ? ListPath<P, Name> : Path<P, Name>

interface Summary<Client, Value> {
  <
    Name extends string,
    Model extends ModelName<Client> = never,
    Args = Untyped,
    Context = Untyped,
    Parent = object,
    Result = unknown,
  >(
    name: NameFor<Owners<Client, Parent, Model>, Name, Value>,
    options: SummaryOptions<Client, Parent, Model, Name, Args, Context> &
      Mapping<Value, Parent, Args, Context, Result>,
  ): Resolver<Parent, Args, Context, Awaited<Result>>
  <
    Name extends string,
    Model extends ModelName<Client> = never,
    Args = Untyped,
    Context = Untyped,
    Parent = object,
  >(
    name: NameFor<Owners<Client, Parent, Model>, Name, Value>,
    options?: SummaryOptions<Client, Parent, Model, Name, Args, Context>,
  ): Resolver<Parent, Args, Context, Value>
}

export interface TypedResolvers<Client> {
  assocSchema: SchemaWiring<ModelName<Client>>

  resolveAssoc: {
    <
      Name extends string,
      Model extends ModelName<Client> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      One extends boolean = false,
      Parent = object,
      Result = unknown,
    >(
      name: Path<Owners<Client, Parent, Model>, Name>,
      options: RowsOptions<Client, Parent, Model, Name, Query, Args, Context> &
        Pruning &
        OneRow<One> &
        Mapping<
          Related<Client, First<EndOf<Client, Parent, Model, Name>, One>, Made<Query>>,
          Parent,
          Args,
          Context,
          Result
        >,
    ): Resolver<Parent, Args, Context, Awaited<Result>>
    <
      Name extends string,
      Model extends ModelName<Client> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      One extends boolean = false,
      Parent = object,
    >(
      name: Path<Owners<Client, Parent, Model>, Name>,
      options?: RowsOptions<Client, Parent, Model, Name, Query, Args, Context> & Pruning & OneRow<One>,
    ): RowsResolver<
      Client,
      Parent,
      First<EndOf<Client, Parent, Model, Name>, One>,
      Made<Query>,
      Args,
      Context
    >
  } & Described<Client, RelationName<Models<Client>>, Pruning>

  resolveCount: Summary<Client, number> & Described<Client, ListName<Models<Client>>, unknown>
  resolveExists: Summary<Client, boolean> & Described<Client, RelationName<Models<Client>>, unknown>

  resolveConnection: {
    <
      Name extends string,
      Model extends ModelName<Client> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      Parent = object,
      Result = unknown,
    >(
      name: Path<Owners<Client, Parent, Model>, Name>,
      options: RowsOptions<Client, Parent, Model, Name, Query, Args, Context> &
        PageSizes &
        Mapping<PageOf<Client, Parent, Model, Name, Query>, Parent, Args, Context, Result>,
    ): Resolver<Parent, Args, Context, Awaited<Result>>
    <
      Name extends string,
      Model extends ModelName<Client> = never,
      Query = None,
      Args = Untyped,
      Context = Untyped,
      Parent = object,
    >(
      name: Path<Owners<Client, Parent, Model>, Name>,
      options?: RowsOptions<Client, Parent, Model, Name, Query, Args, Context> & PageSizes,
    ): Resolver<Parent, Args, Context, PageOf<Client, Parent, Model, Name, Query>>
  } & Described<Client, RelationName<Models<Client>>, PageSizes>

  resolveReference: {
    <Model extends ModelName<Client>, Query = None, Context = Untyped, Reference = object, Result = unknown>(
      model: Model,
      options: ReferenceOptions<QueryOf<Client, Named<Client, Model>, Query>, Untyped, Context> &
        Mapping<Row<Client, Named<Client, Model>, Made<Query>> | null, Reference, Untyped, Context, Result>,
    ): ReferenceResolver<Reference, Context, Awaited<Result>>
    <Model extends ModelName<Client>, Query = None, Context = Untyped>(
      model: Model,
      options?: ReferenceOptions<QueryOf<Client, Named<Client, Model>, Query>, Untyped, Context>,
    ): ReferenceResolver<object, Context, Row<Client, Named<Client, Model>, Made<Query>> | null>
  }
}
