import { identifyReference } from '../batching/values/identity.js'
import type { Batch, Queue } from '../batching/queue.js'
import { countAsWaiting, currentQueue } from '../batching/workers.js'
import type { Operation } from '../client/access.js'
import { findKeyShape, identifyKey, type Key } from '../keys/key-shape.js'
import { type LoadModels, ClientSender } from '../queries/calls/client-sender.js'
import { type Model, namesOf } from '../relations/datamodel.js'
import { type Client, identify } from '../client/identify.js'
import type { CallOptions, Config } from './config.js'
import { ContextBatches, currentContext } from './context-batches.js'
import { type Load, runLoad } from './load.js'
import { currentWatch, reportQuery, type Watch, type WatchedQuery, within } from './watch.js'

/** The client, configuration, options and scope that a load is made with. */
export interface Caller extends Client {
  readonly config: Config
  readonly options: CallOptions
  readonly scope: string
}

const siblingsByBatch = new WeakMap<Batch<Key>, ContextBatches>()

/** Whether only callers in one async context may join a batch. */
export const isForOneContext = (batch: Batch<Key>): boolean => siblingsByBatch.has(batch)

/** Finds the open batch that this load belongs in, or opens a new batch. */
export function findBatch(queue: Queue, caller: Caller, load: Load): Batch<Key> {
  const { config, options, scope } = caller
  const { relation } = load
  const { onBatch } = config
  const maxKeys = options.maxBatchSize ?? config.maxBatchSize ?? Infinity
  const client = identify(caller, relation.target.name, scope !== '')
  const watch = currentWatch()
  const listeners = `${identifyListener(onBatch)} ${identifyListener(watch?.watcher)}`
  let variant = `${client.variant} ${relation.signature} ${maxKeys} ${listeners} ${scope.length} ${scope} ${load.signature}`
  let open = queue.find<Key>(client.source, variant)

  // If the open batch is for one async context, callers in any other context join a sibling batch.
  let siblings = open && siblingsByBatch.get(open)
  const context = siblings && currentContext()
  if (siblings && context !== siblings.context) {
    variant = `${context} ${variant}`
    open = queue.find<Key>(client.source, variant)
  }
  if (open) return open

  const models: LoadModels = load.path?.models ?? [relation.target]
  const sender = new ClientSender(caller, models, maxKeys)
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

function identifyListener(listener: object | undefined): string {
  return listener ? identifyReference(listener) : ''
}

function withSiblings(load: Load, siblings: ContextBatches): Load {
  return { ...load, fetch: (sender, keys) => siblings.fetch(sender, () => load.fetch(sender, keys)) }
}

function runsOtherCode(sender: ClientSender, models: LoadModels, load: Load): boolean {
  const isForeign = (model: Model, operation: Operation): boolean => {
    const { kind } = sender.findAccess(model, operation)
    return kind === 'extended' || kind === 'wrapped'
  }
  if (models.some((model) => isForeign(model, 'findMany'))) return true
  const { target } = load.path ?? load.relation
  return (load.operations ?? []).some((operation) => isForeign(target, operation))
}

function describeLoad(load: Load, keys: Key[], transaction: string): WatchedQuery {
  const { relation, path } = load
  const { name, target } = path ?? relation
  return {
    model: target.name,
    operation: load.operations?.[0] ?? 'findMany',
    kind: 'read',
    args: load.args,
    definition: target,
    load: {
      relation: path?.name ?? relation.signature,
      resolver: `${relation.model.name}.${name}`,
    },
    batch: { columns: relation.via ? [relation.via] : namesOf(relation.to), keys, callers: keys.length },
    transaction,
    merging: 'on',
  }
}

async function runReported(
  watch: Watch,
  query: WatchedQuery,
  sender: ClientSender,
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

/** Loads for many parents. One parent with a bad key fails the whole call, before any query is sent. */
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
  const positions = keys.map((key) => (key === null ? null : batch.add(identifyKey(key), key)))
  countAsWaiting(queue, batch.done)
  return batch.done.then(() =>
    positions.map((position) => (position === null ? load.none() : batch.takeOwnValue(position))),
  )
}
