// graphql is never imported at run time. The package need not be installed, and a test runner or a bundler may hold
// two copies, whose `isObjectType` and the like refuse each other's objects. So types are told by their tags.
import type * as GraphQL from 'graphql'
import type { Rule } from '../check-arguments.js'

interface Kinds {
  GraphQLSchema: GraphQL.GraphQLSchema
  GraphQLObjectType: GraphQL.GraphQLObjectType<unknown, unknown>
  GraphQLInterfaceType: GraphQL.GraphQLInterfaceType
  GraphQLUnionType: GraphQL.GraphQLUnionType
  GraphQLInputObjectType: GraphQL.GraphQLInputObjectType
  GraphQLScalarType: GraphQL.GraphQLScalarType
  GraphQLEnumType: GraphQL.GraphQLEnumType
  GraphQLList: GraphQL.GraphQLList<GraphQL.GraphQLType>
  GraphQLNonNull: GraphQL.GraphQLNonNull<GraphQL.GraphQLNullableType>
}

export function is<Kind extends keyof Kinds>(kind: Kind, value: unknown): value is Kinds[Kind] {
  return (value as Record<symbol, unknown> | null | undefined)?.[Symbol.toStringTag] === kind
}

export function getNamedType(type: GraphQL.GraphQLType): GraphQL.GraphQLNamedType {
  return 'ofType' in type ? getNamedType(type.ofType) : type
}

export function isListType(type: GraphQL.GraphQLType): boolean {
  return is('GraphQLList', is('GraphQLNonNull', type) ? type.ofType : type)
}

/** The one object type that a field's values can have, if there is just one. */
export function findObjectType(
  type: GraphQL.GraphQLType,
  schema: GraphQL.GraphQLSchema,
): Kinds['GraphQLObjectType'] | undefined {
  const named = getNamedType(type)
  if (is('GraphQLObjectType', named)) return named
  const possible = isAbstract(named) ? schema.getPossibleTypes(named) : []
  return possible.length === 1 ? possible[0] : undefined
}

export function isAbstract(type: unknown): type is GraphQL.GraphQLAbstractType {
  return is('GraphQLInterfaceType', type) || is('GraphQLUnionType', type)
}

/** Constructs an object of the graphql class that `instance` has or extends. */
export function constructLike<Instance extends object>(instance: Instance, config: unknown): Instance {
  let prototype = Object.getPrototypeOf(instance) as object
  while (!Object.hasOwn(prototype, Symbol.toStringTag)) prototype = Object.getPrototypeOf(prototype) as object
  return new (prototype.constructor as new (config: unknown) => Instance)(config)
}

/**
 * Middleware packages put graphql's `defaultFieldResolver` on the fields that they leave alone, and schema
 * builders bind it, which hides its text. So that resolver is told by its name, and by reading only the parent.
 */
export function isDefaultResolver(resolver: object & { name: string }): boolean {
  if (!/^(bound )*defaultFieldResolver$/.test(resolver.name)) return false
  const { proxy: closed, revoke } = Proxy.revocable({}, {})
  revoke()
  try {
    const parent = { field: {} }
    const read = resolver as (...call: unknown[]) => unknown
    const value = read(parent, closed, closed, { fieldName: 'field' })
    if (value instanceof Promise) value.catch(() => {})
    return value === parent.field
  } catch {
    return false
  }
}

export const aSchema: Rule = ['a GraphQLSchema', (value) => is('GraphQLSchema', value)]
