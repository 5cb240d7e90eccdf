// Prisma's special values in arguments. Each bundle of Prisma has its own classes, so they are told by their private methods.
import { isFunction } from '../check-arguments.js'

interface Marker {
  readonly ifUndefined?: unknown
  readonly _getName?: unknown
  readonly _toGraphQLInputType?: unknown
}

/** Whether a value is `Prisma.skip`, which asks for its field to be left out. */
export function isSkip(value: unknown): boolean {
  return isFunction((value as Marker | undefined)?.ifUndefined)
}

/** Whether a value is a reference to a column, such as `prisma.post.fields.likes`. It is made anew at each use. */
export function isFieldReference(value: unknown): value is { modelName: string; name: string } {
  return isFunction((value as Marker | undefined)?._toGraphQLInputType)
}

/** Whether Prisma knows a value by its class: `DbNull` and its kin, a field reference or `Prisma.skip`. None ever changes. */
export function isMarker(value: object): boolean {
  return isFunction((value as Marker)._getName) || isFieldReference(value) || isSkip(value)
}
