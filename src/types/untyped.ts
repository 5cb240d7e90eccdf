// The functions' signatures when no client's type is known. `Own` is the client in a call's options.
import type { Models } from './models.js'
import type {
  AnyClient,
  Joining,
  LoadOptions,
  LookupOptions,
  Mapping,
  OneRow,
  PageSizes,
  PerField,
  Pruning,
  ReferenceOptions,
  ResolverOptions,
  RootOptions,
  RootPageOptions,
  SchemaWiring,
} from './options.js'
import type { Connection, ReferenceResolver, Resolver, Untyped } from './resolver.js'
import type { Input, None } from './typed-loaders.js'
import type { KeepLiterals } from './widened.js'

/** The type that `JSON.parse` returns, which the compiler lets be used as anything. */
type Unchecked = ReturnType<typeof JSON.parse>

/**
 * A row that no client's type describes. Its fields can be used as anything.
 *
 * @example
 * const user: UntypedRow = await loadAssoc(post, 'user')
 */
export interface UntypedRow {
  [field: string]: Unchecked
}

/**
 * A relation that no client's type describes, which can be used as a row or as a list.
 *
 * @example
 * const comments: UntypedRelation = await loadAssoc(post, 'comments')
 */
export interface UntypedRelation extends ListLike<Unchecked>, UntypedRow {}

/**
 * Assignable to an array, but not a subtype of an array, since one member is unchecked. A subtype would narrow to
 * `never` where `Array.isArray` is false.
 */
interface ListLike<Item> extends Omit<Item[], typeof Symbol.unscopables> {
  readonly [Symbol.unscopables]: Unchecked
}

/**
 * Refuses a generated client, so that the call reaches the typed signatures. If `Name` is `string`, the typed
 * signatures could not check the name, so any client is accepted.
 */
interface UnlessTyped<Own, Name> {
  client?: string extends Name
    ? unknown
    : unknown extends Own
      ? unknown
      : [Models<Own>] extends [never]
        ? unknown
        : never
}

type LooseQuery = Partial<
  Record<
    | 'where'
    | 'orderBy'
    | 'select'
    | 'include'
    | 'omit'
    | 'take'
    | 'skip'
    | 'cursor'
    | 'distinct'
    | 'cacheStrategy',
    KeepLiterals
  >
>
/**
 * `Model` is inferred only to tell a literal from a `string`. The second arm accepts any model if `Model` is not
 * inferred.
 */
type LooseModel<Model> = Model | (string & None)
type LooseOptions<Own, Name, Model> = LoadOptions<LooseQuery, LooseModel<Model>, Own> &
  UnlessTyped<Own, Name | Model>
type LooseKeyOptions<Own, Name> = LookupOptions<LooseQuery, Own> & UnlessTyped<Own, Name>
type LooseThrough = Record<string, { where?: KeepLiterals } | undefined>
type LoosePathOptions<Own, Name, Model> = LooseOptions<Own, Name, Model> & { through?: LooseThrough }
type LooseResolverOptions<Args, Context, Own, Name, Model> = ResolverOptions<
  LooseQuery,
  LooseModel<Model>,
  Args,
  Context,
  Own
> &
  UnlessTyped<Own, Name | Model> & { through?: PerField<LooseThrough, Args, Context> }

/** `Result` is inferred from the resolver's place in a resolver map. */
interface LooseResolver<Extra, Value, Default> {
  /**
   * Makes a GraphQL resolver for a relation (`resolveAssoc`), or for a Relay connection over a relation
   * (`resolveConnection`). All the field's parents in an execution share one query.
   *
   * @example
   * const User = { posts: resolveAssoc('posts', { preloadOpts: (args) => ({ take: args.first }) }) }
   * const Tag = { feed: resolveConnection('posts', { preloadOpts: { orderBy: { id: 'desc' } } }) }
   */
  <
    Args = Untyped,
    Context = Untyped,
    Result = unknown,
    Given = Value,
    Parent = UntypedRow,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    name: Name,
    options: LooseResolverOptions<Args, Context, Own, Name, Model> &
      Extra &
      Mapping<Given, Parent, Args, Context, Result | Promise<Result>>,
  ): Resolver<Parent | object, Args, Context, Result>
  <
    Args = Untyped,
    Context = Untyped,
    Result = Default,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    name: Name,
    options?: LooseResolverOptions<Args, Context, Own, Name, Model> & Extra,
  ): Resolver<object, Args, Context, Result>
}

