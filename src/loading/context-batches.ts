// A hook may read its caller's tenant from an AsyncLocalStorage, so callers in different async contexts never share a
// run of a hook. Each context gets its own batch, and equal queries of those batches are merged beneath the hooks.
import { describeContext } from '../batching/contexts.js'
import { endOfTick } from '../batching/end-of-tick.js'
import { Queue } from '../batching/queue.js'
import { identifyReference } from '../batching/values/identity.js'
import { currentPlace } from '../batching/workers.js'
import { warnOnce } from '../errors.js'
import { identifyKey, type Key } from '../keys/key-shape.js'
import { EngineSender, type Sender, type SharedQuery } from '../queries/calls/sender.js'
import { areSingle, type BatchKeys, KeyGroup, listDistinctKeys } from '../queries/parents.js'
import { describeArguments } from '../queries/snapshot.js'
import { currentWatch } from './watch.js'

const queue = new Queue(endOfTick)

export function currentContext(): string | undefined {
  return describeContext(currentPlace(), currentWatch())
}

/** Sibling batches, which would be one batch if their callers had the same async context. */
export class ContextBatches {
  /** The async context of the first batch. */
  readonly context = currentContext()
  batches = 1
  private callers = 0

  /**
   * Counts a loader's call, and warns if several callers share a batch on a runtime that hides async contexts. Under
   * `autobatchSchema` there is no warning, since a queue then holds the calls of only one GraphQL execution.
   */
  addCaller(): void {
    if (this.context !== undefined || currentPlace()?.group.maxWait !== undefined) return
    this.callers++
    if (this.callers < 2) return
    warnOnce(
      'UNKNOWN_CONTEXTS',
      'prisma-assoc: this runtime does not show async contexts, so loads of several callers share one run of ' +
        "the client's extensions. If those read a tenant from AsyncLocalStorage, set scope: () => storage.getStore(). " +
        'If not, set scope: () => null.',
    )
  }

  /** Runs one of the sibling batches. */
  async fetch(sender: Sender, fetch: () => Promise<unknown[]>): Promise<unknown[]> {
    if (this.batches === 1) return fetch()
    let hasShared = false
    sender.sharedQuery = (wanted) => {
      hasShared = true
      return runSharedQuery(sender, wanted)
    }
    const outcomes = await fetch()
    if (!hasShared) {
      warnOnce(
        'UNSCOPED',
        'prisma-assoc: loads from different async contexts each took queries of their own, since the client may ' +
          'answer each differently. A scope that names the tenant or request would batch them, such as ' +
          'configure({ client, scope: () => storage.getStore() }).',
      )
    }
    return outcomes
  }
}

async function runSharedQuery(opener: Sender, wanted: Parameters<SharedQuery>[0]): Promise<unknown[]> {
  const { engine, relation, parents, question } = wanted
  const isSingle = areSingle(parents)
  const client = `${identifyReference(engine.facts)} ${engine.transactionId}`
  const variant = `${client} ${relation.signature} ${opener.limits.maxKeys} ${isSingle} ${describeArguments(question)}`
  const batch =
    queue.find<Key | KeyGroup>(relation.target, variant) ??
    queue.open<Key | KeyGroup>(relation.target, variant, (keys) =>
      fetchShared(opener, wanted, keys as BatchKeys),
    )
  const positions = isSingle
    ? listDistinctKeys(parents).map((key) => batch.add(identifyKey(key), key))
    : parents.map((parent) => batch.add(parent, new KeyGroup(parent)))
  await batch.done
  return positions.map((position) => batch.takeOwnValue(position))
}

/** Runs the shared fetch. The queries are counted for `opener`, the sender of the batch that asked first. */
async function fetchShared(
  opener: Sender,
  { engine, fetch }: Parameters<SharedQuery>[0],
  keys: BatchKeys,
): Promise<unknown[]> {
  const sender = new EngineSender(engine, opener.limits)
  try {
    return await fetch(sender, keys)
  } catch (error) {
    sender.abandon(error)
    throw error
  } finally {
    opener.absorb(sender)
  }
}
