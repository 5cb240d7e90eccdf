import type { GraphQLResolveInfo } from 'graphql'
import type { Fields } from '../keys/key-shape.js'
import type { CallOptions, Config } from '../loading/config.js'
import type { Caller } from '../loading/find-batch.js'
import type { Load } from '../loading/load.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { Datamodel, Relation } from '../relations/datamodel.js'

/** A resolver's call, less its parent. `info` is missing when someone calls the resolver by hand. */
export interface FieldCall {
  readonly args: Fields
  readonly context: unknown
  readonly info: GraphQLResolveInfo | undefined
  /** Set for a call that lookahead expects the executor to make. */
  readonly isForeseen?: boolean
}

export function isOperation(kind: 'mutation' | 'subscription', { operation }: GraphQLResolveInfo): boolean {
  return (operation?.operation as string) === kind
}

export interface FieldOptions
  extends CallOptions, Pick<Config, 'prune' | 'join' | 'defaultPageSize' | 'maxPageSize'> {
  readonly callback?: (
    value: unknown,
    parent: unknown,
    args: Fields,
    context: unknown,
    info: GraphQLResolveInfo,
  ) => unknown
}

/** The rows that a field's load reads. */
export interface FieldRows {
  readonly args: QueryArguments
  /** The only columns that will be read, if the field is pruned. */
  readonly columns: ReadonlySet<string> | undefined
  /** The most rows that one key can have. Infinity for a list with no `take`. */
  readonly rowsPerKey: number
  /** The load's `fetch`, with other arguments. */
  fetchWith(args: QueryArguments): Load['fetch']
}

export interface FieldLoad extends Load {
  /** `undefined` for a load that takes no part in joins. */
  readonly rows?: FieldRows
}

/** What one of our resolvers was made from. */
export interface FieldSpec {
  /** A relation's name, a path, or for a root field a model's name. */
  readonly name: string
  readonly options: FieldOptions
  /** Whether the resolver gives the related rows themselves, as opposed to their number or a connection. */
  readonly givesRows: boolean
  readonly isConnection?: boolean
  /** Whether the resolver ignores its parent, and gives rows of the whole model. */
  readonly isRoot?: boolean
  /** Whether `assocSchema` put the resolver in the default resolver's place, so that a parent may supply the field. */
  readonly isWired: boolean
  config(): Config
  readCallArguments(call: FieldCall): QueryArguments
  /** The arguments of a path's earlier steps. */
  readPathFilters(call: FieldCall): QueryArguments[]
  buildLoad(
    this: FieldSpec,
    relation: Relation,
    args: QueryArguments,
    caller: Caller,
    call: FieldCall,
  ): FieldLoad
}

/** The parent's model, where the options or the GraphQL type name it. */
export function findNamedModel(
  { options }: FieldSpec,
  typeName: string | undefined,
  datamodel: Datamodel,
): string | undefined {
  return (
    options.model ?? (typeName !== undefined && datamodel.definitions.has(typeName) ? typeName : undefined)
  )
}