interface LooseRoot<Extra, Value, Default> {
  /**
   * Makes a GraphQL resolver that ignores its parent, and gives a model's rows as a list (`resolveRoot`) or as a
   * Relay connection (`resolveRootConnection`).
   *
   * @example
   * const Query = { posts: resolveRoot('Post', { preloadOpts: (args) => ({ take: args.first }) }) }
   * const feed = resolveRootConnection('Post', { preloadOpts: { orderBy: { id: 'desc' } } })
   */
  <
    Args = Untyped,
    Context = Untyped,
    Result = unknown,
    Given = Value,
    Parent = unknown,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
  >(
    model: Name,
    options: RootOptions<LooseQuery, Args, Context, Own> &
      UnlessTyped<Own, Name> &
      Extra &
      Mapping<Given, Parent, Args, Context, Result | Promise<Result>>,
  ): Resolver<Parent, Args, Context, Result>
  <
    Args = Untyped,
    Context = Untyped,
    Result = Default,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
  >(
    model: Name,
    options?: RootOptions<LooseQuery, Args, Context, Own> & UnlessTyped<Own, Name> & Extra,
  ): Resolver<unknown, Args, Context, Result>
}

interface LooseSummary<Value> {
  /**
   * Makes a GraphQL resolver for the number of related rows (`resolveCount`), or for whether there is one
   * (`resolveExists`).
   *
   * @example
   * const Post = { commentCount: resolveCount('comments') }
   * const User = { isAuthor: resolveExists('posts') }
   */
  <
    Args = Untyped,
    Context = Untyped,
    Result = unknown,
    Parent = UntypedRow,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    name: Name,
    options: LooseResolverOptions<Args, Context, Own, Name, Model> &
      Mapping<Value, Parent, Args, Context, Result | Promise<Result>>,
  ): Resolver<Parent | object, Args, Context, Result>
  <
    Args = Untyped,
    Context = Untyped,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    name: Name,
    options?: LooseResolverOptions<Args, Context, Own, Name, Model>,
  ): Resolver<object, Args, Context, Value>
}

type LooseSpec = string | readonly string[] | Record<string, unknown>
type NamesIn<Spec> = Spec extends string ? Spec : Spec extends readonly (infer Name)[] ? Name : keyof Spec

/** The relations that a spec names, at any depth. */
type LooseRelations<Spec> =
  string extends NamesIn<Spec>
    ? unknown
    : { [Name in NamesIn<Spec> & string]: LooseRelation<Name extends keyof Spec ? Spec[Name] : true> }
type LooseRelation<Args> = Args extends { include: infer Nested extends object }
  ? RowOrList<LooseRelations<Nested> & UntypedRow>
  : UntypedRelation
/** `Array.isArray` narrows this type to the first arm if true, and to the second if false. */
type RowOrList<Item> = (Item[] & Item) | (ListLike<Item> & Item)
type LoosePreloaded<Given, Spec> = Given extends readonly (infer Item)[]
  ? LoosePreloaded<Item, Spec>[]
  : Given extends object
    ? Given & LooseRelations<Spec> & UntypedRow
    : Given

// `Assoc` takes its members' hover text from this interface. In a call, editors show the text of the first signature.
export interface UntypedAssoc {
  /**
   * Gives a copy of a schema in which each field that is named after a relation, and has no resolver, loads that
   * relation.
   *
   * @example
   * const schema = assocSchema(makeExecutableSchema({ typeDefs, resolvers: { Query } }))
   */
  assocSchema: SchemaWiring<string>

  /**
   * Makes a GraphQL resolver for a relation. All the field's parents in an execution share one query.
   *
   * @example
   * const User = { posts: resolveAssoc('posts', { preloadOpts: (args) => ({ take: args.first }) }) }
   */
  resolveAssoc: LooseResolver<Pruning & Joining & OneRow<boolean>, UntypedRelation, unknown>

  /**
   * Makes a GraphQL resolver for the number of related rows.
   *
   * @example
   * const Post = { commentCount: resolveCount('comments') }
   */
  resolveCount: LooseSummary<number>

  /**
   * Makes a GraphQL resolver for whether there is a related row.
   *
   * @example
   * const User = { isAuthor: resolveExists('posts') }
   */
  resolveExists: LooseSummary<boolean>

  /**
   * Makes a GraphQL resolver for a Relay connection, which reads `first`, `after`, `last` and `before`.
   *
   * @example
   * const Tag = { feed: resolveConnection('posts', { preloadOpts: { orderBy: { id: 'desc' } } }) }
   */
  resolveConnection: LooseResolver<PageSizes, Connection<UntypedRow>, Connection<UntypedRow>>

  /**
   * Makes a GraphQL resolver that ignores its parent, and gives the model's `findMany(preloadOpts)`.
   *
   * @example
   * const Query = { posts: resolveRoot('Post', { preloadOpts: (args) => ({ take: args.first }) }) }
   */
  resolveRoot: LooseRoot<OneRow<boolean>, UntypedRelation, unknown>

  /**
   * Makes a GraphQL resolver for a Relay connection over a model's rows.
   *
   * @example
   * const feed = resolveRootConnection('Post', { preloadOpts: { orderBy: { id: 'desc' } } })
   */
  resolveRootConnection: LooseRoot<RootPageOptions, Connection<UntypedRow>, Connection<UntypedRow>>

