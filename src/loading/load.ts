import { copyValue } from '../batching/copy-value.js'
import { referenceOf } from '../batching/identity.js'
import { type Batch, isFailure, type Queue } from '../batching/queue.js'
import { awaitIn, currentQueue } from '../batching/workers.js'
import { idOf, type Key, keyShapeOf } from '../keys/key-shape.js'
import { fetchShares } from '../pages/shares.js'
import type { QueryArguments } from '../queries/arguments.js'
import { Sender } from '../queries/client/sender.js'
import { signatureOf } from '../queries/snapshot.js'
import type { Rows } from '../queries/split-keys.js'
import type { Relation } from '../relations/datamodel.js'
import { type Client, identify } from '../relations/resolve-client.js'
import { announce, isHeard } from './batch-events.js'
import type { CallOptions, Config } from './config.js'

/** What is wanted of a relation for each parent: its rows, their number, an aggregate or a page. */
export interface Load {
  readonly relation: Relation
  /** Equal for loads along one route that may share a batch. */
  readonly signature: string
  /** The answer for a parent whose key is null. */
  none(): unknown
  /** One outcome per key. */
  fetch(sender: Sender, keys: Key[]): Promise<unknown[]>
}

/** Who is loading, and through what. */
export interface Caller extends Client {
  readonly config: Config
  readonly options: CallOptions
  readonly scope: string
}

/** `columns` are the only ones that will be read, if that is known. */
export function rowsLoad(relation: Relation, args: QueryArguments, columns?: ReadonlySet<string>): Load {
  return {
    relation,
    signature: columns ? `${[...columns].sort().join()} ${signatureOf(args)}` : signatureOf(args),
    none: () => (relation.isList ? [] : null),
    fetch(sender, keys) {
      const lists = fetchShares(sender, { relation, args, columns }, keys)
      return relation.isList ? lists : lists.then(firstOfEach)
    },
  }
}

function firstOfEach(lists: Rows[]): unknown[] {
  return lists.map((rows) => (Array.isArray(rows) ? (rows[0] ?? null) : rows))
}

/** The open batch that this load belongs in. */
export function batchFor(queue: Queue, caller: Caller, load: Load): Batch<Key> {
  const { config, options, scope } = caller
  const { relation } = load
  const { onBatch } = config
  const maxKeys = options.maxBatchSize ?? config.maxBatchSize ?? Infinity
  const client = identify(caller, relation.target.name, scope !== '')
  const variant = `${client.variant} ${relation.route} ${maxKeys} ${onBatch ? referenceOf(onBatch) : ''} ${scope.length} ${scope} ${load.signature}`
  const open = queue.find<Key>(client.source, variant)
  if (open) return open
  const sender = new Sender(caller, [relation.target], maxKeys)
  return queue.open<Key>(client.source, variant, (keys) => run(sender, load, keys, onBatch))
}

async function run(sender: Sender, load: Load, keys: Key[], onBatch: Config['onBatch']): Promise<unknown[]> {
  const started = isHeard(onBatch) ? performance.now() : undefined
  const report = (failure: { error: unknown } | undefined): void =>
    announce(onBatch, {
      model: load.relation.model.name,
      relation: load.relation.name,
      keys: keys.length,
      rows: sender.rows,
      queries: sender.queries,
      route: sender.route ?? 'batch',
      ...(sender.reason && { reason: sender.reason }),
      durationMs: performance.now() - started!,
      ...(failure && { error: failure.error }),
    })
  try {
    const outcomes = await load.fetch(sender, keys)
    if (started !== undefined) report(outcomes.find(isFailure))
    return outcomes
  } catch (error) {
    sender.abandon(error)
    if (started !== undefined) report({ error })
    throw error
  }
}

/** A value that no other caller holds any part of. */
export function ownValueAt(batch: Batch<Key>, position: number): unknown {
  const value = batch.valueAt(position)
  return batch.hasSeveralCallers(position) ? copyValue(value) : value
}

/** Loads for many parents on the current schedule. A parent with a bad key fails them all, before any query. */
export function loadAll(caller: Caller, load: Load, parents: readonly object[]): Promise<unknown[]> {
  const shape = keyShapeOf(load.relation.to, caller.facts.provider)
  const keys = parents.map((parent) => shape.ofParent(parent, load.relation))
  if (keys.every((key) => key === null)) return Promise.resolve(keys.map(() => load.none()))
  const queue = currentQueue()
  const batch = batchFor(queue, caller, load)
  const positions = keys.map((key) => (key === null ? -1 : batch.add(idOf(key), key)))
  awaitIn(queue, batch.done)
  return batch.done.then(() =>
    positions.map((position) => (position < 0 ? load.none() : ownValueAt(batch, position))),
  )
}
