import type {
  GraphQLFieldConfig,
  GraphQLFieldConfigMap,
  GraphQLNamedType,
  GraphQLObjectType,
  GraphQLSchema,
  GraphQLType,
  GraphQLTypeResolver,
} from 'graphql'
import { constructLike, is } from '../type-kinds.js'

export type FieldConfig = GraphQLFieldConfig<unknown, unknown>
type TypeResolver = GraphQLTypeResolver<unknown, unknown>
type EntityResolver = (...call: unknown[]) => unknown

interface Changes {
  /** Applied to each field of an object type. `type`, and the types in `config`, are still the original schema's. */
  readonly field: (config: FieldConfig, name: string, type: GraphQLObjectType) => FieldConfig
  /** Applied to each `resolveType` and `isTypeOf`. */
  readonly typeResolver?: <Fn extends (...args: Parameters<TypeResolver>) => unknown>(resolver: Fn) => Fn
  /** Applied to each of federation's reference resolvers. */
  readonly reference?: (resolver: EntityResolver, typeName: string) => EntityResolver
}

const same = <Value>(value: Value): Value => value

/** A schema with its output types made anew. Scalars, enums and inputs refer to no output type, and are shared. */
export function copySchema(
  schema: GraphQLSchema,
  { field: change, typeResolver = same, reference = same }: Changes,
): GraphQLSchema {
  const copies = new Map<GraphQLType, GraphQLNamedType>()
  const findCopy = <Type extends GraphQLType>(type: Type): Type =>
    'ofType' in type ? constructLike(type, findCopy(type.ofType)) : ((copies.get(type) ?? type) as Type)
  const copyFields = (
    fields: GraphQLFieldConfigMap<unknown, unknown>,
    objectType?: GraphQLObjectType,
  ): typeof fields =>
    Object.fromEntries(
      Object.entries(fields).map(([name, field]) => [
        name,
        { ...(objectType ? change(field, name, objectType) : field), type: findCopy(field.type) },
      ]),
    )
  const describeCopy = (type: GraphQLNamedType): object | undefined => {
    if (is('GraphQLObjectType', type)) {
      const { fields, interfaces, isTypeOf, ...rest } = type.toConfig()
      return {
        ...rest,
        fields: () => copyFields(fields, type),
        interfaces: () => interfaces.map(findCopy),
        isTypeOf: isTypeOf && typeResolver(isTypeOf),
      }
    }
    if (is('GraphQLInterfaceType', type)) {
      const { fields, interfaces, resolveType, ...rest } = type.toConfig()
      return {
        ...rest,
        fields: () => copyFields(fields),
        interfaces: () => interfaces.map(findCopy),
        resolveType: resolveType && typeResolver(resolveType),
      }
    }
    if (!is('GraphQLUnionType', type)) return undefined
    const { types, resolveType, ...rest } = type.toConfig()
    return {
      ...rest,
      types: () => types.map(findCopy),
      resolveType: resolveType && typeResolver(resolveType),
    }
  }

  const config = schema.toConfig()
  for (const type of config.types) {
    const changed = type.name.startsWith('__') ? undefined : describeCopy(type)
    if (!changed) continue
    copies.set(type, constructLike(type, changed))
    carryReference(type, findCopy(type), (resolver) => reference(resolver, type.name))
  }
  const { query, mutation, subscription } = config
  return constructLike(schema, {
    ...config,
    query: query && findCopy(query),
    mutation: mutation && findCopy(mutation),
    subscription: subscription && findCopy(subscription),
    types: config.types.map(findCopy),
  })
}

interface Entity {
  resolveReference?: EntityResolver
  /** graphql 15 leaves this `undefined`. */
  extensions?: { apollo?: { subgraph?: { resolveReference?: EntityResolver } } }
}

/** Apollo keeps a reference resolver in the type's extensions, and Mercurius on the type itself. */
function carryReference(
  { resolveReference, extensions }: Entity,
  copy: Entity,
  change: (resolver: EntityResolver) => EntityResolver,
): void {
  if (resolveReference) copy.resolveReference = change(resolveReference)
  const apollo = extensions?.apollo
  if (!apollo?.subgraph?.resolveReference) return
  const subgraph = {
    ...apollo.subgraph,
    resolveReference: change(apollo.subgraph.resolveReference),
  }
  copy.extensions = { ...extensions, apollo: { ...apollo, subgraph } }
}
