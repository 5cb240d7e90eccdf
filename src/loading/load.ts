import { channel } from 'node:diagnostics_channel'
import { isFailure } from '../batching/queue.js'
import { isThenable } from '../check-arguments.js'
import type { Operation } from '../client/access.js'
import { warn } from '../errors.js'
import type { Key } from '../keys/key-shape.js'
import type { Models, Sender } from '../queries/calls/sender.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Model, Relation } from '../relations/datamodel.js'
import type { BatchEvent } from '../types/batch-event.js'

/** What is wanted of a relation for each parent: its rows, their number, an aggregate or a page. */
export interface Load {
  readonly relation: Relation
  /** Equal for loads along one route that may share a batch. */
  readonly signature: string
  /** The caller's arguments, so that `findNPlusOne` can name the one that keeps loads apart. */
  readonly args?: object
  /** Whether it chooses among each parent's rows, which may take several queries. */
  readonly isPaged?: boolean
  /** What it calls on the target model, if not just `findMany`. */
  readonly operations?: readonly Operation[]
  /** The answer for a parent whose key is null. */
  none(): unknown
  /** One outcome per parent. */
  fetch(sender: Sender, parents: BatchKeys): Promise<unknown[]>
  /** For a path, whose `relation` is its first step: its name, the model at each step, and the last of them. */
  readonly path?: { readonly name: string; readonly models: Models; readonly target: Model }
}

type Listener = (event: BatchEvent) => unknown

const batches = channel('prisma-assoc:batch')

/** One outcome per key. It tells the listeners of batches. */
export async function runLoad(
  sender: Sender,
  load: Load,
  keys: Key[],
  onBatch: Listener | undefined,
): Promise<unknown[]> {
  const hasListener = onBatch !== undefined || batches.hasSubscribers
  const started = hasListener ? performance.now() : 0
  const report = (failure: { error: unknown } | undefined): void =>
    announce(onBatch, {
      model: load.relation.model.name,
      relation: load.path?.name ?? load.relation.name,
      keys: keys.length,
      rows: sender.rows,
      queries: sender.queries,
      route: sender.route ?? 'batch',
      ...(sender.reason && { reason: sender.reason }),
      durationMs: performance.now() - started,
      ...(failure && { error: failure.error }),
    })
  try {
    const outcomes = await load.fetch(sender, keys)
    if (hasListener) report(outcomes.find(isFailure))
    return outcomes
  } catch (error) {
    sender.abandon(error)
    if (hasListener) report({ error })
    throw error
  }
}

function announce(onBatch: Listener | undefined, event: BatchEvent): void {
  const report = (error: unknown): void =>
    warn('LISTENER_FAILED', 'prisma-assoc: the onBatch listener threw.', error)
  try {
    const result = onBatch?.(event)
    if (isThenable(result)) result.then(undefined, report)
  } catch (error) {
    report(error)
  }
  batches.publish(event)
}
