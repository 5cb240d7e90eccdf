// The loaders' signatures when a client's type is known. `Bound` is the client from `Register` or `createAssoc`, or
// `unknown`. `Own` is the client in a call's options. Each loader has one signature for all forms of its arguments,
// since TypeScript 7 prints only the last overload's error.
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
import type { OrWidened, Widening } from './widened.js'

export type None = Record<never, never>
export type Input = object | null | undefined

/** Refuses an array, the only kind of object that has this property. The error shows the property's text. */
interface NotAList {
  readonly [Symbol.unscopables]?: 'For a list of records, use preloadAssoc'
}

/**
 * The callback's result, or `Value` if there is no callback. The indexed access keeps the compiler from inferring
 * `Result` from the type that the caller expects.
 */
type Mapped<Result, Value> = [Result] extends [never]
  ? Value
  : Awaited<[Result][Result extends unknown ? 0 : never]>

type Parents<Bound, Own, Parent, Model> = Candidates<ClientOf<Bound, Own>, Parent, Model>
type LinkOf<Bound, Own, Parent, Model, Name> = Link<Parents<Bound, Own, Parent, Model>, Name>
type LoaderEnd<Bound, Own, Parent, Model, Name> = End<Parents<Bound, Own, Parent, Model>, Name>

// Here and in `ObjectSpec`, `Exactly` is intersected with its shape so that editors offer the names not yet written.
export type QueryOf<Bound, Own, L, Query> =
  | (Exactly<Query, Arguments<ClientOf<Bound, Own>, L>> & Arguments<ClientOf<Bound, Own>, L>)
  | Widening<Bound, Arguments<ClientOf<Bound, Own>, L>, Query>

/** The `preloadOpts` of a count, an existence check or an aggregate. These arguments do not affect the result's type. */
export type SummaryQueryOf<Bound, Own, L, Query> = OrWidened<Bound, Arguments<ClientOf<Bound, Own>, L>, Query>

/**
 * The spec of a preload: a name, a list of names or an object. During completion, `Spec` is its whole constraint, so
 * `Exclude` keeps editors from offering a string's methods in an object.
 */
type SpecOf<Bound, Client, P, Spec> = [Spec] extends [string]
  ? (Spec & RelationName<P>) | RelationName<P>
  : [Spec] extends [readonly unknown[]]
    ? readonly RelationName<P>[]
    : ObjectSpec<Bound, Include<Client, P>, Exclude<Spec, string | readonly unknown[]>>
/** A conditional and not a union, with which the error for a typo would blame a widened value beside the typo. */
type ObjectSpec<Bound, Shape, Spec> = [Widening<Bound, Shape, Spec>] extends [never]
  ? Exactly<Spec, Shape> & Shape
  : Widening<Bound, Shape, Spec>
/** A spec in the form of Prisma's `include`. */
type AsInclude<Spec> = [Spec] extends [string]
  ? Record<Spec, true>
  : [Spec] extends [readonly (infer Name extends string)[]]
    ? Record<Name, true>
    : Spec
type PathOptions<Bound, Own, Parent, Model, Name, Query, Steps> = LoadOptions<
  Query,
  Model,
  ClientOption<Bound, Own>
> & {
  /** Filters for the earlier steps of a path, by name. */
  through?: OrWidened<Bound, Through<ClientOf<Bound, Own>, Parents<Bound, Own, Parent, Model>, Name>, Steps>
}
type RowsOptions<Bound, Own, Parent, Model, Name, Query, One, Steps> = PathOptions<
  Bound,
  Own,
  Parent,
  Model,
  Name,
  QueryOf<Bound, Own, LoaderEnd<Bound, Own, Parent, Model, Name>, Query>,
  Steps
> &
  OneRow<One>
type LoadedRows<Bound, Own, Parent, Model, Name, Query, One> = Related<
  ClientOf<Bound, Own>,
  First<LoaderEnd<Bound, Own, Parent, Model, Name>, One>,
  Query
>

type PreloadSpec<Bound, Own, Given, Model, Spec> = SpecOf<
  Bound,
  ClientOf<Bound, Own>,
  Parents<Bound, Own, RecordsOf<Given>, Model>,
  Spec
>
type PreloadOptions<Bound, Own, Given, Model, Spec, Query> = LoadOptions<
  QueryOf<Bound, Own, LinkOf<Bound, Own, RecordsOf<Given>, Model, keyof AsInclude<Spec>>, Query>,
  Model,
  ClientOption<Bound, Own>
>
type KeyColumns<Bound, Own, Model> = ColumnValues<Named<ClientOf<Bound, Own>, Model>>
type KeyOptions<Bound, Own, Model, Query> = LookupOptions<
  QueryOf<Bound, Own, Named<ClientOf<Bound, Own>, Model>, Query>,
  ClientOption<Bound, Own>
>

