// Calls that are not awaited in turn have an order only where they share one connection: in one interactive
// transaction, and on SQLite. Holding reads must not change that order. Anywhere else no call waits for another.
import { defer, type Deferred, whenSettled } from '../batching/deferred.js'
import { endOfTick } from '../batching/end-of-tick.js'
import type { Engine } from '../client/engine.js'
import { getOrCreate } from '../get-or-create.js'
import { sharedState } from '../shared-state.js'

/** Reads that wait for others to join them. */
export interface HeldReads {
  /** Whether a write that is made now, on another connection, should send them. */
  readonly yieldsToWrite: boolean
  flush(): void
}

interface Turn {
  /** What to wait for first, if anything. */
  readonly ahead: Promise<void> | undefined
  readonly leave: () => void
}

/** Calls in a row that may run side by side. */
interface Stage {
  readonly kind: unknown
  readonly ahead: Promise<void> | undefined
  readonly ended: Deferred<void>
  running: number
}

const orders = sharedState('call orders', () => new WeakMap<object, Map<string, CallOrder>>())

/** That of the transaction that a call is in, or else that of its database. Use it at once: an idle one is dropped. */
export function findCallOrder({ facts, isInteractive, transactionId }: Engine): CallOrder {
  const byTransaction = getOrCreate(orders, facts.origin, () => new Map())
  const id = isInteractive ? transactionId : ''
  return getOrCreate(byTransaction, id, () => new CallOrder(isInteractive, () => byTransaction.delete(id)))
}

export function sharesConnection({ facts, isInteractive }: Engine): boolean {
  return isInteractive || facts.provider === 'sqlite'
}

export class CallOrder {
  private readonly held = new Set<HeldReads>()
  private last: Stage | undefined

  constructor(
    private readonly isTransaction: boolean,
    private readonly drop: () => void,
  ) {}

  hold(reads: HeldReads): void {
    this.held.add(reads)
  }

  release(reads: HeldReads): void {
    this.held.delete(reads)
  }

  /** For a write that has a connection of its own. */
  flushYielding(): void {
    for (const reads of this.held) if (reads.yieldsToWrite) reads.flush()
  }

  /** In a transaction one read that fails takes the later ones with it, so those go one after the other. */
  takeReadTurn(): Turn {
    const stage = this.enter(this.isTransaction ? Symbol() : 'read')
    return { ahead: stage.ahead, leave: () => this.leave(stage) }
  }

  read<Result>(send: () => Promise<Result>): Promise<Result> {
    const { ahead, leave } = this.takeReadTurn()
    const result = ahead ? ahead.then(send) : send()
    whenSettled(result, leave)
    return result
  }

  /** Sends a write after the reads that were started before it. */
  write<Result>(send: () => Promise<Result>): Promise<Result> {
    for (const reads of this.held) reads.flush()
    const stage = this.enter('write')
    const leave = (): void => this.leave(stage)
    const start = (): Promise<Result> => {
      const result = send()
      // Outside a transaction it may wait for a lock, which must not hold up reads.
      if (this.isTransaction) whenSettled(result, leave)
      else endOfTick(leave)
      return result
    }
    return stage.ahead ? stage.ahead.then(start) : start()
  }

  private enter(kind: unknown): Stage {
    if (!this.last || this.last.kind !== kind) {
      this.last = { kind, ahead: this.last?.ended.promise, ended: defer(), running: 0 }
    }
    this.last.running++
    return this.last
  }

  private leave(stage: Stage): void {
    stage.running--
    if (stage.running > 0) return
    stage.ended.resolve()
    if (this.last !== stage) return
    this.last = undefined
    if (this.isTransaction && this.held.size === 0) this.drop()
  }
}
