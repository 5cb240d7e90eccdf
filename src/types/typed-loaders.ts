// TypeScript 7 prints only the last overload's error, so a function's last signature takes every form of its arguments.
import type {
  AggregateArguments,
  Aggregated,
  Arguments,
  Candidates,
  ClientOf,
  ClientOption,
  ColumnValues,
  Exactly,
  Include,
  Link,
  ModelName,
  Named,
  Preloaded,
  RecordsOf,
  Related,
  RelationName,
  Row,
  UniqueKey,
} from './models.js'
import type { AnyClient, LoadOptions, LookupOptions, OneRow } from './options.js'
import type { End, First, Path, Through } from './paths.js'

export type None = Record<never, never>
export type Input = object | null | undefined

/** Of all objects, only arrays have this property. */
interface NotAList {
  readonly [Symbol.unscopables]?: 'For a list of records, use preloadAssoc'
}

/** What a callback gives, or else the value itself. The index keeps Result from being inferred where the call stands. */
type Mapped<Result, Value> = [Result] extends [never]
  ? Value
  : Awaited<[Result][Result extends unknown ? 0 : never]>

type Parents<Bound, Own, Parent, Model> = Candidates<ClientOf<Bound, Own>, Parent, Model>
type LinkOf<Bound, Own, Parent, Model, Name> = Link<Parents<Bound, Own, Parent, Model>, Name>
type LoaderEnd<Bound, Own, Parent, Model, Name> = End<Parents<Bound, Own, Parent, Model>, Name>

// Here and in SpecOf, the shape stands beside `Exactly` so that editors offer the names not yet written.
export type QueryOf<Client, L, Query> = Exactly<Query, Arguments<Client, L>> & Arguments<Client, L>

/** The first branch is for the compiler to see while Spec is open, so that it infers `false` and not `boolean`. */
type SpecOf<Client, P, Spec> = [Spec] extends [never]
  ? Flags
  : [Spec] extends [string]
    ? (Spec & RelationName<P>) | RelationName<P>
    : [Spec] extends [readonly unknown[]]
      ? readonly RelationName<P>[]
      : Exactly<Spec, Include<Client, P>> & Include<Client, P>
interface Flags {
  [name: string]: Flags | boolean
}
/** A spec in the form of Prisma's `include`. */
type AsInclude<Spec> = [Spec] extends [string]
  ? Record<Spec, true>
  : [Spec] extends [readonly (infer Name extends string)[]]
    ? Record<Name, true>
    : Spec
type PathOptions<Bound, Own, Parent, Model, Name, Query> = LoadOptions<
  Query,
  Model,
  ClientOption<Bound, Own>
> & {
  /** Filters for the earlier steps of a path, by name. */
  through?: Through<ClientOf<Bound, Own>, Parents<Bound, Own, Parent, Model>, Name>
}
type RowsOptions<Bound, Own, Parent, Model, Name, Query, One> = PathOptions<
  Bound,
  Own,
  Parent,
  Model,
  Name,
  QueryOf<ClientOf<Bound, Own>, LoaderEnd<Bound, Own, Parent, Model, Name>, Query>
> &
  OneRow<One>
type LoadedRows<Bound, Own, Parent, Model, Name, Query, One> = Related<
  ClientOf<Bound, Own>,
  First<LoaderEnd<Bound, Own, Parent, Model, Name>, One>,
  Query
>

type PreloadSpec<Bound, Own, Given, Model, Spec> = SpecOf<
  ClientOf<Bound, Own>,
  Parents<Bound, Own, RecordsOf<Given>, Model>,
  Spec
>
type PreloadOptions<Bound, Own, Given, Model, Spec, Query> = LoadOptions<
  QueryOf<ClientOf<Bound, Own>, LinkOf<Bound, Own, RecordsOf<Given>, Model, keyof AsInclude<Spec>>, Query>,
  Model,
  ClientOption<Bound, Own>
>
type KeyOptions<Bound, Own, Model, Query> = LookupOptions<
  QueryOf<ClientOf<Bound, Own>, Named<ClientOf<Bound, Own>, Model>, Query>,
  ClientOption<Bound, Own>
>

