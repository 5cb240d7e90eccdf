// The public types. They are read from the type of the user's client, so none is imported from Prisma or GraphQL.
// Several pass a model through `infer`, which makes TypeScript wait until the call has named it. TypeScript would
// otherwise work out the collections of all models at once, which takes minutes.

/** What is read from the type of a Prisma 8 client. */
export interface Prisma8Client {
  readonly orm: object
  readonly contract: { readonly domain: { readonly namespaces: object } }
}

/**
 * The options of `createAssoc`.
 *
 * @example
 * createAssoc({ client: db, scope: () => storage.getStore()?.tenantId })
 */
export interface Prisma8Config<Db> {
  client: Db
  /** Loads share a query only if this gives equal values. Without it, they must have the same async context. */
  scope?: () => unknown
  /** At most this many parents in one query. */
  maxBatchSize?: number
}

/** `Value[Name]`, or `never` if there is no such member. */
type MemberOf<Value, Name> = Name extends keyof Value ? Value[Name] : never

/** The names of a model, as a namespace and a model in it. */
type ModelPlace = readonly [namespace: string, model: string]

type NamespacesOf<Db> = MemberOf<MemberOf<MemberOf<Db, 'contract'>, 'domain'>, 'namespaces'>
type ModelsIn<Db, Namespace> = MemberOf<MemberOf<NamespacesOf<Db>, Namespace>, 'models'>
type Definition<Db, Place extends ModelPlace> = MemberOf<ModelsIn<Db, Place[0]>, Place[1]>

type AllPlaces<Db> = {
  [Namespace in keyof NamespacesOf<Db> & string]: {
    [Name in keyof ModelsIn<Db, Namespace> & string]: [Namespace, Name]
  }[keyof ModelsIn<Db, Namespace> & string]
}[keyof NamespacesOf<Db> & string]

/** `Post` and `public.Post`. */
type NamesOf<Place> = Place extends ModelPlace ? Place[1] | `${Place[0]}.${Place[1]}` : never

type PlaceNamed<Db, Name> = Extract<
  AllPlaces<Db>,
  Name extends `${infer Namespace}.${infer Model}` ? [Namespace, Model] : [string, Name]
>

/** The model that a relation's `to` or a variant's `base` refers to. Its namespace is a branded string. */
type Referred<Db, Reference> = {
  [Namespace in keyof NamespacesOf<Db> & string]: Reference extends {
    namespace: Namespace
    model: infer Name extends string
  }
    ? [Namespace, Name]
    : never
}[keyof NamespacesOf<Db> & string]

/** `never` for a model that is no variant. */
type BaseOf<Db, Place extends ModelPlace> = Referred<Db, MemberOf<Definition<Db, Place>, 'base'>>

type OwnRelations<Db, Place extends ModelPlace> = MemberOf<Definition<Db, Place>, 'relations'>

/** A model with no relations has a record of `never`, whose keys would be all strings. */
type DeclaredNames<Relations> = string extends keyof Relations ? never : keyof Relations & string

/** A variant has its base's relations too. */
type RelationNamesAt<Db, Place extends ModelPlace> =
  | DeclaredNames<OwnRelations<Db, Place>>
  | ([BaseOf<Db, Place>] extends [never] ? never : DeclaredNames<OwnRelations<Db, BaseOf<Db, Place>>>)

type RelationAt<Db, Place extends ModelPlace, Name> =
  Name extends DeclaredNames<OwnRelations<Db, Place>>
    ? MemberOf<OwnRelations<Db, Place>, Name>
    : MemberOf<OwnRelations<Db, BaseOf<Db, Place>>, Name>

/** `Post.user` and `public.Post.user`, for every relation. */
type QualifiedName<Db, Place = AllPlaces<Db>> = Place extends ModelPlace
  ? `${NamesOf<Place>}.${RelationNamesAt<Db, Place>}`
  : never

type SplitName<Name> = Name extends `${infer Namespace}.${infer Model}.${infer Relation}`
  ? [`${Namespace}.${Model}`, Relation]
  : Name extends `${infer Model}.${infer Relation}`
    ? [Model, Relation]
    : never

