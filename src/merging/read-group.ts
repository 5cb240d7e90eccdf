import { defer, whenSettled } from '../batching/deferred.js'
import { endOfTick } from '../batching/end-of-tick.js'
import type { Queue } from '../batching/queue.js'
import { currentQueue, whileWaiting } from '../batching/workers.js'
import type { Engine } from '../client/engine.js'
import type { PlainCall } from '../client/plain-call.js'
import { type CallOrder, findCallOrder, type HeldReads, sharesConnection } from './call-order.js'
import { type Answer, merge, type MergeOptions } from './merge.js'
import type { Mergeable } from './mergeable.js'
import { sendReported } from './report-call.js'
import { dispatchAlone, sendAlone } from './send-alone.js'

/** Reads of one shape, from the first one's start until each has its answer. */
export class ReadGroup implements HeldReads {
  private readonly reads: Mergeable[] = []
  private readonly order: CallOrder
  private readonly turn = defer<void>()
  private readonly answers: Promise<Answer[]>
  private readonly allAnswered = defer<void>()
  private isOpen = true
  private hasReadOfThisTick = false
  private unanswered = 0

  constructor(
    private readonly engine: Engine,
    private readonly queue: Queue,
    options: MergeOptions,
    private readonly onClose: () => void,
  ) {
    this.answers = this.turn.promise.then(() => merge(this.reads, options))
    this.order = findCallOrder(engine)
    this.order.hold(this)
    queue.schedule(() => this.flush())
  }

  /** Prisma itself holds a `findUnique` until the end of the tick, whatever follows it. */
  get yieldsToWrite(): boolean {
    const isUnique = this.reads[0]?.call.action.startsWith('findUnique')
    return this.hasReadOfThisTick && !isUnique && this.queue === currentQueue()
  }

  add(read: Mergeable): Promise<unknown> {
    const position = this.reads.length
    this.reads.push(read)
    this.noteTick()
    return this.track(this.answers.then((answers) => deliver(read.call, answers[position])))
  }

  /** For a group that is only one call's place in its transaction. Prisma reads its arguments now. */
  addUnmergeable(call: PlainCall): Promise<unknown> {
    return this.track(sendReported(call, (outlets) => this.answers.then(() => dispatchAlone(call, outlets))))
  }

  flush(): void {
    if (!this.isOpen) return
    this.isOpen = false
    this.onClose()
    this.order.release(this)
    if (!sharesConnection(this.engine)) return this.turn.resolve()
    const { ahead, leave } = this.order.takeReadTurn()
    this.turn.resolve(ahead)
    whenSettled(Promise.all([this.answers, this.allAnswered.promise]), leave)
  }

  private noteTick(): void {
    if (this.hasReadOfThisTick) return
    this.hasReadOfThisTick = true
    // Only workers hold reads for longer.
    if (this.queue.schedule === endOfTick) return
    endOfTick(() => {
      this.hasReadOfThisTick = false
    })
  }

  private track(answer: Promise<unknown>): Promise<unknown> {
    const result = whileWaiting(this.queue, answer)
    if (!sharesConnection(this.engine)) return result
    this.unanswered++
    return result.finally(() => {
      this.unanswered--
      if (this.unanswered === 0) this.allAnswered.resolve()
    })
  }
}

function deliver(call: PlainCall, answer: Answer): unknown {
  if (!answer) return sendAlone(call, 'on')
  return 'value' in answer ? answer.value : call.send(answer.dispatch)
}
