import type { FieldNode, GraphQLResolveInfo } from 'graphql'
import type { Awaitable, BatchOptions, Pairs, ValueOf } from '../batching/batch-types.js'
import { BATCH_RULES, type BatchFunction, enqueueKey, readGrouping } from '../batching/batch.js'
import { describeScope, describeValue, identifyReference } from '../batching/values/identity.js'
import { currentQueue } from '../batching/workers.js'
import { aFunction, checkArgument, checkOptions } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import type { Resolver, Untyped } from '../types/resolver.js'
import { readArgumentValues } from './argument-values.js'
import { type Execution, findCallExecution, findExecution, isInfo } from './execution.js'
import { readServiceCall } from './parents.js'
import { hasFragmentArguments } from './selection-set.js'

/**
 * Loads one key from any source. Calls that pass the same function object share one call of it, with their
 * distinct keys. For a function written inline, pass `{ group: info }`.
 *
 * @example
 * const usersByIds = async (ids: number[]) => (await api.users(ids)).map((user) => [user.id, user] as const)
 * const user = await batch(post.userId, usersByIds)
 */
export function batch<
  Key,
  Found extends Awaitable<Pairs>,
  Default = null,
  Result = ValueOf<Found, Key> | Exclude<Default, Error>,
>(
  key: Key,
  batchFn: (keys: Key[]) => Found,
  options?: BatchOptions<ValueOf<Found, Key>, Default, Result>,
): Promise<Awaited<Result>>
export function batch(key: unknown, batchFn: BatchFunction, given?: object): Promise<unknown> {
  const options: BatchOptions | undefined = given
  try {
    checkArgument('The second argument of batch', batchFn, aFunction)
    checkOptions('batch', options, BATCH_RULES)
    const group = options?.group
    if (group === undefined || group === null) return enqueueKey(currentQueue(), key, batchFn, options)
    if (!isInfo(group))
      return enqueueKey(currentQueue(), key, batchFn, options, readGrouping(batchFn, describeScope(group)))
    const execution = findExecution(group)
    const grouping = readGrouping(batchFn, identifyField(execution, group))
    return enqueueKey(execution.queue, key, batchFn, options, grouping)
  } catch (error) {
    return Promise.reject(error)
  }
}

/** Text that is equal for one field with the same arguments, under whatever alias. */
function identifyField(execution: Execution, info: GraphQLResolveInfo): string {
  const { parentType, fieldName, fieldNodes } = info
  execution.groups ??= new Map<FieldNode, Map<object, string>>()
  const node = fieldNodes[0]!
  // One node in a fragment on an interface serves each type's field, and their defaults may differ.
  const byType = getOrCreate(execution.groups, node, () => new Map())
  let id = byType.get(parentType)
  if (id === undefined) {
    const args = hasFragmentArguments(info) ? undefined : readArgumentValues(node, info)
    if (!args) return describePlace(info.path)
    id = `${parentType.name}.${fieldName}${describeValue(args, 'An argument')}`
    byType.set(parentType, id)
  }
  return id
}

/** A place in the response, less the positions in lists. All calls there have the same field and arguments. */
function describePlace(path: GraphQLResolveInfo['path'] | undefined): string {
  if (!path) return ''
  return describePlace(path.prev) + (typeof path.key === 'string' ? `/${path.typename}.${path.key}` : '')
}

/**
 * Makes a resolver that batches on any source, per execution and per set of arguments.
 *
 * @example
 * const Post = {
 *   user: resolveBatch(
 *     (post: Post) => post.userId,
 *     async (ids, _args, context: Context) => (await context.api.users(ids)).map((user) => [user.id, user]),
 *   ),
 * }
 */
export function resolveBatch<
  Key,
  Found extends Awaitable<Pairs>,
  Parent = Untyped,
  Args = Untyped,
  Context = Untyped,
  Default = null,
  Result = ValueOf<Found, Key> | Exclude<Default, Error>,
>(
  keyOf: (parent: Parent, args: Args, context: Context, info: GraphQLResolveInfo) => Key,
  batchFn: (keys: Key[], args: Args, context: Context) => Found,
  options?: BatchOptions<ValueOf<Found, Key>, Default, Result>,
): Resolver<Parent, Args, Context, Awaited<Result>>
export function resolveBatch(
  keyOf: (parent: unknown, args: unknown, context: unknown, info: GraphQLResolveInfo) => unknown,
  batchFn: (keys: unknown[], args: unknown, context: unknown) => unknown,
  given?: object,
): Resolver<unknown, unknown, unknown, unknown> {
  checkArgument('The first argument of resolveBatch', keyOf, aFunction)
  checkArgument('The second argument of resolveBatch', batchFn, aFunction)
  checkOptions('resolveBatch', given, BATCH_RULES)
  const options: BatchOptions = { ...given }
  const resolve: Resolver<unknown, unknown, unknown, unknown> = (parent, args, context, info) => {
    try {
      const { queue } = findCallExecution(isInfo(info) ? info : undefined, context)
      const contextId =
        typeof context === 'object' && context !== null ? identifyReference(context) : describeScope(context)
      const grouping = {
        source: batchFn,
        variant: `resolver ${contextId} ${describeScope(options.group)} ${describeValue(args, 'An argument')}`,
      }
      const key = keyOf(parent, args, context, info)
      return enqueueKey(queue, key, (keys) => batchFn(keys, args, context), options, grouping)
    } catch (error) {
      return Promise.reject(error)
    }
  }
  return (parent, args, context, info) => {
    const service = readServiceCall(parent, args, context, info)
    if (service) return resolve(...service)
    // Federation calls a reference resolver with no arguments.
    if (info === undefined && isInfo(context)) return resolve(parent, {}, args, context)
    return resolve(parent, args, context, info)
  }
}
