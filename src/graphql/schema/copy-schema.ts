import {
  type GraphQLFieldConfig,
  type GraphQLFieldConfigMap,
  GraphQLInterfaceType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  GraphQLObjectType,
  type GraphQLOutputType,
  GraphQLSchema,
  type GraphQLTypeResolver,
  GraphQLUnionType,
  isInterfaceType,
  isIntrospectionType,
  isListType,
  isNonNullType,
  isObjectType,
  isUnionType,
} from 'graphql'

export type FieldConfig = GraphQLFieldConfig<unknown, unknown>
type TypeResolver = GraphQLTypeResolver<unknown, unknown>

export type ReferenceResolver = (...call: unknown[]) => unknown

export interface Changes {
  field: (config: FieldConfig) => FieldConfig
  /** Applied to each `resolveType` and `isTypeOf`. */
  typeResolver<Fn extends (...args: Parameters<TypeResolver>) => unknown>(resolver: Fn): Fn
  /** Applied to each of federation's reference resolvers. */
  reference(resolver: ReferenceResolver): ReferenceResolver
}

/** A schema with its output types made anew. Scalars, enums and inputs refer to none of those, and are shared. */
export function copySchema(schema: GraphQLSchema, changes: Changes): GraphQLSchema {
  const copies = new Map<GraphQLNamedType, GraphQLNamedType>()
  const named = <Type extends GraphQLNamedType>(type: Type): Type => (copies.get(type) ?? type) as Type
  const output = (type: GraphQLOutputType): GraphQLOutputType => {
    if (isNonNullType(type)) return new GraphQLNonNull(output(type.ofType) as GraphQLObjectType)
    return isListType(type) ? new GraphQLList(output(type.ofType)) : named(type)
  }
  const fieldsOf = (
    fields: GraphQLFieldConfigMap<unknown, unknown>,
    change = (field: FieldConfig): FieldConfig => field,
  ): typeof fields =>
    Object.fromEntries(
      Object.entries(fields).map(([name, field]) => [name, change({ ...field, type: output(field.type) })]),
    )

  const config = schema.toConfig()
  for (const type of config.types) {
    if (isIntrospectionType(type)) continue
    if (isObjectType(type)) {
      const { fields, interfaces, isTypeOf, ...rest } = type.toConfig()
      copies.set(
        type,
        new GraphQLObjectType({
          ...rest,
          fields: () => fieldsOf(fields, changes.field),
          interfaces: () => interfaces.map(named),
          isTypeOf: isTypeOf && changes.typeResolver(isTypeOf),
        }),
      )
    } else if (isInterfaceType(type)) {
      const { fields, interfaces, resolveType, ...rest } = type.toConfig()
      copies.set(
        type,
        new GraphQLInterfaceType({
          ...rest,
          fields: () => fieldsOf(fields),
          interfaces: () => interfaces.map(named),
          resolveType: resolveType && changes.typeResolver(resolveType),
        }),
      )
    } else if (isUnionType(type)) {
      const { types, resolveType, ...rest } = type.toConfig()
      copies.set(
        type,
        new GraphQLUnionType({
          ...rest,
          types: () => types.map(named),
          resolveType: resolveType && changes.typeResolver(resolveType),
        }),
      )
    }
  }
  for (const [type, copy] of copies) carryReference(type, copy, changes)
  const { query, mutation, subscription } = config
  return new GraphQLSchema({
    ...config,
    query: query && named(query),
    mutation: mutation && named(mutation),
    subscription: subscription && named(subscription),
    types: config.types.map(named),
  })
}

interface Entity {
  resolveReference?: ReferenceResolver
  extensions: { apollo?: { subgraph?: { resolveReference?: ReferenceResolver } } }
}

/** Apollo keeps a reference resolver in the type's extensions, and Mercurius on the type itself. */
function carryReference({ resolveReference, extensions }: Entity, copy: Entity, changes: Changes): void {
  if (resolveReference) copy.resolveReference = changes.reference(resolveReference)
  const { apollo } = extensions
  if (!apollo?.subgraph?.resolveReference) return
  const subgraph = {
    ...apollo.subgraph,
    resolveReference: changes.reference(apollo.subgraph.resolveReference),
  }
  copy.extensions = { ...extensions, apollo: { ...apollo, subgraph } }
}
