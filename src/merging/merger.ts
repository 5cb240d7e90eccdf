import { identifyReference } from '../batching/values/identity.js'
import { currentQueue } from '../batching/workers.js'
import type { Dispatch, Outlets } from '../client/dispatch.js'
import { isRead } from '../client/engine.js'
import type { PlainCall } from '../client/plain-call.js'
import { currentWatch } from '../loading/watch.js'
import { findCallOrder, sharesConnection } from './call-order.js'
import type { MergeOptions } from './merge.js'
import { type Mergeable, toMergeable } from './mergeable.js'
import { ReadGroup } from './read-group.js'
import { sendReported } from './report-call.js'

/** By `$transaction([...])`, the promise that all its parts wait for, so that they reach Prisma together. */
const batchTurns = new WeakMap<object, Promise<void>>()

/** Decides for each call of one client whether it is held for others to join, or goes to Prisma as it is. */
export class Merger {
  private readonly groups = new Map<string, ReadGroup>()

  constructor(private readonly options: MergeOptions) {}

  send(call: PlainCall): Promise<unknown> {
    if (call.engine.isSingleUse || !isRead(call.action)) return sendWrite(call)
    const read = toMergeable(call)
    return read ? this.hold(read) : this.sendUnmergeable(call)
  }

  private hold(read: Mergeable): Promise<unknown> {
    const { engine } = read.call
    const queue = currentQueue()
    const watch = currentWatch()
    const job = watch ? `${watch.watcher && identifyReference(watch.watcher)} ${watch.isInBatch}` : ''
    const id = `${identifyReference(queue)} ${engine.transactionId} ${job} ${read.shape}`
    let group = this.groups.get(id)
    if (!group) {
      group = new ReadGroup(engine, queue, this.options, () => this.groups.delete(id))
      this.groups.set(id, group)
    }
    return group.add(read)
  }

  private sendUnmergeable(call: PlainCall): Promise<unknown> {
    const { engine } = call
    const dispatch: Dispatch = (outlets) => chooseOutlet(call, outlets)()
    if (engine.isInteractive)
      return new ReadGroup(engine, currentQueue(), this.options, () => {}).addUnmergeable(call, dispatch)
    if (sharesConnection(engine))
      return sendReported(call, (outlets) => findCallOrder(engine).read(() => dispatch(outlets)))
    return sendReported(call, call.action.startsWith('findUnique') ? dispatch : undefined)
  }
}

/**
 * Prisma's own batch of `findUnique` calls fails all for one's bad value, matches rows to keys as text, and drops
 * a column that stands beside its compound key. Only an extension that sends batches in its own way keeps it.
 */
function chooseOutlet({ isRerouted, args }: PlainCall, outlets: Outlets): () => Promise<unknown> {
  return isRerouted && Object.keys(args?.where ?? {}).length === 1 ? outlets.batched : outlets.alone
}

/** A write, a raw statement, or any part of a `$transaction([...])`. */
function sendWrite(call: PlainCall): Promise<unknown> {
  const { engine, batchLock } = call
  if (!sharesConnection(engine)) {
    findCallOrder(engine).flushYielding()
    return sendReported(call)
  }
  if (!batchLock) return sendReported(call, ({ batched }) => findCallOrder(engine).write(batched))
  return sendReported(call, ({ batched }) => {
    const turn = batchTurns.get(batchLock) ?? findCallOrder(engine).write(() => Promise.resolve())
    batchTurns.set(batchLock, turn)
    return turn.then(batched)
  })
}
