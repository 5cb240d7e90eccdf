import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks'
import { sharedState } from '../shared-state.js'
import { whenSettled } from './deferred.js'
import { endOfTick } from './end-of-tick.js'
import { Queue } from './queue.js'

/** Where code is running: in a worker of a group or, if `worker` is `undefined`, in a batch function of the group. */
interface Place {
  readonly group: WorkerGroup
  readonly worker: Worker | undefined
  readonly outer: Place | undefined
}

// Node hooks every promise once an AsyncLocalStorage has been used, so the storage is made only when a worker starts.
const state = sharedState('workers', () => ({
  storage: undefined as AsyncLocalStorage<Place> | undefined,
  queue: new Queue(endOfTick),
}))

export function currentPlace(): Place | undefined {
  return state.storage?.getStore()
}

export function runAt<T>(group: WorkerGroup, worker: Worker | undefined, job: () => T): T {
  state.storage ??= new AsyncLocalStorage()
  const { storage } = state
  return storage.run({ group, worker, outer: outside(group, storage.getStore()) }, job)
}

/** Drops a group's own places from the chain, which would otherwise grow with every nested worker. */
function outside(group: WorkerGroup, place: Place | undefined): Place | undefined {
  return place?.group === group ? place.outer : place
}

/** The queue that a load made here and now belongs in. */
export function currentQueue(): Queue {
  const place = currentPlace()
  if (!place) return state.queue
  const { group, worker } = place
  // Code that outlives its worker is not counted, so only a deadline would keep its load from waiting for ever.
  return worker && (!worker.ended || group.maxWait !== undefined) ? group.queue : group.uncounted
}

/** If the current worker's group owns `queue`, counts the worker as waiting until `done` settles. */
export function countAsWaiting(queue: Queue, done: Promise<unknown>): void {
  const place = currentPlace()
  if (place?.group.queue === queue) place.worker?.waitFor(done)
}

/**
 * Like `countAsWaiting`, but returns a promise for the caller to use in place of `promise`. V8's async stack traces
 * follow only promises that have a single reaction.
 */
export function whileWaiting<Result>(queue: Queue, promise: Promise<Result>): Promise<Result> {
  const place = currentPlace()
  const worker = place?.group.queue === queue ? place.worker : undefined
  if (!worker) return promise
  worker.pause()
  return promise.finally(() => worker.resume())
}

/**
 * Runs a job that holds locks or a connection. A worker that is blocked on either looks busy, so while the job runs,
 * batches are sent without waiting for running workers.
 */
export function whileLocking(job: () => unknown): unknown {
  const group = currentPlace()?.group
  return group ? group.withoutHolding(job) : job()
}

/** A set of workers, and the schedule that flushes when none of them runs. */
export class WorkerGroup {
  readonly queue = new Queue((flush) => this.whenAllWait(flush))
  /** For loads that belong to the group's scope but to none of its workers. */
  readonly uncounted = new Queue(endOfTick)
  private running = 0
  /** How many workers ran past a deadline. They hold back only each other, so other workers pay `maxWait` once. */
  private overdue = 0
  private overdueHasLoaded = false
  private deadlines = 0
  private lockHolders = 0
  private due: [context: AsyncResource, flush: () => void][] = []
  private checking = false
  private timer: NodeJS.Timeout | undefined

  constructor(readonly maxWait?: number) {}

  /** Counts a worker as running. Returns the stamp to pass to `uncount`. */
  count(): number {
    this.running++
    return this.deadlines
  }

  uncount(stamp: number, toWait: boolean): void {
    if (stamp === this.deadlines) this.running--
    else {
      this.overdue--
      this.overdueHasLoaded ||= toWait
    }
    this.check()
  }

  async withoutHolding(job: () => unknown): Promise<unknown> {
    this.lockHolders++
    this.check()
    try {
      return await job()
    } finally {
      this.lockHolders--
    }
  }

  private whenAllWait(flush: () => void): void {
    this.due.push([new AsyncResource('prisma-assoc'), flush])
    this.check()
    if (this.maxWait !== undefined) this.timer ??= setTimeout(() => this.expire(), this.maxWait)
  }

  private get mayFlush(): boolean {
    if (this.lockHolders > 0) return true
    return this.running === 0 && !(this.overdueHasLoaded && this.overdue > 0)
  }

  /**
   * Flushes if that is still allowed at the end of the tick. A worker that has just ended may be about to wake
   * another.
   */
  private check(): void {
    if (this.checking || this.due.length === 0 || !this.mayFlush) return
    this.checking = true
    endOfTick(() => {
      this.checking = false
      if (this.mayFlush) this.flush()
    })
  }

  private expire(): void {
    this.overdue += this.running
    this.running = 0
    this.deadlines++
    this.flush()
  }

  private flush(): void {
    clearTimeout(this.timer)
    this.timer = undefined
    this.overdueHasLoaded = false
    for (const [context, flush] of this.due.splice(0))
      context.runInAsyncScope(() => runAt(this, undefined, flush))
  }
}

/**
 * One async task that its group counts as running or waiting. A worker counts once, however many things it waits for.
 */
export class Worker {
  ended = false
  private waits = 0
  private stamp: number
  private onSettled: (() => void) | undefined

  constructor(private readonly group: WorkerGroup) {
    this.stamp = group.count()
  }

  get isWaiting(): boolean {
    return this.waits > 0
  }

  pause(): void {
    this.waits++
    if (this.waits === 1 && !this.ended) this.group.uncount(this.stamp, true)
  }

  resume(): void {
    this.waits--
    if (this.waits > 0) return
    if (this.ended) this.onSettled?.()
    else this.stamp = this.group.count()
  }

  /** Call this before chaining anything else on `promise`, so that the worker counts as running before it resumes. */
  waitFor(promise: Promise<unknown>): void {
    this.pause()
    whenSettled(promise, () => this.resume())
  }

  /** Stops counting the worker. `onSettled` is called once everything that the worker waits for has settled. */
  end(onSettled?: () => void): void {
    this.ended = true
    if (this.waits > 0) this.onSettled = onSettled
    else {
      this.group.uncount(this.stamp, false)
      onSettled?.()
    }
  }
}
