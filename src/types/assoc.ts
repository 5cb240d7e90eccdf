import type {
  AggregateArguments,
  Aggregated,
  Arguments,
  Candidates,
  Exactly,
  Include,
  Link,
  ModelName,
  Models,
  Named,
  Preloaded,
  RecordsOf,
  Related,
  RelationName,
  Row,
} from './models.js'
import type { LoadOptions, PageSizes, Pruning, ResolverOptions } from './options.js'
import type { Connection, Resolver, Untyped } from './resolver.js'

/**
 * Tells the top-level functions the type of your client.
 *
 * @example
 * declare module 'prisma-assoc' {
 *   interface Register {
 *     client: typeof prisma
 *   }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users merge their client into it
export interface Register {}

export type RegisteredClient = Register extends { client: infer Client } ? Client : unknown

/**
 * The relation functions, typed from a client. With no client type, they take any name.
 *
 * @example
 * const assoc: Assoc<typeof prisma> = createAssoc({ client: prisma })
 */
export type Assoc<Client = unknown> = { [Name in keyof UntypedAssoc]: AssocFunction<Client, Name> }

// The intersection adds nothing, but makes the type keep this name in the declarations that users emit.
/**
 * One of the relation functions, typed from a client.
 *
 * @example
 * const load: AssocFunction<typeof prisma, 'loadAssoc'> = createAssoc({ client: prisma }).loadAssoc
 */
export type AssocFunction<Client, Name extends keyof UntypedAssoc> = FunctionsFor<Client>[Name] & {
  readonly name: string
}

type FunctionsFor<Client> = unknown extends Client
  ? UntypedAssoc
  : [Models<Client>] extends [never]
    ? UntypedAssoc
    : TypedAssoc<Client>

type None = Record<never, never>
type Input = object | null | undefined
type Owners<Client, Model> = [Model] extends [never] ? Models<Client> : Named<Client, Model>
type LinkOf<Client, Parent, Model, Name> = Link<Candidates<Client, Parent, Model>, Name>
type NameOf<Client, Parent, Model> = RelationName<Candidates<Client, Parent, Model>>
// Here and in SpecOf, the shape stands beside `Exactly` so that editors offer the names not yet written.
type QueryOf<Client, L, Query> = Exactly<Query, Arguments<Client, L>> & Arguments<Client, L>
/** The first branch is for the compiler to see while Spec is open, so that it infers `false` and not `boolean`. */
type SpecOf<Client, Given, Model, Spec> = [Spec] extends [never]
  ? Flags
  : Exactly<Spec, Include<Client, Candidates<Client, RecordsOf<Given>, Model>>> &
      Include<Client, Candidates<Client, RecordsOf<Given>, Model>>
interface Flags {
  [name: string]: Flags | boolean
}
/** The compiler infers a `preloadOpts` function itself as the query, in place of what it returns. */
type Made<Query> = Query extends (...call: never) => infer Returned ? NonNullable<Returned> : Query

/** A Resolver whose result is worked out only when it is looked at, since a name may be on hundreds of models. */
type RowsResolver<Client, L, Query, Args, Context> = (
  ...call: Parameters<Resolver<object, Args, Context, unknown>>
) => Related<Client, L, Query> | Promise<Related<Client, L, Query>>

export interface TypedAssoc<Client> {
  resolveAssoc<
    Name extends RelationName<Owners<Client, Model>>,
    Model extends ModelName<Client> = never,
    Query = None,
    Args = Untyped,
    Context = Untyped,
  >(
    this: void,
    name: Name,
    options?: ResolverOptions<
      QueryOf<Client, Link<Owners<Client, Model>, Name>, Query>,
      Model,
      Args,
      Context
    > &
      Pruning,
  ): RowsResolver<Client, Link<Owners<Client, Model>, Name>, Made<Query>, Args, Context>

  resolveCount<
    Name extends RelationName<Owners<Client, Model>>,
    Model extends ModelName<Client> = never,
    Args = Untyped,
    Context = Untyped,
  >(
    this: void,
    name: Name,
    options?: ResolverOptions<Arguments<Client, Link<Owners<Client, Model>, Name>>, Model, Args, Context>,
  ): Resolver<object, Args, Context, number>

  resolveConnection<
    Name extends RelationName<Owners<Client, Model>>,
    Model extends ModelName<Client> = never,
    Query = None,
    Args = Untyped,
    Context = Untyped,
  >(
    this: void,
    name: Name,
    options?: ResolverOptions<
      QueryOf<Client, Link<Owners<Client, Model>, Name>, Query>,
      Model,
      Args,
      Context
    > &
      PageSizes,
  ): Resolver<object, Args, Context, Connection<Row<Client, Link<Owners<Client, Model>, Name>, Made<Query>>>>

  // Editors complete an unfinished object from the first overload that has enough parameters.
  loadAssoc: {
    <
      Parent extends object,
      Name extends NameOf<Client, Parent, Model>,
      Model extends ModelName<Client> = never,
      Query = None,
    >(
      record: Parent,
      name: Name,
      options?: LoadOptions<QueryOf<Client, LinkOf<Client, Parent, Model, Name>, Query>, Model>,
    ): Promise<Related<Client, LinkOf<Client, Parent, Model, Name>, Query>>
    <
      Parent extends object,
      Name extends NameOf<Client, Parent, Model>,
      Result,
      Model extends ModelName<Client> = never,
      Query = None,
    >(
      record: Parent,
      name: Name,
      callback: (related: Related<Client, LinkOf<Client, Parent, Model, Name>, Query>) => Result,
      options?: LoadOptions<QueryOf<Client, LinkOf<Client, Parent, Model, Name>, Query>, Model>,
    ): Promise<Awaited<Result>>
  }

