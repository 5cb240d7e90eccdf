import type {
  LoadOptions,
  LookupOptions,
  Mapping,
  OneRow,
  PageSizes,
  PerField,
  Pruning,
  ReferenceOptions,
  ResolverOptions,
  SchemaWiring,
} from './options.js'
import type { Connection, ReferenceResolver, Resolver, Untyped } from './resolver.js'
import type { Input } from './typed-loaders.js'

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
    unknown
  >
>
type LooseOptions = LoadOptions<LooseQuery, string>
type LooseThrough = Record<string, { where?: unknown } | undefined>
type LoosePathOptions = LooseOptions & { through?: LooseThrough }
type LooseResolverOptions<Args, Context> = ResolverOptions<LooseQuery, string, Args, Context> & {
  through?: PerField<LooseThrough, Args, Context>
}

/** `Result` is inferred from the place in a resolver map that the resolver is put in. */
interface LooseResolver<Extra, Value, Default> {
  <Args = Untyped, Context = Untyped, Result = unknown, Given = Value, Parent = UntypedRow>(
    name: string,
    options: LooseResolverOptions<Args, Context> &
      Extra &
      Mapping<Given, Parent, Args, Context, Result | Promise<Result>>,
  ): Resolver<Parent | object, Args, Context, Result>
  <Args = Untyped, Context = Untyped, Result = Default>(
    name: string,
    options?: LooseResolverOptions<Args, Context> & Extra,
  ): Resolver<object, Args, Context, Result>
}

interface LooseSummary<Value> {
  <Args = Untyped, Context = Untyped, Result = unknown, Parent = UntypedRow>(
    name: string,
    options: LooseResolverOptions<Args, Context> &
      Mapping<Value, Parent, Args, Context, Result | Promise<Result>>,
  ): Resolver<Parent | object, Args, Context, Result>
  <Args = Untyped, Context = Untyped>(
    name: string,
    options?: LooseResolverOptions<Args, Context>,
  ): Resolver<object, Args, Context, Value>
}

type LooseSpec = string | readonly string[] | Record<string, unknown>
type LoosePreloaded<Given> = Given extends readonly (infer Item)[]
  ? LoosePreloaded<Item>[]
  : Given extends object
    ? Given & UntypedRow
    : Given

export interface UntypedAssoc {
  assocSchema: SchemaWiring<string>
  resolveAssoc: LooseResolver<Pruning & OneRow<boolean>, UntypedRow, unknown>
  resolveCount: LooseSummary<number>
  resolveExists: LooseSummary<boolean>
  resolveConnection: LooseResolver<PageSizes, Connection<UntypedRow>, Connection<UntypedRow>>
  resolveReference: <
    Context = Untyped,
    Result = UntypedRow | null,
    Given = UntypedRow | null,
    Reference = object,
  >(
    model: string,
    options?: ReferenceOptions<LooseQuery, Untyped, Context> &
      Partial<Mapping<Given, Reference, Untyped, Context, Result | Promise<Result>>>,
  ) => ReferenceResolver<Reference, Context, Result>
  loadAssoc: {
    <Result, Value = UntypedRow>(
      record: object,
      name: string,
      callback: (related: Value) => Result,
      options?: LoosePathOptions & OneRow<boolean>,
    ): Promise<Awaited<Result>>
    <Value = UntypedRow>(
      record: object,
      name: string,
      options?: LoosePathOptions & OneRow<boolean>,
    ): Promise<Value>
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
  countAssoc: (record: object, name: string, options?: LoosePathOptions) => Promise<number>
  existsAssoc: (record: object, name: string, options?: LoosePathOptions) => Promise<boolean>
  loadBy: <Value = UntypedRow | null>(
    model: string,
    key: object,
    options?: LookupOptions<LooseQuery>,
  ) => Promise<Value>
  loadManyBy: {
    <Value = UntypedRow | null>(
      model: string,
      key: object,
      options: LookupOptions<LooseQuery> & { one: true },
    ): Promise<Value>
    <Value = UntypedRow[]>(
      model: string,
      key: object,
      options?: LookupOptions<LooseQuery> & OneRow<boolean>,
    ): Promise<Value>
  }
  aggregateAssoc: <Value = UntypedRow>(
    record: object,
    name: string,
    aggregates: object,
    options?: LooseOptions,
  ) => Promise<Value>
}
