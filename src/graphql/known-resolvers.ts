// Which resolvers of a schema are ours. They are known by identity, since a wrapper could copy a property.
import type { GraphQLResolveInfo } from 'graphql'
import type { Fields } from '../keys/key-shape.js'
import type { Defaults } from '../loading/config.js'
import { sharedState } from '../shared-state.js'
import type { FieldSpec } from './field-spec.js'
import { collectFields, hasFragmentArguments } from './selection-set.js'
import { getNamedType, is, isDefaultResolver } from './type-kinds.js'

export type FieldResolver = (
  parent: unknown,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo,
) => unknown

/** What `autobatchSchema` put around a resolver: the `inner` resolver, and the function that wrapped it. */
interface Layer {
  readonly inner: FieldResolver | undefined
  readonly wrap: (inner: FieldResolver | undefined) => FieldResolver
}

export const known = sharedState('resolvers', () => ({
  /** The spec of each of our resolvers. */
  specs: new WeakMap<object, FieldSpec>(),
  /** For each of our resolvers, a function that makes it again with a schema's defaults and its type's model. */
  makers: new WeakMap<object, (defaults: Defaults, model?: string) => FieldResolver>(),
  /** Stand-ins for graphql's default resolver. */
  plain: new WeakSet<object>(),
  /** Stand-ins that are entered in `specs` or `plain` once there is a client to read the relations from. */
  undecided: new WeakSet<object>(),
  layers: new WeakMap<object, Layer>(),
  /** For each resolver that `assocSchema` put around one of the user's, the user's resolver. */
  own: new WeakMap<object, FieldResolver>(),
}))

export interface Field {
  readonly resolve?: object
  /** `prismaAssoc` is the resolver that `assocSchema` found unwrapped. Copies of a schema keep this note. */
  readonly extensions?: { readonly prismaAssoc?: unknown } | null
}

export function findField(info: GraphQLResolveInfo | undefined): Field | undefined {
  return info?.parentType?.getFields?.()[info.fieldName] as Field | undefined
}

/** A field's resolver, beneath the layers that neither see nor change its result. */
export function findResolver(field: Field | undefined): object | undefined {
  const resolver = field?.resolve
  const layer = resolver && known.layers.get(resolver)
  return layer ? findResolver({ resolve: layer.inner }) : resolver
}

/** The spec of a field whose resolver is ours, and unwrapped. */
export function findSpec(field: Field | undefined): FieldSpec | undefined {
  const resolver = findResolver(field)
  return resolver && known.specs.get(resolver)
}

/** The spec of a field that may be loaded ahead: its resolver is unwrapped, or was when `assocSchema` ran. */
export function findAheadSpec(field: Field | undefined): FieldSpec | undefined {
  return findSpec(field) ?? known.specs.get(field?.extensions?.prismaAssoc as object)
}

/**
 * Whether the executor calls our resolver directly. No other code then sees the result, and the field's nodes alone
 * tell its arguments and its selection.
 */
export function isUnwrapped(spec: FieldSpec, info: GraphQLResolveInfo): boolean {
  return findSpec(findField(info)) === spec && !hasFragmentArguments(info)
}

/** Whether the resolver is unwrapped now, or was when `assocSchema` ran. */
export function wasUnwrapped(spec: FieldSpec, info: GraphQLResolveInfo): boolean {
  return findAheadSpec(findField(info)) === spec && !hasFragmentArguments(info)
}

/** `makeExecutableSchema` binds each resolver to its map. Ours use no `this`, so `bind` can keep their identity. */
export function keepUnderBind(resolver: FieldResolver): FieldResolver {
  return Object.defineProperty(resolver, 'bind', {
    value(this: FieldResolver, ...args: [unknown, ...unknown[]]): unknown {
      return this === resolver && args.length <= 1 ? this : Function.prototype.bind.apply(this, args)
    },
  })
}

/** Whether a field only reads its parent's field of the same name. */
export function isPlainField(field: Field | undefined): boolean {
  const resolver = field?.resolve as FieldResolver | undefined
  if (!resolver || known.plain.has(resolver) || isDefaultResolver(resolver)) return true
  const inner = known.layers.get(resolver)?.inner
  return inner !== undefined && isPlainField({ resolve: inner })
}

/** Whether no code but the executor's and ours gets to see a field's value. */
export function isReadByUsAlone(info: GraphQLResolveInfo): boolean {
  const type = getNamedType(info.returnType)
  if (!info.fieldNodes[0]?.selectionSet) return true
  if (!is('GraphQLObjectType', type) || type.isTypeOf) return false
  const fields = type.getFields() as Record<string, Field | undefined>
  for (const { nodes } of collectFields(info.fieldNodes, type, info).values()) {
    const field = fields[nodes[0].name.value]
    if (!findSpec(field) && (nodes[0].selectionSet || !isPlainField(field))) return false
  }
  return true
}
