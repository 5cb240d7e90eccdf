import { type GraphQLFieldResolver, type GraphQLResolveInfo, type GraphQLSchema, isSchema } from 'graphql'
import { awaitIn, runAt, Worker, WorkerGroup } from '../../batching/workers.js'
import { aDuration, aFunction, checkArgument, checkOptions, isThenable } from '../../check-arguments.js'
import { executionOf, isInfo } from '../execution.js'
import { known } from '../field-spec.js'
import { copySchema } from './copy-schema.js'
import { isListField, keepInScope } from './lazy-results.js'

type FieldResolver = GraphQLFieldResolver<unknown, unknown>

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
  checkArgument('The first argument of autobatchSchema', schema, ['a GraphQLSchema', isSchema])
  checkOptions('autobatchSchema', options, { maxWait: aDuration, fieldResolver: aFunction })
  const maxWait = options?.maxWait ?? DEFAULT_MAX_WAIT

  const workersOf = (info: GraphQLResolveInfo): WorkerGroup => {
    const execution = executionOf(info)
    if (!execution.workers) execution.queue = (execution.workers = new WorkerGroup(maxWait)).queue
    return execution.workers
  }
  const asWorker =
    (resolve: FieldResolver, givesStream = false): FieldResolver =>
    (parent, args, context, info) => {
      const group = workersOf(info)
      const result = work(group, () => resolve(parent, args, context, info))
      return givesStream || isListField(info) ? keepInScope(group, result, true) : result
    }

  const readField: FieldResolver = (parent, args, context, info) => {
    if (typeof parent !== 'function' && (typeof parent !== 'object' || parent === null)) return undefined
    // The read may run a getter or a result extension, which may load.
    const value = runAt(workersOf(info), undefined, () => (parent as Record<string, unknown>)[info.fieldName])
    if (typeof value === 'function')
      return asWorker(() => value.call(parent, args, context, info))(parent, args, context, info)
    return typeof value === 'object' && value !== null
      ? keepInScope(workersOf(info), value, isListField(info))
      : value
  }
  known.plain.add(readField)

  const wrap = (resolve = options?.fieldResolver as FieldResolver | undefined): FieldResolver => {
    if (!resolve || known.plain.has(resolve)) return readField
    const spec = known.specs.get(resolve)
    if (!spec) return asWorker(resolve)
    // One of ours does nothing but wait, so it needs the schedule and the scope, and not a worker.
    const scheduled: FieldResolver = (parent, args, context, info) =>
      runAt(workersOf(info), undefined, () => resolve(parent, args, context, info))
    known.specs.set(scheduled, spec)
    return scheduled
  }

  return copySchema(schema, {
    field: (field) => ({
      ...field,
      resolve: wrap(field.resolve),
      subscribe: field.subscribe && asWorker(field.subscribe, true),
    }),
    typeResolver: (resolver) =>
      ((value, context, info, type) =>
        work(workersOf(info), () => resolver(value, context, info, type))) as typeof resolver,
    reference:
      (resolver) =>
      (...call) => {
        const info = call.findLast(isInfo)
        if (!info) return resolver(...call)
        const result = work(workersOf(info), () => resolver(...call))
        // The resolver of `_entities` is a worker too, and has nothing to do but wait for these.
        if (result instanceof Promise) awaitIn(workersOf(info).queue, result)
        return result
      },
  }) as Schema
}

/** Counts `job` as a running worker until its result settles. A synchronous result stays so. */
function work(group: WorkerGroup, job: () => unknown): unknown {
  const worker = new Worker(group)
  const end = (): void => worker.end()
  return runAt(group, worker, () => {
    let pending: Promise<unknown> | undefined
    try {
      const result = job()
      // A lazy thenable, such as a query builder, may run again on each `then`, so it is adopted just once.
      if (isThenable(result)) return (pending = Promise.resolve(result))
      if (Array.isArray(result) && result.some((item) => item instanceof Promise)) {
        pending = Promise.allSettled(result.filter((item) => item instanceof Promise))
      }
      return result
    } finally {
      if (pending) pending.then(end, end)
      else end()
    }
  })
}
