import { identifyReference } from '../batching/values/identity.js'
import { currentQueue } from '../batching/workers.js'
import { isRead } from '../client/engine.js'
import type { PlainCall } from '../client/plain-call.js'
import { getOrCreate } from '../get-or-create.js'
import { currentWatch } from '../loading/watch.js'
import { findCallOrder, sharesConnection } from './call-order.js'
import type { MergeOptions } from './merge.js'
import { type Mergeable, toMergeable } from './mergeable.js'
import { ReadGroup } from './read-group.js'
import { sendReported } from './report-call.js'
import { dispatchAlone, sendAlone } from './send-alone.js'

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
    const close = (): unknown => this.groups.delete(id)
    const group = getOrCreate(this.groups, id, () => new ReadGroup(engine, queue, this.options, close))
    return group.add(read)
  }

  private sendUnmergeable(call: PlainCall): Promise<unknown> {
    const { engine } = call
    if (engine.isInteractive)
      return new ReadGroup(engine, currentQueue(), this.options, () => {}).addUnmergeable(call)
    if (!sharesConnection(engine)) return sendAlone(call, 'impossible')
    return sendReported(call, (outlets) => findCallOrder(engine).read(() => dispatchAlone(call, outlets)))
  }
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
    const turn = getOrCreate(batchTurns, batchLock, () =>
      findCallOrder(engine).write(() => Promise.resolve()),
    )
    return turn.then(batched)
  })
}
