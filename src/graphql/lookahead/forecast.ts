import { isSameValue } from '../../batching/values/same-value.js'
import { findAccess } from '../../client/access.js'
import { getDelegate } from '../../client/identify.js'
import type { FieldBatch } from '../field-batch.js'
import type { FieldCall } from '../field-spec.js'

/** What a page, a path or a connection counts as against lookahead's bound. */
const QUERIES_OF_A_PAGE = 4

/** A batch that lookahead has put keys in, for calls that it expects the executor to make. */
export interface Forecast {
  readonly field: FieldBatch
  /** What the batch counts as against lookahead's bound. Zero once the executor has asked for it. */
  queries: number
  /** Whether the executor's first call was as foreseen. `undefined` until that call. */
  isRight: boolean | undefined
  /** Whether the batch, and all that is loaded beneath it, are in. */
  isReady: boolean
}

/** Beneath a wrapper, which may deny the field, a load of several queries costs too much to be made ahead. */
export function estimateQueries(field: FieldBatch, hasWrappers: boolean): number {
  if (isOneQuery(field)) return 1
  return hasWrappers ? Infinity : QUERIES_OF_A_PAGE
}

/** Whether a batch costs one query, however many parents and children there are. */
function isOneQuery({ load, caller }: FieldBatch): boolean {
  if (load.path || load.isPaged) return false
  const { object, facts } = caller
  const { target, to } = load.relation
  const { kind } = findAccess(getDelegate(object, target.name), target.name, 'findMany')
  const isInSight = kind === 'plain' || kind === 'extended'
  return isInSight && !to.some(({ name }) => facts.overrides(target.name, name))
}

/** Whether the executor's call makes the load that was foreseen. Any resolver may have changed the context since. */
export function isAsForeseen(field: FieldBatch, call: FieldCall): boolean {
  if (!isSameValue(call.args, field.call.args)) return false
  try {
    const { preloadOpts, through } = field.spec.options
    const isFixed = typeof preloadOpts !== 'function' && typeof through !== 'function'
    return field.hasSameClient(true) && (isFixed || field.createLoad(call).signature === field.load.signature)
  } catch {
    // The call gets a batch of its own, which meets the same error and reports it.
    return false
  }
}