type ParentPlace<Db, Name> = PlaceNamed<Db, SplitName<Name>[0]>

/** After a typo, TypeScript tries all names at once, and would hang on the collections of all models. */
type RelationNamed<Db, Name> = [QualifiedName<Db>] extends [Name]
  ? never
  : RelationAt<Db, ParentPlace<Db, Name>, SplitName<Name>[1]>

type CollectionAt<Db, Place extends ModelPlace> = MemberOf<MemberOf<MemberOf<Db, 'orm'>, Place[0]>, Place[1]>

/** A variant is read through its base's collection, whose rows are a union of all variants. */
type SourceAt<Db, Place extends ModelPlace> = [BaseOf<Db, Place>] extends [never]
  ? CollectionAt<Db, Place>
  : VariantSteps<AccessorOf<CollectionAt<Db, Place>> & AccessorOf<CollectionAt<Db, BaseOf<Db, Place>>>> &
      CollectionAt<Db, BaseOf<Db, Place>>

/** No type can name the result of `variant(value)`, so the steps that know a variant's fields are declared here. */
interface VariantSteps<Accessor> {
  where(filter: (row: Accessor) => object): this
  orderBy(order: ((row: Accessor) => object) | readonly ((row: Accessor) => object)[]): this
}

type AccessorOf<Query> = Query extends { orderBy(order: infer Order): unknown }
  ? Order extends (row: infer Accessor, ...tools: never[]) => unknown
    ? Accessor
    : never
  : never

type RowIn<Query> = Query extends { first(): Promise<infer Row> } ? NonNullable<Row> : never

/** The rows of a query on a model. Of a base's rows, a variant has those with its discriminator. */
type RowAt<Db, Place extends ModelPlace, Query = SourceAt<Db, Place>> = [BaseOf<Db, Place>] extends [never]
  ? RowIn<Query>
  : OfVariant<RowIn<Query>, Definition<Db, BaseOf<Db, Place>>, Place[1]>

type OfVariant<Row, Base, Name> = Base extends {
  discriminator: { field: infer Field extends string }
  variants: infer Variants
}
  ? Exclude<Row, Record<Field, OtherValues<Variants, Name>>>
  : Row

type OtherValues<Variants, Name> = {
  [Value in keyof Variants]: Variants[Value] extends { model: Name } ? never : Value
}[keyof Variants]

type TargetPlace<Db, Relation> = Referred<Db, MemberOf<Relation, 'to'>>

/** The collection that `preloadOpts` is given. */
type TargetCollection<Db, Relation> = SourceAt<Db, TargetPlace<Db, Relation>>

/** Any record with the fields that hold the relation's key. */
type KeyHolder<Db, Place extends ModelPlace, Relation> = {
  readonly [Field in MemberOf<MemberOf<MemberOf<Relation, 'on'>, 'localFields'>, number> & string]: MemberOf<
    RowAt<Db, Place>,
    Field
  > | null
}

type ParentFor<Db, Name> = [ParentPlace<Db, Name>, RelationNamed<Db, Name>] extends [
  infer Place extends ModelPlace,
  infer Relation,
]
  ? KeyHolder<Db, Place, Relation>
  : never

/** What a relation loads. `Query` is what `preloadOpts` returned, or `never`. A filter may hide even a required row. */
type RelationValue<Db, Relation, Query> = [Query] extends [never]
  ? Shaped<
      Relation,
      RowAt<Db, TargetPlace<Db, Relation>>,
      Relation extends { nullable: false } ? never : null
    >
  : Shaped<Relation, RowAt<Db, TargetPlace<Db, Relation>, Query>, null>

type Shaped<Relation, Row, Missing> = Relation extends { cardinality: '1:N' | 'N:M' } ? Row[] : Row | Missing

type AnswerFor<Db, Name, Query> = RelationValue<Db, RelationNamed<Db, Name>, Query>

/** A collection that has not been run yet. */
interface Unsent {
  readonly prepared: unknown
}

type Connected<Db> = Pick<Db, 'orm' & keyof Db>

interface SharingOptions {
  /** Narrows the configured scope: a value, or a function that is called at each load. */
  scope?: unknown
  /** At most this many parents in one query. */
  maxBatchSize?: number
}