interface Summary<Bound, Result> {
  <
    Parent extends object,
    Name extends string,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Own extends AnyClient = AnyClient,
  >(
    record: Parent & NotAList,
    name: Path<Parents<Bound, Own, Parent, Model>, Name>,
    options?: PathOptions<
      Bound,
      Own,
      Parent,
      Model,
      Name,
      Arguments<ClientOf<Bound, Own>, LoaderEnd<Bound, Own, Parent, Model, Name>>
    >,
  ): Promise<Result>
}

export interface TypedLoaders<Bound> {
  loadAssoc<
    Parent extends object,
    Name extends string,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Query = None,
    One extends boolean = false,
    Result = never,
    Own extends AnyClient = AnyClient,
  >(
    this: void,
    record: Parent & NotAList,
    name: Path<Parents<Bound, Own, Parent, Model>, Name>,
    callbackOrOptions?:
      | ((related: LoadedRows<Bound, Own, Parent, Model, Name, Query, One>) => Result)
      | RowsOptions<Bound, Own, Parent, Model, Name, Query, One>,
    options?: RowsOptions<Bound, Own, Parent, Model, Name, Query, One>,
  ): Promise<Mapped<Result, LoadedRows<Bound, Own, Parent, Model, Name, Query, One>>>

  preloadAssoc<
    Given extends Input,
    Spec extends string | readonly string[] | object,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Query = None,
    Result = never,
    Own extends AnyClient = AnyClient,
  >(
    this: void,
    records: Given,
    // The second arm is for a name that a helper passes on with a type parameter.
    spec:
      | PreloadSpec<Bound, Own, Given, Model, Spec>
      | RelationName<Parents<Bound, Own, RecordsOf<Given>, Model>>,
    callbackOrOptions?:
      | ((preloaded: Preloaded<ClientOf<Bound, Own>, Given, Model, AsInclude<Spec>, Query>) => Result)
      | PreloadOptions<Bound, Own, Given, Model, Spec, Query>,
    options?: PreloadOptions<Bound, Own, Given, Model, Spec, Query>,
  ): Promise<Mapped<Result, Preloaded<ClientOf<Bound, Own>, Given, Model, AsInclude<Spec>, Query>>>

  countAssoc: Summary<Bound, number>
  existsAssoc: Summary<Bound, boolean>

  aggregateAssoc<
    Parent extends object,
    Name extends RelationName<Parents<Bound, Own, Parent, Model>>,
    Wanted,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Own extends AnyClient = AnyClient,
  >(
    this: void,
    record: Parent & NotAList,
    name: Name,
    aggregates: Exactly<
      Wanted,
      AggregateArguments<ClientOf<Bound, Own>, LinkOf<Bound, Own, Parent, Model, Name>>
    >,
    options?: LoadOptions<
      Arguments<ClientOf<Bound, Own>, LinkOf<Bound, Own, Parent, Model, Name>>,
      Model,
      ClientOption<Bound, Own>
    >,
  ): Promise<Aggregated<ClientOf<Bound, Own>, LinkOf<Bound, Own, Parent, Model, Name>, Wanted>>

  loadBy<Model extends ModelName<ClientOf<Bound, Own>>, Query = None, Own extends AnyClient = AnyClient>(
    this: void,
    model: Model,
    key: ColumnValues<Named<ClientOf<Bound, Own>, Model>> & UniqueKey<ClientOf<Bound, Own>, Model>,
    options?: KeyOptions<Bound, Own, Model, Query>,
  ): Promise<Row<ClientOf<Bound, Own>, Named<ClientOf<Bound, Own>, Model>, Query> | null>

  loadManyBy<
    Model extends ModelName<ClientOf<Bound, Own>>,
    Query = None,
    One extends boolean = false,
    Own extends AnyClient = AnyClient,
  >(
    this: void,
    model: Model,
    key: ColumnValues<Named<ClientOf<Bound, Own>, Model>>,
    options?: KeyOptions<Bound, Own, Model, Query> & OneRow<One>,
  ): Promise<Related<ClientOf<Bound, Own>, First<Named<ClientOf<Bound, Own>, Model>[], One>, Query>>
}
