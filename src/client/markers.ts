// Recognises Prisma's special values in arguments. Each bundle of Prisma has its own classes, so `instanceof` would
// fail, and the values are recognised by their private methods.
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

/** Whether a value refers to a column, such as `prisma.post.fields.likes`. Prisma makes a new object at each use. */
export function isFieldReference(value: unknown): value is { modelName: string; name: string } {
  return isFunction((value as Marker | undefined)?._toGraphQLInputType)
}

/**
 * Whether Prisma recognises a value by its class: `DbNull`, `JsonNull`, `AnyNull`, a field reference or `Prisma.skip`.
 * These values never change.
 */
export function isMarker(value: object): boolean {
  return isFunction((value as Marker)._getName) || isFieldReference(value) || isSkip(value)
}