  preloadAssoc: {
    <Given extends Input, Spec extends object, Result, Model extends ModelName<Client> = never, Query = None>(
      records: Given,
      spec: SpecOf<Client, Given, Model, Spec>,
      callback: (preloaded: Preloaded<Client, Given, Model, Spec, Query>) => Result,
      options?: LoadOptions<
        QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, keyof Spec>, Query>,
        Model
      >,
    ): Promise<Awaited<Result>>
    <Given extends Input, Spec extends object, Model extends ModelName<Client> = never, Query = None>(
      records: Given,
      spec: SpecOf<Client, Given, Model, Spec>,
      options?: LoadOptions<
        QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, keyof Spec>, Query>,
        Model
      >,
    ): Promise<Preloaded<Client, Given, Model, Spec, Query>>
    <
      Given extends Input,
      Name extends NameOf<Client, RecordsOf<Given>, Model>,
      Result,
      Model extends ModelName<Client> = never,
      Query = None,
    >(
      records: Given,
      spec: Name | readonly Name[],
      callback: (preloaded: Preloaded<Client, Given, Model, Record<Name, true>, Query>) => Result,
      options?: LoadOptions<QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, Name>, Query>, Model>,
    ): Promise<Awaited<Result>>
    <
      Given extends Input,
      Name extends NameOf<Client, RecordsOf<Given>, Model>,
      Model extends ModelName<Client> = never,
      Query = None,
    >(
      records: Given,
      spec: Name | readonly Name[],
      options?: LoadOptions<QueryOf<Client, LinkOf<Client, RecordsOf<Given>, Model, Name>, Query>, Model>,
    ): Promise<Preloaded<Client, Given, Model, Record<Name, true>, Query>>
  }

  countAssoc<
    Parent extends object,
    Name extends NameOf<Client, Parent, Model>,
    Model extends ModelName<Client> = never,
  >(
    this: void,
    record: Parent,
    name: Name,
    options?: LoadOptions<Arguments<Client, LinkOf<Client, Parent, Model, Name>>, Model>,
  ): Promise<number>

  aggregateAssoc<
    Parent extends object,
    Name extends NameOf<Client, Parent, Model>,
    Wanted,
    Model extends ModelName<Client> = never,
  >(
    this: void,
    record: Parent,
    name: Name,
    aggregates: Exactly<Wanted, AggregateArguments<Client, LinkOf<Client, Parent, Model, Name>>>,
    options?: LoadOptions<Arguments<Client, LinkOf<Client, Parent, Model, Name>>, Model>,
  ): Promise<Aggregated<Client, LinkOf<Client, Parent, Model, Name>, Wanted>>
}

/**
 * What loads give when no client type is registered: any path into it compiles.
 *
 * @example
 * const user: UntypedRow = await loadAssoc(post, 'user')
 */
export interface UntypedRow {
  [field: string]: UntypedRow
}

type LooseQuery = Partial<
  Record<
    'where' | 'orderBy' | 'select' | 'include' | 'omit' | 'take' | 'skip' | 'cursor' | 'distinct',
    unknown
  >
>
type LooseOptions = LoadOptions<LooseQuery, string>
type LooseResolver<Extra, Result> = <Args = Untyped, Context = Untyped>(
  name: string,
  options?: ResolverOptions<LooseQuery, string, Args, Context> & Extra,
) => Resolver<object, Args, Context, Result>
type LooseSpec = string | readonly string[] | Record<string, unknown>
type LoosePreloaded<Given> = Given extends readonly (infer Item)[]
  ? LoosePreloaded<Item>[]
  : Given extends object
    ? Given & UntypedRow
    : Given

export interface UntypedAssoc {
  resolveAssoc: LooseResolver<Pruning, unknown>
  resolveCount: LooseResolver<unknown, number>
  resolveConnection: LooseResolver<PageSizes, Connection<UntypedRow>>
  loadAssoc: {
    <Result, Value = UntypedRow>(
      record: object,
      name: string,
      callback: (related: Value) => Result,
      options?: LooseOptions,
    ): Promise<Awaited<Result>>
    <Value = UntypedRow>(record: object, name: string, options?: LooseOptions): Promise<Value>
  }
  preloadAssoc: {
    <Given extends Input, Result>(
      records: Given,
      spec: LooseSpec,
      callback: (preloaded: LoosePreloaded<Given>) => Result,
      options?: LooseOptions,
    ): Promise<Awaited<Result>>
    <Given extends Input>(
      records: Given,
      spec: LooseSpec,
      options?: LooseOptions,
    ): Promise<LoosePreloaded<Given>>
  }
  countAssoc: (record: object, name: string, options?: LooseOptions) => Promise<number>
  aggregateAssoc: <Value = UntypedRow>(
    record: object,
    name: string,
    aggregates: object,
    options?: LooseOptions,
  ) => Promise<Value>
}
