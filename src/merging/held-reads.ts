import { AsyncResource } from 'node:async_hooks'
import { defer, type Deferred, whenSettled } from '../batching/deferred.js'
import { currentTick } from '../batching/end-of-tick.js'
import type { Queue } from '../batching/queue.js'
import { whileWaiting } from '../batching/workers.js'
import type { Outlets } from '../client/dispatch.js'
import type { PlainCall } from '../client/intercepting/plain-call.js'
import { getOrCreate } from '../get-or-create.js'
import { readBatchedColumns } from './conditions.js'
import { merge, type MergeOptions } from './merge.js'
import type { Mergeable } from './mergeable.js'
import { sendReported } from '../loading/watch-calls.js'
import { sendAsPlain } from './unmerged.js'

/** A read whose arguments Prisma has checked, and whose query waits to be sent. */
interface HeldRead {
  readonly call: PlainCall
  readonly mergeable: Mergeable | undefined
  readonly outlets: Outlets
  readonly tick: number
  /** The caller's async context. */
  readonly context: AsyncResource
  readonly result: Deferred<unknown>
}

/** Reads that are sent together: all reads of one shape, or all reads of one transaction. */
export class HeldReads {
  readonly transactionId: string
  readonly isUnique: boolean
  readonly hasOneConnection: boolean
  readonly firstTick = currentTick()
  lastTick = this.firstTick
  private reads: HeldRead[] = []
  private hasLeft = false

  constructor(
    first: PlainCall,
    readonly queue: Queue,
    private readonly options: MergeOptions,
    private readonly events: { onLeave(): void; onAnswered(): void },
  ) {
    this.transactionId = first.engine.transactionId
    this.isUnique = first.isUnique
    this.hasOneConnection = first.engine.facts.provider.hasOneConnection
    queue.schedule(() => this.flush())
  }

  add(given: PlainCall, mergeable: Mergeable | undefined): Promise<unknown> {
    const call = mergeable?.call ?? given
    const context = new AsyncResource('prisma-assoc')
    const result = defer()
    this.lastTick = currentTick()
    const sent = given.send((outlets) => {
      this.reads.push({ call, mergeable, outlets, tick: this.lastTick, context, result })
      return result.promise
    })
    return whileWaiting(this.queue, sent)
  }

  /** Merges the reads of each shape. */
  flush(): void {
    const reads = this.leave()
    if (reads.length > 0) whenSettled(answer(reads, this.options), () => this.events.onAnswered())
  }

  /** Gives the reads to Prisma at once, unmerged. Reads of earlier ticks skip its batcher, as they are overdue. */
  handOver(): void {
    for (const read of this.leave())
      read.result.resolve(read.tick === currentTick() ? sendToPrisma(read) : sendAlone(read))
  }

  private leave(): HeldRead[] {
    if (!this.hasLeft) this.events.onLeave()
    this.hasLeft = true
    return this.reads.splice(0)
  }
}

/**
 * Runs one shape after the other. A transaction's reads are answered together, as in Prisma. A caller that resumed
 * sooner could start a write of several statements, and another read's error would roll back halfway through it.
 */
async function answer(reads: HeldRead[], options: MergeOptions): Promise<void> {
  const byShape = new Map<unknown, HeldRead[]>()
  for (const read of reads) {
    const shape = read.mergeable?.shape ?? (readBatchedColumns(read.call) ? "for Prisma's batch" : read)
    getOrCreate(byShape, shape, () => []).push(read)
  }
  const withheld = new Map<HeldRead, unknown>()
  for (const group of byShape.values()) {
    const results = sendMerged(group, options)
    for (const [n, read] of group.entries()) {
      if (read.call.engine.isInteractive) withheld.set(read, results[n])
      else read.result.resolve(results[n])
    }
    await Promise.allSettled(results)
  }
  for (const [read, result] of withheld) read.result.resolve(result)
}

/** Sends reads that all have one shape, and returns the result of each. */
function sendMerged(reads: HeldRead[], options: MergeOptions): Promise<unknown>[] {
  const [first] = reads
  if (!first || reads.length === 1) return reads.map(sendAlone)
  if (!first.mergeable) return reads.map(sendToPrisma)
  const mergeables = reads.flatMap(({ mergeable }) => mergeable ?? [])
  const answers = first.context.runInAsyncScope(() => merge(mergeables, options))
  return reads.map(async (read, n) => {
    const dispatch = await (await answers).get(mergeables[n]!)
    return dispatch ? read.context.runInAsyncScope(() => dispatch(read.outlets)) : sendAlone(read)
  })
}

function sendToPrisma({ call, mergeable, outlets, context }: HeldRead): Promise<unknown> {
  return context.runInAsyncScope(() => sendAsPlain(call, outlets, mergeable ? 'on' : 'impossible'))
}

function sendAlone({ call, mergeable, outlets, context }: HeldRead): Promise<unknown> {
  return context.runInAsyncScope(() => sendReported(call, outlets.alone, mergeable ? 'on' : 'impossible'))
}
