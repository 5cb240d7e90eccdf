// Reads are held so that other reads can join them. No write waits: a call that could overtake a held read, or take its
// connection, first hands that read to Prisma. From there on, the order of calls is Prisma's own.
import { currentTick, endOfTick } from '../batching/end-of-tick.js'
import { identifyReference } from '../batching/values/identity.js'
import { currentQueue } from '../batching/workers.js'
import { isRead } from '../client/engine.js'
import type { PlainCall } from '../client/intercepting/plain-call.js'
import { warn } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { HeldReads } from './held-reads.js'
import type { MergeOptions } from './merge.js'
import { toMergeable } from './mergeable.js'
import { sendReported } from '../loading/watch-calls.js'
import { hasExactKey, sendAsPlain, sendChecked } from './unmerged.js'

/** Holds the reads of one `PrismaClient`, and of all clients that were made from it. */
export class Merger {
  private readonly held = new Map<string, HeldReads>()
  /** The transactions whose reads are not held for the rest of this tick. An empty id stands for the client itself. */
  private readonly unheld = new Set<string>()
  /** Set from `$disconnect` until the application uses the client again. */
  private disconnectAgain: (() => Promise<void>) | undefined

  send(call: PlainCall, options: MergeOptions): Promise<unknown> {
    const { engine } = call
    this.noteUse()
    if (engine.isSingleUse || !isRead(call.action) || call.mayFailOthers) return this.sendAtOnce(call)
    // A merged query may read more of a table, and so conflict with another Serializable transaction.
    if (engine.isSerializable || this.unheld.has(engine.transactionId))
      return call.send((outlets) => sendAsPlain(call, outlets, 'impossible'))

    // A merged read with no row needs a second statement for its error, which would move a rollback among other calls.
    const isLeftToPrisma = engine.isInteractive && call.action === 'findUniqueOrThrow' && hasExactKey(call)
    const mergeable = isLeftToPrisma ? undefined : toMergeable(call)
    if (!mergeable && !engine.isInteractive) return sendChecked(call, (lookup) => this.send(lookup, options))
    const queue = currentQueue()
    const shape = engine.isInteractive ? '' : mergeable?.shape
    const id = `${identifyReference(options)} ${identifyReference(queue)} ${engine.transactionId} ${shape}`
    const open = (): HeldReads =>
      new HeldReads(call, queue, options, {
        onLeave: () => this.held.delete(id),
        onAnswered: () => this.closeIfReopened(),
      })
    return getOrCreate(this.held, id, open).add(call, mergeable)
  }

  /** A transaction may take the last connection, as on SQLite, and then await a read that was started earlier. */
  beforeTransaction(): void {
    this.noteUse()
    this.stopHolding('')
    this.handOver((reads) => reads.transactionId === '' && (reads.hasOneConnection || isCallers(reads)))
  }

  afterTransactionCallback(id: string): void {
    this.handOver((reads) => reads.transactionId === id)
  }

  beforeDisconnect(disconnect: () => Promise<void>): void {
    this.handOver(() => true)
    this.disconnectAgain = disconnect
  }

  noteUse(): void {
    this.disconnectAgain = undefined
  }

  /** Sends a write, a raw statement, any part of a `$transaction([...])`, or a read that may fail other calls. */
  private sendAtOnce(call: PlainCall): Promise<unknown> {
    const { isInteractive, isSingleUse, transactionId, facts } = call.engine
    if (isInteractive) this.stopHolding(transactionId)
    // A `$transaction([...])` starts its parts ahead of the lazy reads that were written before it.
    else if (isSingleUse && facts.provider.hasOneConnection) this.stopHolding('')
    for (const reads of this.held.values()) {
      if (reads.transactionId !== (isInteractive ? transactionId : '')) continue
      if (isInteractive) reads.handOver()
      // Prisma itself holds a `findUnique` until the end of the tick, whatever follows it.
      else if (reads.isUnique && reads.firstTick === currentTick()) continue
      else if (reads.hasOneConnection) reads.handOver()
      else if (isCallers(reads)) reads.flush()
    }
    return sendReported(call, () => call.send(), 'impossible', isSingleUse || call.isUnique)
  }

  private stopHolding(transactionId: string): void {
    if (!this.unheld.has(transactionId)) endOfTick(() => this.unheld.delete(transactionId))
    this.unheld.add(transactionId)
  }

  private handOver(isChosen: (reads: HeldReads) => boolean): void {
    for (const reads of this.held.values()) if (isChosen(reads)) reads.handOver()
  }

  /** Merged reads may need a second query. After `$disconnect`, that query reopens the pool, which is closed here. */
  private closeIfReopened(): void {
    this.disconnectAgain?.().catch((error: unknown) =>
      warn(
        'NOT_DISCONNECTED',
        'prisma-assoc: a read ended after $disconnect, and closing its pool failed.',
        error,
      ),
    )
  }
}

/** Whether the code that is running now may have started one of these reads just before. */
function isCallers(reads: HeldReads): boolean {
  return reads.queue === currentQueue() && reads.lastTick === currentTick()
}