interface Summary<Bound, Result> {
  /**
   * Counts a record's related rows (`countAssoc`), or tells whether there is one (`existsAssoc`). Calls in the
   * same tick share one query.
   *
   * @example
   * const published = await countAssoc(user, 'posts', { preloadOpts: { where: { published: true } } })
   * const isDiscussed = await existsAssoc(post, 'comments')
   */
  <
    Parent extends object,
    Name extends string,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Own extends AnyClient = AnyClient,
    const Query = None,
    const Steps = never,
  >(
    record: Parent & NotAList,
    name: Path<Parents<Bound, Own, Parent, Model>, Name>,
    options?: PathOptions<
      Bound,
      Own,
      Parent,
      Model,
      Name,
      SummaryQueryOf<Bound, Own, LoaderEnd<Bound, Own, Parent, Model, Name>, Query>,
      Steps
    >,
  ): Promise<Result>
}

export interface TypedLoaders<Bound> {
  /**
   * Loads one relation of a record: the row, `null` or the list. Loads in the same tick share one query.
   *
   * @example
   * const authors = await Promise.all(posts.map((post) => loadAssoc(post, 'user')))
   */
  loadAssoc<
    Parent extends object,
    Name extends string,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Query = None,
    One extends boolean = false,
    Result = never,
    Own extends AnyClient = AnyClient,
    const Steps = never,
  >(
    this: void,
    record: Parent & NotAList,
    name: Path<Parents<Bound, Own, Parent, Model>, Name>,
    callbackOrOptions?:
      | ((related: LoadedRows<Bound, Own, Parent, Model, Name, Query, One>) => Result)
      | RowsOptions<Bound, Own, Parent, Model, Name, Query, One, Steps>,
    options?: RowsOptions<Bound, Own, Parent, Model, Name, Query, One, Steps>,
  ): Promise<Mapped<Result, LoadedRows<Bound, Own, Parent, Model, Name, Query, One>>>

  /**
   * Gives copies of records with relations attached, loaded level by level.
   *
   * @example
   * const full = await preloadAssoc(posts, { user: true, comments: { take: 3, include: { user: true } } })
   */
  preloadAssoc<
    Given extends Input,
    const Spec extends string | readonly string[] | object,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Query = None,
    Result = never,
    Own extends AnyClient = AnyClient,
  >(
    this: void,
    records: Given,
    // The second arm accepts a name whose type is a type parameter of the caller's own function.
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

  /**
   * Gives what Prisma's `aggregate` would for a record's related rows. Calls in the same tick share one query.
   *
   * @example
   * const { _sum } = await aggregateAssoc(user, 'posts', { _sum: { likes: true } })
   */
  aggregateAssoc<
    Parent extends object,
    Name extends RelationName<Parents<Bound, Own, Parent, Model>>,
    Wanted,
    Model extends ModelName<ClientOf<Bound, Own>> = never,
    Own extends AnyClient = AnyClient,
    const Query = None,
  >(
    this: void,
    record: Parent & NotAList,
    name: Name,
    aggregates:
      | Exactly<Wanted, AggregateArguments<ClientOf<Bound, Own>, LinkOf<Bound, Own, Parent, Model, Name>>>
      | Widening<
          Bound,
          AggregateArguments<ClientOf<Bound, Own>, LinkOf<Bound, Own, Parent, Model, Name>>,
          Wanted
        >,
    options?: LoadOptions<
      SummaryQueryOf<Bound, Own, LinkOf<Bound, Own, Parent, Model, Name>, Query>,
      Model,
      ClientOption<Bound, Own>
    >,
  ): Promise<Aggregated<ClientOf<Bound, Own>, LinkOf<Bound, Own, Parent, Model, Name>, Wanted>>

  /**
   * Loads the row with an id or unique key, or `null`. Loads in the same tick share one query.
   *
   * @example
   * const editor = await loadBy('User', { email: post.editorEmail })
   */
  loadBy<
    Model extends ModelName<ClientOf<Bound, Own>>,
    Query = None,
    Own extends AnyClient = AnyClient,
    Key = never,
  >(
    this: void,
    model: Model,
    key: OrWidened<Bound, KeyColumns<Bound, Own, Model> & UniqueKey<ClientOf<Bound, Own>, Model>, Key>,
    options?: KeyOptions<Bound, Own, Model, Query>,
  ): Promise<Row<ClientOf<Bound, Own>, Named<ClientOf<Bound, Own>, Model>, Query> | null>

  /**
   * Loads the rows whose columns have these values. Loads in the same tick share one query.
   *
   * @example
   * const drafts = await loadManyBy('Post', { userId: user.id, published: false })
   */
  loadManyBy<
    Model extends ModelName<ClientOf<Bound, Own>>,
    Query = None,
    One extends boolean = false,
    Own extends AnyClient = AnyClient,
    Key = never,
  >(
    this: void,
    model: Model,
    key: OrWidened<Bound, KeyColumns<Bound, Own, Model>, Key>,
    options?: KeyOptions<Bound, Own, Model, Query> & OneRow<One>,
  ): Promise<Related<ClientOf<Bound, Own>, First<Named<ClientOf<Bound, Own>, Model>[], One>, Query>>
}