interface ClientOptions<Db> extends SharingOptions {
  /** Another client with the same contract, such as a transaction's. */
  client?: Connected<Db> | (() => Connected<Db>)
}

interface RefineOptions<Db, Name, Query> extends ClientOptions<Db> {
  /** Refines the related rows of each parent, as in Prisma's `include`. */
  preloadOpts?: (related: NoInfer<TargetCollection<Db, RelationNamed<Db, Name>>>) => Query
}

interface ContractFieldOptions<Db, Name, Query, Args, Context, Value, Result> extends SharingOptions {
  /** Another client with the same contract, or a function that finds it in the request's context. */
  client?: Connected<Db> | ((context: Context) => Connected<Db>)
  /** Refines the related rows of each parent. It runs for the field, not for each parent. */
  preloadOpts?: (
    related: NoInfer<TargetCollection<Db, RelationNamed<Db, Name>>>,
    args: Args,
    context: Context,
    info: unknown,
  ) => Query
  /** Maps each parent's value. It may return another load. */
  callback?: (
    value: Value,
    parent: ParentFor<Db, Name>,
    args: Args,
    context: Context,
    info: unknown,
  ) => Result
}

/** Arguments or a context with no type. Their fields can be read and passed on. */
type Unannotated = Record<string, never>

type AnyIfUnannotated<Value> = [Value, Unannotated] extends [Unannotated, Value] ? unknown : Value

type ResolverFor<Parent, Args, Context, Output> = (
  parent: Parent,
  args: AnyIfUnannotated<Args>,
  context: AnyIfUnannotated<Context>,
  info?: unknown,
) => Promise<Output>

/** What the callback returns, or the value if there is no callback. */
type AfterCallback<Value, Result> = [Result] extends [never] ? Value : Awaited<NoInfer<Result>>

type SpecObject<Db, Place extends ModelPlace> = {
  readonly [Name in RelationNamesAt<Db, Place>]?:
    boolean | ((related: TargetCollection<Db, RelationAt<Db, Place, Name>>) => Unsent)
}

type SpecFor<Db, Model> = [NamesOf<AllPlaces<Db>>] extends [Model]
  ? unknown
  : PlaceNamed<Db, Model> extends infer Place extends ModelPlace
    ? RelationNamesAt<Db, Place> | readonly RelationNamesAt<Db, Place>[] | SpecObject<Db, Place>
    : never

/** A name or a list of names, as the object that means the same. A list of unknown length may lack any name. */
type SpecAsObject<Spec> = Spec extends string
  ? Record<Spec, true>
  : Spec extends readonly (infer Name extends string)[]
    ? Record<Name, number extends Spec['length'] ? boolean : true>
    : Spec

type AddedFields<Db, Place extends ModelPlace, Spec> = {
  -readonly [Name in keyof Spec as Spec[Name] extends false | undefined ? never : Name]:
    | RelationValue<
        Db,
        RelationAt<Db, Place, Name>,
        Spec[Name] extends (related: never) => infer Query ? Query : never
      >
    | (false extends Spec[Name] ? undefined : never)
}

type WithAttached<Input, Added> = Input extends readonly (infer Item)[]
  ? WithAttached<Item, Added>[]
  : Input extends object
    ? Omit<Input, keyof Added> & Added
    : Input

type PreloadInput<Db, Model, Spec> = [PlaceNamed<Db, Model>, SpecAsObject<Spec>] extends [
  infer Place extends ModelPlace,
  infer Wanted,
]
  ? OneOrMany<
      KeyHolder<Db, Place, RelationAt<Db, Place, keyof AddedFields<Db, Place, Wanted>>> | null | undefined
    >
  : never

type OneOrMany<Item> = Item | readonly Item[]

type PreloadResult<Db, Model, Input, Spec> = [PlaceNamed<Db, Model>, SpecAsObject<Spec>] extends [
  infer Place extends ModelPlace,
  infer Wanted,
]
  ? WithAttached<Input, AddedFields<Db, Place, Wanted>>
  : never

