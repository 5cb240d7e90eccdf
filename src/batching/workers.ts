import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks'
import { sharedState } from '../shared-state.js'
import { whenSettled } from './deferred.js'
import { endOfTick } from './end-of-tick.js'
import { Queue } from './queue.js'

/** Where running code stands: in a worker of a group, or (with no worker) in one of its batch functions. */
interface Place {
  readonly group: WorkerGroup
  readonly worker: Worker | undefined
  readonly outer: Place | undefined
}

// Node hooks every promise from a storage's first use on, so there is none until a worker starts.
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

/** Counts the current worker, if there is one on this queue's schedule, as waiting until `done`. */
export function countAsWaiting(queue: Queue, done: Promise<unknown>): void {
  const place = currentPlace()
  if (place?.group.queue === queue) place.worker?.waitFor(done)
}

/** The same for a promise that is handed on. V8 shows an error's callers only along promises with one reaction. */
export function whileWaiting<Result>(queue: Queue, promise: Promise<Result>): Promise<Result> {
  const place = currentPlace()
  const worker = place?.group.queue === queue ? place.worker : undefined
  if (!worker) return promise
  worker.pause()
  return promise.finally(() => worker.resume())
}

/** Runs a job that holds locks or a connection. Workers that wait for those look busy, so no batch waits for them. */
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
  /** Workers that ran past a deadline. They hold back only each other, so the rest pay `maxWait` once. */
  private overdue = 0
  private overdueHasLoaded = false
  private deadlines = 0
  private lockHolders = 0
  private due: [context: AsyncResource, flush: () => void][] = []
  private checking = false
  private timer: NodeJS.Timeout | undefined

  constructor(readonly maxWait?: number) {}

  /** Counts a worker as running, and gives the stamp to uncount it with. */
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

  /** Looks again at the end of the tick, since a worker that has just ended may be about to wake another. */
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

/** One counted strand of work. It counts once, however many things it waits for. */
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

  /** Call before anything else is chained on `promise`, so that the worker is counted again before it runs. */
  waitFor(promise: Promise<unknown>): void {
    this.pause()
    whenSettled(promise, () => this.resume())
  }

  /** Stops counting the worker. `onSettled` is called once nothing that it asked for is outstanding. */
  end(onSettled?: () => void): void {
    this.ended = true
    if (this.waits > 0) this.onSettled = onSettled
    else {
      this.group.uncount(this.stamp, false)
      onSettled?.()
    }
  }
}
