import { whenSettled } from '../../batching/deferred.js'

/**
 * How many microtasks after a parent was handed over its children may still be taken. An executor and wrappers
 * that only pass calls on need a few. A wrapper that waits longer may have written, and gets fresh rows.
 */
const FRESH_TURNS = 20

const resolved = Promise.resolve()

/** When some rows were last handed to the executor, in turns of the clock. */
export interface Handover {
  at: number
}

/** Counts microtasks after a handover. No I/O can end while the clock runs, and every handover is stale once it stops. */
export class Clock {
  private now = 0
  private until = 0

  constructor(private readonly onStop: () => void) {}

  hand(handover: Handover): void {
    if (this.now >= this.until) whenSettled(resolved, this.turn)
    handover.at = this.now
    this.until = this.now + FRESH_TURNS
  }

  isFresh({ at }: Handover): boolean {
    return this.now < at + FRESH_TURNS
  }

  private readonly turn = (): void => {
    this.now++
    if (this.now < this.until) whenSettled(resolved, this.turn)
    else this.onStop()
  }
}
