import type { GraphQLResolveInfo } from 'graphql'
import type { Fields } from '../keys/key-shape.js'
import type { CallOptions, Config } from '../loading/config.js'
import type { Caller, Load } from '../loading/load.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { Datamodel, Relation } from '../relations/datamodel.js'
import { sharedState } from '../shared-state.js'
import { hasFragmentArguments } from './selection-set.js'

/** A resolver's call, less its parent. `info` is missing when someone calls the resolver by hand. */
export interface FieldCall {
  readonly args: Fields
  readonly context: unknown
  readonly info: GraphQLResolveInfo | undefined
}

/** What one of our resolvers was made from. */
export interface FieldSpec {
  /** A relation's name, or a path. */
  readonly name: string
  readonly options: CallOptions
  /** Whether it gives the related rows themselves, as opposed to their number or a connection. */
  readonly givesRows: boolean
  config(): Config
  argumentsFor(call: FieldCall): QueryArguments
  /** The arguments of a path's earlier steps. */
  filtersFor(call: FieldCall): QueryArguments[]
  loadOf(relation: Relation, args: QueryArguments, caller: Caller, call: FieldCall): Load
}

/**
 * Resolvers are known by identity, which no wrapper can inherit. `specs` has ours, and `plain` has the
 * stand-ins for graphql's default resolver that `autobatchSchema` makes.
 */
export const known = sharedState('resolvers', () => ({
  specs: new WeakMap<object, FieldSpec>(),
  plain: new WeakSet<object>(),
}))

export function specOf(field: { resolve?: object } | undefined): FieldSpec | undefined {
  return field?.resolve && known.specs.get(field.resolve)
}

/**
 * Whether the executor calls the resolver itself, so that nothing else sees its result, and its nodes alone
 * tell its arguments and its selection.
 */
export function isBare(spec: FieldSpec, info: GraphQLResolveInfo | undefined): info is GraphQLResolveInfo {
  return specOf(info?.parentType?.getFields?.()[info.fieldName]) === spec && !hasFragmentArguments(info!)
}

/** The parent's model, where the options or the GraphQL type name it. */
export function namedModel(
  { options }: FieldSpec,
  typeName: string | undefined,
  datamodel: Datamodel,
): string | undefined {
  return (
    options.model ?? (typeName !== undefined && datamodel.definitions.has(typeName) ? typeName : undefined)
  )
}
