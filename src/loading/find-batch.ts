import { identifyReference } from '../batching/values/identity.js'
import type { Batch, Queue } from '../batching/queue.js'
import { countAsWaiting, currentQueue } from '../batching/workers.js'
import type { Access } from '../client/access.js'
import { identifyKey, type Key, findKeyShape } from '../keys/key-shape.js'
import { Sender } from '../queries/calls/sender.js'
import type { Model } from '../relations/datamodel.js'
import { type Client, identify } from '../client/identify.js'
import type { CallOptions, Config } from './config.js'
import { ContextBatches, currentContext } from './context-batches.js'
import { type Load, runLoad } from './load.js'
import { currentWatch, reportQuery, type Watch, type WatchedQuery, within } from './watch.js'

/** Who is loading, and through what. */
export interface Caller extends Client {
  readonly config: Config
  readonly options: CallOptions
  readonly scope: string
}

const siblingsByBatch = new WeakMap<Batch<Key>, ContextBatches>()

/** Whether only callers in one async context may join a batch. */
export const isForOneContext = (batch: Batch<Key>): boolean => siblingsByBatch.has(batch)

/** The open batch that this load belongs in. */
export function findBatch(queue: Queue, caller: Caller, load: Load): Batch<Key> {
  const { config, options, scope } = caller
  const { relation } = load
  const { onBatch } = config
  const maxKeys = options.maxBatchSize ?? config.maxBatchSize ?? Infinity
  const client = identify(caller, relation.target.name, scope !== '')
  const watch = currentWatch()
  const listeners = `${onBatch ? identifyReference(onBatch) : ''} ${watch?.watcher ? identifyReference(watch.watcher) : ''}`
  let variant = `${client.variant} ${relation.route} ${maxKeys} ${listeners} ${scope.length} ${scope} ${load.signature}`
  let open = queue.find<Key>(client.source, variant)
  let siblings = open && siblingsByBatch.get(open)
  const context = siblings && currentContext()
  if (siblings && context !== siblings.context) {
    variant = `${context} ${variant}`
    open = queue.find<Key>(client.source, variant)
  }
  if (open) return open

  const models = load.path?.models ?? [relation.target]
  const sender = new Sender(caller, models, maxKeys)
  if (siblings) siblings.batches++
  else if (scope === '' && runsOtherCode(sender, models, load)) siblings = new ContextBatches()
  const own = siblings ? withSiblings(load, siblings) : load
  const batch = queue.open<Key>(client.source, variant, (keys) => {
    const run = (): Promise<unknown[]> => runLoad(sender, own, keys, onBatch)
    return watch ? runReported(watch, describeLoad(load, keys, client.transaction), sender, run) : run()
  })
  if (siblings) siblingsByBatch.set(batch, siblings)
  return batch
}

function withSiblings(load: Load, siblings: ContextBatches): Load {
  return { ...load, fetch: (sender, keys) => siblings.fetch(sender, () => load.fetch(sender, keys)) }
}

function runsOtherCode(sender: Sender, models: readonly Model[], { operations = [] }: Load): boolean {
  const isForeign = ({ kind, isMock }: Access): boolean => kind !== 'plain' && !isMock
  return (
    models.some((model) => isForeign(sender.findAccess(model, 'findMany'))) ||
    operations.some((operation) => isForeign(sender.findAccess(models.at(-1)!, operation)))
  )
}

function describeLoad(load: Load, keys: Key[], transaction: string): WatchedQuery {
  const { relation, path, operations: [operation = 'findMany'] = [] } = load
  return {
    model: (path?.models.at(-1) ?? relation.target).name,
    operation,
    kind: 'read',
    load: {
      route: path?.name ?? relation.route,
      resolver: `${relation.model.name}.${path?.name ?? relation.name}`,
    },
    batch: { keys, callers: keys.length },
    transaction,
    merging: 'on',
  }
}

async function runReported(
  watch: Watch,
  query: WatchedQuery,
  sender: Sender,
  run: () => Promise<unknown[]>,
): Promise<unknown[]> {
  const end = reportQuery(watch, query)
  let outcomes: unknown[] | undefined
  try {
    outcomes = await within({ ...watch, isInBatch: true }, run)
    return outcomes
  } finally {
    end(sender.queries, outcomes)
  }
}

/** Loads for many parents. A parent with a bad key fails them all, before any query. */
export function loadAll(
  caller: Caller,
  load: Load,
  parents: readonly object[],
  queue = currentQueue(),
): Promise<unknown[]> {
  const shape = findKeyShape(load.relation.to, caller.facts.provider)
  const keys = parents.map((parent) => shape.readParentKey(parent, load.relation))
  if (keys.every((key) => key === null)) return Promise.resolve(keys.map(() => load.none()))
  const batch = findBatch(queue, caller, load)
  siblingsByBatch.get(batch)?.addCaller()
  const positions = keys.map((key) => (key === null ? -1 : batch.add(identifyKey(key), key)))
  countAsWaiting(queue, batch.done)
  return batch.done.then(() =>
    positions.map((position) => (position < 0 ? load.none() : batch.ownValueAt(position))),
  )
}
