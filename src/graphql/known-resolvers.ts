// Resolvers are known by identity, which no wrapper can inherit.
import type { GraphQLResolveInfo } from 'graphql'
import type { Fields } from '../keys/key-shape.js'
import type { Defaults } from '../loading/config.js'
import { sharedState } from '../shared-state.js'
import type { FieldSpec } from './field-spec.js'
import { hasFragmentArguments } from './selection-set.js'
import { isDefaultResolver } from './type-kinds.js'

export type FieldResolver = (
  parent: unknown,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo,
) => unknown

/** A resolver that `autobatchSchema` put around another, and the function that would do the same to a third. */
interface Layer {
  readonly inner: FieldResolver | undefined
  readonly wrap: (inner: FieldResolver | undefined) => FieldResolver
}

export const known = sharedState('resolvers', () => ({
  /** Our relation resolvers. */
  specs: new WeakMap<object, FieldSpec>(),
  /** Makes one of those again, with a schema's defaults and the model of its type. */
  makers: new WeakMap<object, (defaults: Defaults, model?: string) => FieldResolver>(),
  /** Stand-ins for graphql's default resolver. */
  plain: new WeakSet<object>(),
  /** Those that become one of the two above once there is a client to read the relations from. */
  undecided: new WeakSet<object>(),
  layers: new WeakMap<object, Layer>(),
  /** The user's own resolver inside each that looks ahead for it. */
  own: new WeakMap<object, FieldResolver>(),
}))

export interface Field {
  readonly resolve?: object
  /** `assocSchema` notes there the resolver that it found unwrapped, and copies of a schema keep the note. */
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

/** The spec of a field that may be loaded ahead: it is unwrapped, or was when `assocSchema` saw it. */
export function findAheadSpec(field: Field | undefined): FieldSpec | undefined {
  return findSpec(field) ?? known.specs.get(field?.extensions?.prismaAssoc as object)
}

/**
 * Whether the executor calls the resolver itself, so that nothing else sees its result, and its nodes alone
 * tell its arguments and its selection.
 */
export function isUnwrapped(spec: FieldSpec, info: GraphQLResolveInfo): boolean {
  return findSpec(findField(info)) === spec && !hasFragmentArguments(info)
}

/** Whether it is so, or was when `assocSchema` saw it. */
export function wasUnwrapped(spec: FieldSpec, info: GraphQLResolveInfo): boolean {
  return findAheadSpec(findField(info)) === spec && !hasFragmentArguments(info)
}

/** `makeExecutableSchema` binds each resolver to its map. Ours have no `this`, and so can stay themselves. */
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