  /**
   * Makes a federation resolver that loads an entity by the unique key in its reference.
   *
   * @example
   * const User = { __resolveReference: resolveReference('User') }
   */
  resolveReference<
    Context = Untyped,
    Result = UntypedRow | null,
    Given = UntypedRow | null,
    Reference = object,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
  >(
    this: void,
    model: Name,
    options?: ReferenceOptions<LooseQuery, Untyped, Context, Own> &
      UnlessTyped<Own, Name> &
      Partial<Mapping<Given, Reference, Untyped, Context, Result | Promise<Result>>>,
  ): ReferenceResolver<Reference, Context, Result>

  /**
   * Loads one relation of a record: the row, `null` or the list. Loads in the same tick share one query.
   *
   * @example
   * const authors = await Promise.all(posts.map((post) => loadAssoc(post, 'user')))
   */
  loadAssoc<
    Result,
    Value = UntypedRelation,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    this: void,
    record: object,
    name: Name,
    callback: (related: Value) => Result,
    options?: LoosePathOptions<Own, Name, Model> & OneRow<boolean>,
  ): Promise<Awaited<Result>>
  loadAssoc<
    Value = UntypedRelation,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    this: void,
    record: object,
    name: Name,
    options?: LoosePathOptions<Own, Name, Model> & OneRow<boolean>,
  ): Promise<Value>

  /**
   * Gives copies of records with relations attached, loaded level by level.
   *
   * @example
   * const full = await preloadAssoc(posts, { user: true, comments: { take: 3, include: { user: true } } })
   */
  preloadAssoc<
    Given extends Input,
    Result,
    const Spec extends LooseSpec = LooseSpec,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    this: void,
    records: Given,
    spec: Spec,
    callback: (preloaded: LoosePreloaded<Given, Spec>) => Result,
    options?: LooseOptions<Own, NamesIn<Spec>, Model>,
  ): Promise<Awaited<Result>>
  preloadAssoc<
    Given extends Input,
    const Spec extends LooseSpec = LooseSpec,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    this: void,
    records: Given,
    spec: Spec,
    options?: LooseOptions<Own, NamesIn<Spec>, Model>,
  ): Promise<LoosePreloaded<Given, Spec>>

  /**
   * Counts a record's related rows. Calls in the same tick share one query.
   *
   * @example
   * const published = await countAssoc(user, 'posts', { preloadOpts: { where: { published: true } } })
   */
  countAssoc<Name extends string = string, Own extends AnyClient = AnyClient, Model extends string = never>(
    this: void,
    record: object,
    name: Name,
    options?: LoosePathOptions<Own, Name, Model>,
  ): Promise<number>

  /**
   * Tells whether a record has a related row. Calls in the same tick share one query.
   *
   * @example
   * const isDiscussed = await existsAssoc(post, 'comments')
   */
  existsAssoc<Name extends string = string, Own extends AnyClient = AnyClient, Model extends string = never>(
    this: void,
    record: object,
    name: Name,
    options?: LoosePathOptions<Own, Name, Model>,
  ): Promise<boolean>

  /**
   * Loads the row with an id or unique key, or `null`. Loads in the same tick share one query.
   *
   * @example
   * const editor = await loadBy('User', { email: post.editorEmail })
   */
  loadBy<Value = UntypedRow | null, Name extends string = string, Own extends AnyClient = AnyClient>(
    this: void,
    model: Name,
    key: object,
    options?: LooseKeyOptions<Own, Name>,
  ): Promise<Value>

  /**
   * Loads the rows whose columns have these values. Loads in the same tick share one query.
   *
   * @example
   * const drafts = await loadManyBy('Post', { userId: user.id, published: false })
   */
  loadManyBy<Value = UntypedRow | null, Name extends string = string, Own extends AnyClient = AnyClient>(
    this: void,
    model: Name,
    key: object,
    options: LooseKeyOptions<Own, Name> & { one: true },
  ): Promise<Value>
  loadManyBy<Value = UntypedRow[], Name extends string = string, Own extends AnyClient = AnyClient>(
    this: void,
    model: Name,
    key: object,
    options?: LooseKeyOptions<Own, Name> & OneRow<boolean>,
  ): Promise<Value>

  /**
   * Gives what Prisma's `aggregate` would for a record's related rows. Calls in the same tick share one query.
   *
   * @example
   * const { _sum } = await aggregateAssoc(user, 'posts', { _sum: { likes: true } })
   */
  aggregateAssoc<
    Value = UntypedRow,
    Name extends string = string,
    Own extends AnyClient = AnyClient,
    Model extends string = never,
  >(
    this: void,
    record: object,
    name: Name,
    aggregates: object,
    options?: LooseOptions<Own, Name, Model>,
  ): Promise<Value>
}
