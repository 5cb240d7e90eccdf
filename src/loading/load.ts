import { channel } from 'node:diagnostics_channel'
import { failure, isFailure } from '../batching/queue.js'
import { isThenable } from '../check-arguments.js'
import type { Operation } from '../client/access.js'
import { warn } from '../errors.js'
import type { Key } from '../keys/key-shape.js'
import type { ClientSender, LoadModels } from '../queries/calls/client-sender.js'
import type { Sender } from '../queries/calls/sender.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Model, Relation } from '../relations/datamodel.js'
import type { BatchEvent } from '../types/batch-event.js'

/** What is wanted of a relation for each parent: its rows, their number, an aggregate or a page. */
export interface Load {
  readonly relation: Relation
  /** Equal for loads of one relation that may share a batch. */
  readonly signature: string
  /** The caller's arguments, so that `findNPlusOne` can name the one that keeps loads apart. */
  readonly args?: object
  /** Whether the load picks only some of each parent's rows, which may take several queries. */
  readonly isPaged?: boolean
  /** The operations that the load calls on the target model, if not just `findMany`. */
  readonly operations?: readonly Operation[]
  /** The answer for a parent whose key is null. */
  none(): unknown
  /** One outcome per parent. */
  fetch(this: void, sender: ClientSender, parents: BatchKeys): Promise<unknown[]>
  /** Set for a path, whose first step is `relation`: the path's name, the model at each step, and the last model. */
  readonly path?: { readonly name: string; readonly models: LoadModels; readonly target: Model }
}

type Listener = (event: BatchEvent) => unknown

const batches = channel('prisma-assoc:batch')

/** Fetches one outcome per key, and reports the batch to `onBatch` and the diagnostics channel. */
export async function runLoad(
  sender: ClientSender,
  load: Load,
  keys: Key[],
  onBatch: Listener | undefined,
): Promise<unknown[]> {
  const report = startReport(sender, load, keys, onBatch)
  try {
    const outcomes = await load.fetch(sender, keys)
    report(outcomes)
    return outcomes
  } catch (error) {
    sender.abandon(error)
    report([failure(error)])
    throw error
  }
}

/** Starts the clock for a batch, and gives the function that tells the listeners how the batch ended. */
export function startReport(
  sender: Sender,
  { relation, path }: Pick<Load, 'relation' | 'path'>,
  keys: Key[],
  onBatch: Listener | undefined,
): (outcomes: unknown[]) => void {
  if (onBatch === undefined && !batches.hasSubscribers) return () => {}
  const started = performance.now()
  return (outcomes) => {
    const failed = outcomes.find(isFailure)
    announce(onBatch, {
      model: relation.model.name,
      relation: path?.name ?? relation.name,
      keys: keys.length,
      rows: sender.rows,
      queries: sender.queries,
      route: sender.route ?? 'batch',
      ...(sender.reason && { reason: sender.reason }),
      durationMs: performance.now() - started,
      ...(failed && { error: failed.error }),
    })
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
