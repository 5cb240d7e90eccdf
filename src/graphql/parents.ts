// Which argument of a resolver is its parent, and whether that parent has the field's value already.
import type { GraphQLResolveInfo } from 'graphql'
import { isFunction, isRecord } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'
import { isInfo } from './execution.js'
import type { FieldSpec } from './field-spec.js'
import type { FieldResolver } from './known-resolvers.js'

type ResolverCall = Parameters<FieldResolver>

/**
 * Redwood and Cedar call a service's resolver as `(args, { root, context, info })`. Gives such a call in the usual
 * order, and `undefined` for any other call.
 */
export function readServiceCall(
  first: unknown,
  second: unknown,
  third: unknown,
  fourth: unknown,
): ResolverCall | undefined {
  if (third !== undefined || fourth !== undefined || !isRecord(second)) return undefined
  const hasOnlyServiceFields = Object.keys(second).every((name) => name === 'root' || name === 'context')
  // A field of Query has no root.
  const isService = isRecord(second.root) ? 'info' in second || hasOnlyServiceFields : isInfo(second.info)
  return isService ? ([second.root, first, second.context, second.info] as ResolverCall) : undefined
}

export const NOT_SUPPLIED = Symbol()

/** What graphql's default resolver gives, if the parent has the field, or else `NOT_SUPPLIED`. */
export function readSupplied(
  parent: unknown,
  { name, givesRows }: Pick<FieldSpec, 'name' | 'givesRows'>,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo,
): unknown {
  const value = (parent as Fields | null | undefined)?.[name]
  if (isFunction(value)) return value.call(parent, args, context, info)
  // A list from an `include` is no connection.
  if (value !== undefined) return givesRows || !Array.isArray(value) ? value : NOT_SUPPLIED
  // A class that only declares the field has it as `undefined`, but a getter's `undefined` is its answer.
  return isRecord(parent) && name in parent && hasGetter(parent, name) ? undefined : NOT_SUPPLIED
}

function hasGetter(object: object | null, name: string): boolean {
  if (!object) return false
  const own = Object.getOwnPropertyDescriptor(object, name)
  return own ? 'get' in own : hasGetter(Object.getPrototypeOf(object) as object | null, name)
}
