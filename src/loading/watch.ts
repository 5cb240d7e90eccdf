// How `findNPlusOne` hears of queries. Outside its jobs there is no storage, and nothing is done.
import { AsyncLocalStorage } from 'node:async_hooks'
import { sharedState } from '../shared-state.js'

/** A read that is about to be sent. Calls that were merged are one. */
export interface Read {
  readonly model: string
  readonly operation: string
  /** Equal for reads that differ only in their values. */
  readonly shape: string
  /** An error's stack from where it was asked for, or else words that say where. */
  readonly site: { readonly stack?: string } | string
}

export interface Watcher {
  /** Hears of a read, or with none of any other query, and gives the function that hears how many queries it took. */
  start(read?: Read): (queries: number) => void
}

export interface Watch {
  readonly watcher: Watcher
  /** Where the load that is running was called. */
  readonly site?: Read['site']
  /** Set while a batch runs, whose queries are counted as its own. */
  readonly isInBatch?: boolean
}

const state = sharedState('watches', () => ({
  storage: undefined as AsyncLocalStorage<Watch> | undefined,
  jobs: 0,
}))

export function currentWatch(): Watch | undefined {
  return state.storage?.getStore()
}

export function within<Result>(watch: Watch, job: () => Result): Result {
  return state.storage ? state.storage.run(watch, job) : job()
}

export async function watching<Result>(watcher: Watcher, job: () => Result): Promise<Awaited<Result>> {
  const storage = (state.storage ??= new AsyncLocalStorage<Watch>())
  state.jobs++
  try {
    // A Prisma promise starts only when it is awaited, which must be inside.
    return await storage.run({ watcher }, async () => await job())
  } finally {
    if (--state.jobs === 0) {
      state.storage = undefined
      release(storage)
    }
  }
}

/** Node 20 hooks every promise for as long as a storage is in use. */
function release(storage: AsyncLocalStorage<Watch>): void {
  try {
    storage.disable()
  } catch {
    // workerd has no way to, and no need.
  }
}

/** A public loader that notes who calls it, if a job is watching. */
export function withSite<Args extends unknown[], Result>(
  loader: (...args: Args) => Result,
): (...args: Args) => Result {
  return function load(...args) {
    const watch = currentWatch()
    if (!watch) return loader(...args)
    const site = {}
    Error.captureStackTrace(site, load)
    return within({ ...watch, site }, () => loader(...args))
  }
}

/** Notes where a lazy call is written, for when it starts. What an extension calls on its behalf keeps that place. */
export function noteSite<Start extends (transaction?: object) => unknown>(start: Start): Start {
  const watch = currentWatch()
  if (!watch || watch.site) return start
  const site = {}
  Error.captureStackTrace(site, noteSite)
  return ((transaction) => within({ ...watch, site }, () => start(transaction))) as Start
}
