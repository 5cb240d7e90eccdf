// A hook may read its caller's tenant from an AsyncLocalStorage, so callers in different async contexts never share
// a run of it. Each context gets a batch of its own, and their queries meet again beneath the hooks if they are equal.
import { contextOf } from '../batching/contexts.js'
import { endOfTick } from '../batching/end-of-tick.js'
import { Queue } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import { referenceOf } from '../batching/values/identity.js'
import { currentPlace } from '../batching/workers.js'
import { warnOnce } from '../errors.js'
import { idOf, type Key } from '../keys/key-shape.js'
import { Sender, type Share } from '../queries/calls/sender.js'
import { fetchSummaries } from '../queries/counts.js'
import { areSingle, KeyGroup, type Parents } from '../queries/owners.js'
import { signatureOf } from '../queries/snapshot.js'
import { fetchRows } from './fetch-rows.js'
import { currentWatch } from './watch.js'

const queue = new Queue(endOfTick)

export function currentContext(): string | undefined {
  return contextOf(currentPlace(), currentWatch())
}

/** The batches that would be one, were their callers' contexts the same. */
export class Crowd {
  /** That of its first batch. */
  readonly context = currentContext()
  batches = 1
  private callers = 0

  /** Hears of a loader's call. Under `autobatchSchema` a queue holds one execution, whose callers are one's. */
  addCaller(): void {
    if (this.context !== undefined || currentPlace()?.group.maxWait !== undefined || ++this.callers < 2)
      return
    warnOnce(
      'UNKNOWN_CONTEXTS',
      'prisma-assoc: this runtime does not show async contexts, so loads of several callers share one run of ' +
        "the client's extensions. If those read a tenant from AsyncLocalStorage, set scope: () => storage.getStore(). " +
        'If not, set scope: () => null.',
    )
  }

  /** Runs one of its batches. */
  async fetch(sender: Sender, fetch: () => Promise<unknown[]>): Promise<unknown[]> {
    if (this.batches === 1) return fetch()
    let hasShared = false
    sender.share = (wanted) => {
      hasShared = true
      return share(sender, wanted)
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

const share = async (
  opener: Sender,
  { engine, relation, owners, args, summary }: Parameters<Share>[0],
): Promise<unknown[]> => {
  const isSingle = areSingle(owners)
  const variant = `${referenceOf(engine.facts)} ${engine.transactionId} ${relation.route} ${opener.maxKeys} ${isSingle} ${signatureOf([args, summary])}`
  const batch =
    queue.find<Key | KeyGroup>(relation.target, variant) ??
    queue.open<Key | KeyGroup>(relation.target, variant, async (keys) => {
      const sender = new Sender(engine, [relation.target], opener.maxKeys)
      const parents = keys as Parents
      try {
        return await (summary
          ? fetchSummaries(sender, relation, parents, args, summary.aggregates)
          : fetchRows(sender, { relation, args }, parents))
      } catch (error) {
        sender.abandon(error)
        throw error
      } finally {
        opener.absorb(sender)
      }
    })
  const positions = owners.map((owner) =>
    isSingle ? batch.add(idOf(owner[0]!), owner[0]!) : batch.add(owner, new KeyGroup(owner)),
  )
  await batch.done
  return positions.map((at) =>
    batch.hasSeveralCallers(at) ? copyValue(batch.valueAt(at)) : batch.valueAt(at),
  )
}
