// Which argument of a resolver is its parent, and whether that parent has the field's value already.
import type { GraphQLResolveInfo } from 'graphql'
import { isFunction, isRecord } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'
import type { FieldSpec } from './field-spec.js'

interface ServiceCall extends Fields {
  readonly root: object
  readonly context: unknown
  readonly info: GraphQLResolveInfo
}

/** Redwood and Cedar call a service's resolver as `(args, { root, context, info })`. */
export function isServiceCall(second: unknown, third: unknown, fourth: unknown): second is ServiceCall {
  if (third !== undefined || fourth !== undefined || !isRecord(second) || !isRecord(second.root)) return false
  return 'info' in second || Object.keys(second).every((name) => name === 'root' || name === 'context')
}

export const NOT_SUPPLIED = Symbol()

/** What graphql's default resolver gives, if the parent has the field. */
export function suppliedBy(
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
  // A class that only declares the field has it as undefined, but a getter has chosen to give nothing.
  return isRecord(parent) && name in parent && hasGetter(parent, name) ? undefined : NOT_SUPPLIED
}

function hasGetter(object: object | null, name: string): boolean {
  const own = object && Object.getOwnPropertyDescriptor(object, name)
  return own ? 'get' in own : !!object && hasGetter(Object.getPrototypeOf(object) as object | null, name)
}
