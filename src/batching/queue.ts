import { whenSettled } from './deferred.js'
import { noteActivity } from './end-of-tick.js'
import { copyValue } from './values/copy-value.js'

/** An outcome that rejects the callers of one key. */
export interface Failure {
  readonly [failed]: true
  readonly error: unknown
}

const failed = Symbol.for('prisma-assoc.failure')

export function failure(error: unknown): Failure {
  return { [failed]: true, error }
}

export function isFailure(outcome: unknown): outcome is Failure {
  return typeof outcome === 'object' && outcome !== null && failed in outcome
}

/** Gives one outcome per key, in the keys' order: a value or a Failure. */
export type Run<Key> = (keys: Key[], batch: Batch<Key>) => Promise<unknown[]>

/** Decides when a batch is sent, and then calls `flush` in the async context that scheduled the batch. */
type Schedule = (flush: () => void) => void

/**
 * Returns a function that promises the value at a position, due when `ready` resolves. A promise runs its reactions
 * in the order that they were added, so one `deliver` function can serve all callers, with no closure per caller.
 */
export function createDelivery(
  ready: Promise<void>,
  valueAt: (position: number) => unknown,
): (position: number) => Promise<unknown> {
  const positions: number[] = []
  let delivered = 0
  const deliver = (): unknown => {
    const position = positions[delivered]!
    delivered++
    return valueAt(position)
  }
  return (position) => {
    positions.push(position)
    return ready.then(deliver)
  }
}

/** The distinct keys of one batch and, once the batch has run, their outcomes. */
export class Batch<Key> {
  open = true
  /** Settles when the outcomes are in. Never rejects: callers learn of failures from their outcome. */
  readonly done: Promise<void>
  #keys: Key[] = []
  #positions = new Map<unknown, number>()
  #repeated: Set<number> | undefined
  #outcomes: unknown[] = []
  #failure: Failure | undefined
  #deliver: ((position: number) => Promise<unknown>) | undefined

  constructor(run: Run<Key>, schedule: Schedule, onClose: () => void) {
    this.done = new Promise((finish) => {
      schedule(() => {
        this.open = false
        onClose()
        whenSettled(this.#settle(run), finish)
      })
    })
  }

  /** Adds a key, unless the batch already has a key with this `id`. Returns the key's position. */
  add(id: unknown, key: Key): number {
    noteActivity()
    let position = this.#positions.get(id)
    if (position === undefined) {
      position = this.#keys.length
      this.#keys.push(key)
      this.#positions.set(id, position)
    } else this.addCaller(position)
    return position
  }

  addCaller(position: number): void {
    this.#repeated ??= new Set()
    this.#repeated.add(position)
  }

  /** The position of the key with this `id`. Positions are forgotten when the run ends. */
  positionOf(id: unknown): number | undefined {
    return this.#positions.get(id)
  }

  hasSeveralCallers(position: number): boolean {
    return this.#repeated?.has(position) ?? false
  }

  outcomeAt(position: number): unknown {
    return this.#failure ?? this.#outcomes[position]
  }

  valueAt(position: number): unknown {
    const outcome = this.outcomeAt(position)
    if (isFailure(outcome)) throw outcome.error
    return outcome
  }

  /** The value at a position, copied if several callers asked for its key. */
  takeOwnValue(position: number): unknown {
    const value = this.valueAt(position)
    return this.hasSeveralCallers(position) ? copyValue(value) : value
  }

  /** A promise of the value at a position, or of `null` if the position has no value. */
  promiseValue(position: number): Promise<unknown> {
    this.#deliver ??= createDelivery(this.done, (position) => this.valueAt(position) ?? null)
    return this.#deliver(position)
  }

  async #settle(run: Run<Key>): Promise<void> {
    try {
      if (this.#keys.length > 0) this.#outcomes = await run(this.#keys, this)
    } catch (error) {
      this.#failure = failure(error)
    }
    this.#keys = []
    this.#positions.clear()
  }
}

/** The open batches of one schedule. Loads in different queues never share a batch. */
export class Queue {
  readonly #batches = new Map<unknown, Map<string, Batch<never>>>()

  constructor(readonly schedule: Schedule) {}

  /** The open batch for a source (a function or a client) and a variant (all else that must be equal). */
  find<Key>(source: unknown, variant: string): Batch<Key> | undefined {
    return this.#batches.get(source)?.get(variant)
  }

  open<Key>(source: unknown, variant: string, run: Run<Key>): Batch<Key> {
    const variants = this.#batches.get(source) ?? new Map<string, Batch<never>>()
    const batch = new Batch(run, this.schedule, () => {
      variants.delete(variant)
      if (variants.size === 0) this.#batches.delete(source)
    })
    variants.set(variant, batch as unknown as Batch<never>)
    this.#batches.set(source, variants)
    return batch
  }
}
