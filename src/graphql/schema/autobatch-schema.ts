import type { GraphQLFieldResolver, GraphQLResolveInfo, GraphQLSchema } from 'graphql'
import { whenSettled } from '../../batching/deferred.js'
import { countAsWaiting, runAt, Worker, WorkerGroup } from '../../batching/workers.js'
import { aDuration, aFunction, checkArgument, checkOptions, isThenable } from '../../check-arguments.js'
import { findExecution, isInfo } from '../execution.js'
import { type FieldResolver, findSpec, isPlainField, known } from '../known-resolvers.js'
import { aSchema, isListType } from '../type-kinds.js'
import { copySchema } from './copy-schema.js'
import { keepInScope } from './lazy-results.js'

const DEFAULT_MAX_WAIT = 25

/**
 * The options of `autobatchSchema`.
 *
 * @example
 * autobatchSchema(schema, { maxWait: 10 })
 */
export interface AutobatchSchemaOptions {
  /** How many milliseconds a busy resolver can hold the others' loads back. 25 if not given. */
  maxWait?: number
  /** The `fieldResolver` that you would give to `execute`, which the returned schema no longer reaches. */
  fieldResolver?: GraphQLFieldResolver<never, never>
}

/**
 * Returns a copy of the schema in which loads wait for all running resolvers of their execution, so that an
 * `await` ahead of a load does not scatter its batch. Each execution is also the scope of its loads.
 *
 * @example
 * const yoga = createYoga({ schema: autobatchSchema(schema, { maxWait: 25 }) })
 */
export function autobatchSchema<Schema extends GraphQLSchema>(
  schema: Schema,
  options?: AutobatchSchemaOptions,
): Schema {
  checkArgument('The first argument of autobatchSchema', schema, aSchema)
  checkOptions('autobatchSchema', options, { maxWait: aDuration, fieldResolver: aFunction })
  const maxWait = options?.maxWait ?? DEFAULT_MAX_WAIT

  const findWorkers = (info: GraphQLResolveInfo): WorkerGroup => {
    const execution = findExecution(info)
    if (!execution.workers) {
      execution.workers = new WorkerGroup(maxWait)
      execution.queue = execution.workers.queue
    }
    return execution.workers
  }
  const asWorker =
    (resolve: FieldResolver, givesStream = false): FieldResolver =>
    (parent, args, context, info) => {
      const group = findWorkers(info)
      const result = work(group, () => resolve(parent, args, context, info))
      return givesStream || isListType(info.returnType) ? keepInScope(group, result, true) : result
    }

  const readField: FieldResolver = (parent, args, context, info) => {
    if (typeof parent !== 'function' && (typeof parent !== 'object' || parent === null)) return undefined
    // The read may run a getter or a result extension, which may load.
    const value = runAt(
      findWorkers(info),
      undefined,
      () => (parent as Record<string, unknown>)[info.fieldName],
    )
    if (typeof value === 'function')
      return asWorker(() => value.call(parent, args, context, info))(parent, args, context, info)
    return typeof value === 'object' && value !== null
      ? keepInScope(findWorkers(info), value, isListType(info.returnType))
      : value
  }
  const fallback = options?.fieldResolver ? asWorker(options.fieldResolver as FieldResolver) : readField

  const createLayer = (resolve: FieldResolver | undefined): FieldResolver => {
    if (!resolve || known.plain.has(resolve)) return (...call) => fallback(...call)
    // Our resolvers only wait, so they need the schedule and the scope, but no worker.
    const scheduled: FieldResolver = (parent, args, context, info) =>
      runAt(findWorkers(info), undefined, () => resolve(parent, args, context, info))
    if (findSpec({ resolve })) return scheduled
    const working = asWorker(resolve)
    if (!known.undecided.has(resolve)) return working
    return (...call) => {
      if (known.specs.has(resolve)) return scheduled(...call)
      return known.plain.has(resolve) ? fallback(...call) : working(...call)
    }
  }
  const wrap = (inner: FieldResolver | undefined): FieldResolver => {
    const layer = createLayer(inner)
    known.layers.set(layer, { inner, wrap })
    if (!options?.fieldResolver && isPlainField({ resolve: inner })) known.plain.add(layer)
    return layer
  }

  return copySchema(schema, {
    field: (field) => ({
      ...field,
      resolve: wrap(field.resolve as FieldResolver | undefined),
      subscribe: field.subscribe && asWorker(field.subscribe, true),
    }),
    typeResolver: (resolver) =>
      ((value, context, info, type) =>
        work(findWorkers(info), () => resolver(value, context, info, type))) as typeof resolver,
    reference:
      (resolver) =>
      (...call) => {
        const info = call.findLast(isInfo)
        if (!info) return resolver(...call)
        const result = work(findWorkers(info), () => resolver(...call))
        // The resolver of `_entities` is a worker too, and only waits for the reference resolvers.
        if (result instanceof Promise) countAsWaiting(findWorkers(info).queue, result)
        return result
      },
  }) as Schema
}

/** Counts `job` as a running worker until its result settles. A synchronous result stays synchronous. */
function work(group: WorkerGroup, job: () => unknown): unknown {
  const worker = new Worker(group)
  const end = (): void => worker.end()
  return runAt(group, worker, () => {
    let pending: Promise<unknown> | undefined
    try {
      const result = job()
      // A lazy thenable, such as a query builder, may run again on each `then`, so it is adopted just once.
      if (isThenable(result)) {
        pending = Promise.resolve(result)
        return pending
      }
      if (Array.isArray(result) && result.some((item) => item instanceof Promise)) {
        pending = Promise.allSettled(result.filter((item) => item instanceof Promise))
      }
      return result
    } finally {
      if (pending) whenSettled(pending, end)
      else end()
    }
  })
}
