import { whenSettled } from '../batching/deferred.js'
import type { Queue } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import { isSameValue } from '../batching/values/same-value.js'
import { currentQueue } from '../batching/workers.js'
import { checkRecord, isRecord } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import { findRelationBatch, type RelationBatch } from './batches.js'
import type { Collection } from './collections.js'
import { type GivenOptions, readLoader, type Setup } from './options.js'
import type { KeyedRelation } from './relations.js'

/** What is read of GraphQL's `info`. Every executor makes `variableValues` anew for each execution. */
interface FieldInfo {
  readonly variableValues: object
  readonly fieldNodes: readonly object[]
}

/** A field's open batch, and all that a later row must have in common with the first to join it unexamined. */
interface OpenField {
  readonly relationBatch: RelationBatch
  readonly queue: Queue
  readonly orm: object
  readonly caller: string
  readonly args: unknown
  readonly context: unknown
}

type RelationResolver = (parent: unknown, args: unknown, context: unknown, info: unknown) => Promise<unknown>

export function createRelationResolver(
  setup: Setup,
  relation: KeyedRelation,
  isCount: boolean,
  options: GivenOptions,
): RelationResolver {
  const { preloadOpts, callback } = options
  const openFields = new WeakMap<object, Map<object | undefined, OpenField>>()

  /** Running `preloadOpts` and writing its SQL takes far longer than the rest of a row, so it is done once for a field. */
  function findFieldBatch(args: unknown, context: unknown, info: unknown): RelationBatch {
    const loader = readLoader(setup, options, { context })
    const { client, caller } = loader
    const queue = currentQueue()
    const fields = isFieldInfo(info)
      ? getOrCreate(openFields, info.variableValues, () => new Map())
      : undefined
    const node = isFieldInfo(info) ? info.fieldNodes[0] : undefined
    const open = fields?.get(node)
    const isSameCaller = open?.queue === queue && open.orm === client.orm && open.caller === caller
    if (
      isSameCaller &&
      open.relationBatch.batch.open &&
      open.context === context &&
      isSameValue(open.args, args)
    )
      return open.relationBatch

    const refine = preloadOpts && ((related: Collection) => preloadOpts(related, args, context, info))
    const relationBatch = findRelationBatch({ ...loader, relation, isCount, preloadOpts: refine })
    const field = { relationBatch, queue, orm: client.orm, caller, args: copyValue(args), context }
    fields?.set(node, field)
    // A subscription can keep its execution for long, and a finished batch holds rows.
    whenSettled(relationBatch.batch.done, () => fields?.get(node) === field && fields.delete(node))
    return relationBatch
  }

  return (parent, args, context, info) => {
    try {
      if (!isRecord(parent)) checkRecord(`The parent of "${relation.label}"`, parent)
      const loaded = findFieldBatch(args, context, info).load(parent)
      return callback ? loaded.then((value) => callback(value, parent, args, context, info)) : loaded
    } catch (error) {
      return Promise.reject(error)
    }
  }
}

function isFieldInfo(info: unknown): info is FieldInfo {
  return isRecord(info) && isRecord(info.variableValues) && Array.isArray(info.fieldNodes)
}