/** Refuses a name that is no relation, even beside names that are. */
type NoStrangers<Db, Place extends ModelPlace, Spec> = Spec extends string | readonly unknown[]
  ? unknown
  : Record<Exclude<keyof Spec, RelationNamesAt<Db, Place>>, never>

/**
 * What `createAssoc` gives.
 *
 * @example
 * const assoc: Prisma8Assoc<typeof db> = createAssoc({ client: db })
 */
export interface Prisma8Assoc<Db> {
  /**
   * Loads a relation of one record. Loads that are made together share a query.
   *
   * @example
   * await loadAssoc(user, 'User.posts', { preloadOpts: (posts) => posts.orderBy((post) => post.id.desc()).limit(3) })
   */
  loadAssoc: {
    <Name extends QualifiedName<Db>, Result, Query extends Unsent = never>(
      record: NoInfer<ParentFor<Db, Name>>,
      name: Name,
      callback: (value: AnswerFor<Db, Name, Query>) => Result,
      options?: RefineOptions<Db, Name, Query>,
    ): Promise<Awaited<Result>>
    <Name extends QualifiedName<Db>, Query extends Unsent = never>(
      record: NoInfer<ParentFor<Db, Name>>,
      name: Name,
      options?: RefineOptions<Db, Name, Query>,
    ): Promise<AnswerFor<Db, Name, Query>>
  }

  /**
   * Counts the related rows of one record.
   *
   * @example
   * await countAssoc(user, 'User.posts', { preloadOpts: (posts) => posts.where({ deleted: false }) })
   */
  countAssoc: <Name extends QualifiedName<Db>>(
    record: NoInfer<ParentFor<Db, Name>>,
    name: Name,
    options?: RefineOptions<Db, Name, Unsent>,
  ) => Promise<number>

  /**
   * Gives copies of the records with relations attached, in the same order.
   *
   * @example
   * await preloadAssoc(users, { profile: true, posts: (posts) => posts.limit(3) }, { model: 'User' })
   */
  preloadAssoc: {
    <Model extends NamesOf<AllPlaces<Db>>, const Spec, Input extends PreloadInput<Db, Model, Spec>, Result>(
      records: Input,
      spec: Spec & NoInfer<SpecFor<Db, Model> & NoStrangers<Db, PlaceNamed<Db, Model>, Spec>>,
      callback: (records: PreloadResult<Db, Model, Input, Spec>) => Result,
      options: ClientOptions<Db> & { model: Model },
    ): Promise<Awaited<Result>>
    <Model extends NamesOf<AllPlaces<Db>>, const Spec, Input extends PreloadInput<Db, Model, Spec>>(
      records: Input,
      spec: Spec & NoInfer<SpecFor<Db, Model> & NoStrangers<Db, PlaceNamed<Db, Model>, Spec>>,
      options: ClientOptions<Db> & { model: Model },
    ): Promise<PreloadResult<Db, Model, Input, Spec>>
  }

  /**
   * A GraphQL resolver for a relation.
   *
   * @example
   * posts: resolveAssoc('User.posts', { preloadOpts: (posts, args: { first: number }) => posts.limit(args.first) })
   */
  resolveAssoc: <
    Name extends QualifiedName<Db>,
    Query extends Unsent = never,
    Args = Unannotated,
    Context = Unannotated,
    Result = never,
  >(
    name: Name,
    options?: ContractFieldOptions<Db, Name, Query, Args, Context, AnswerFor<Db, Name, Query>, Result>,
  ) => ResolverFor<
    NoInfer<ParentFor<Db, Name>>,
    Args,
    Context,
    AfterCallback<AnswerFor<Db, Name, Query>, Result>
  >

  /**
   * A GraphQL resolver for the number of related rows.
   *
   * @example
   * postCount: resolveCount('User.posts')
   */
  resolveCount: <Name extends QualifiedName<Db>, Args = Unannotated, Context = Unannotated, Result = never>(
    name: Name,
    options?: ContractFieldOptions<Db, Name, Unsent, Args, Context, number, Result>,
  ) => ResolverFor<NoInfer<ParentFor<Db, Name>>, Args, Context, AfterCallback<number, Result>>
}
