// How `findNPlusOne` hears of queries. Outside its jobs there is no storage, and nothing is done.
import { AsyncLocalStorage } from 'node:async_hooks'
import type { Model } from '../relations/datamodel.js'
import { sharedState } from '../shared-state.js'

/** A query that is about to be sent. Calls that were merged are one. */
export interface WatchedQuery {
  readonly model: string
  /** The model as the schema describes it. */
  readonly definition?: Model | undefined
  readonly operation: string
  readonly kind: 'read' | 'raw read' | 'write' | 'raw write'
  /** A plain call's arguments, or the values of a raw statement. */
  readonly args?: unknown
  /** For a load, which relation it is of, and the words for its place if no call of the application's made it. */
  readonly load?: { readonly route: string; readonly resolver: string }
  /** The keys of a load or of merged calls, with how many callers gave them. */
  readonly batch?: {
    readonly columns: readonly string[]
    readonly keys: readonly unknown[]
    readonly callers: number
  }
  /** Empty outside a transaction. */
  readonly transaction: string
  /** Whether calls like it can share a query. They would, where `merge: false` keeps them apart. */
  readonly merging: 'on' | 'off' | 'impossible'
  /** Equal for the `findUnique` calls of a tick that Prisma itself makes one query of. */
  readonly prismaBatch?: string
}

/** Hears how many statements a query took, and what it gave. */
export type EndQuery = (queries: number, result?: unknown) => void

export interface Watcher {
  /** Notes the stack above `boundary`. What it gives is handed back in the watch of that call's queries. */
  locate(boundary: object): object
  start(query: WatchedQuery, site: object | undefined, allowsRepeats: boolean): EndQuery
}

export interface Watch {
  /** The innermost job. There is none for code that only a `wholeProcess` job sees. */
  readonly watcher?: Watcher
  readonly outer?: Watch | undefined
  /** Where the application made the call that is running. */
  readonly site?: object | undefined
  /** Set while a batch runs, whose queries are counted as its own. */
  readonly isInBatch?: boolean
  readonly allowsRepeats?: boolean
}

const state = sharedState('watches', () => ({
  storage: undefined as AsyncLocalStorage<Watch> | undefined,
  running: new Set<Watcher>(),
  wholeProcess: new Set<Watcher>(),
  outside: {},
}))

/** What tells a job that saw no query whether it was blind. */
export const wrappedClients = sharedState('wrapped clients', () => ({
  exist: false,
  calls: 0,
  unseenCalls: 0,
}))

export function currentWatch(): Watch | undefined {
  const { storage } = state
  if (!storage) return undefined
  return storage.getStore() ?? (state.wholeProcess.size > 0 ? state.outside : undefined)
}

export function within<Result>(watch: Watch, job: () => Result): Result {
  return state.storage ? state.storage.run(watch, job) : job()
}

export async function runWatched<Result>(
  watcher: Watcher,
  isWholeProcess: boolean,
  job: () => Result,
): Promise<Awaited<Result>> {
  const outer = currentWatch()
  state.storage ??= new AsyncLocalStorage<Watch>()
  const { storage } = state
  state.running.add(watcher)
  if (isWholeProcess) state.wholeProcess.add(watcher)
  try {
    // A Prisma promise starts only when it is awaited, which must be inside.
    return await storage.run({ watcher, outer }, async () => await job())
  } finally {
    state.running.delete(watcher)
    state.wholeProcess.delete(watcher)
    if (state.running.size === 0) {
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

/** The jobs that see code with this watch, each with whether `allowRepeats` stands between the two. */
export function listWatchers(innermost: Watch): Map<Watcher, boolean> {
  const watchers = new Map<Watcher, boolean>()
  let allowsRepeats = false
  for (let watch: Watch | undefined = innermost; watch; watch = watch.outer) {
    allowsRepeats ||= watch.allowsRepeats === true
    if (watch.watcher && state.running.has(watch.watcher)) watchers.set(watch.watcher, allowsRepeats)
  }
  for (const watcher of state.wholeProcess) if (!watchers.has(watcher)) watchers.set(watcher, allowsRepeats)
  return watchers
}

export function reportQuery(watch: Watch, query: WatchedQuery): EndQuery {
  const ends = [...listWatchers(watch)].map(([watcher, allowsRepeats]) =>
    watcher.start(query, watch.site, allowsRepeats),
  )
  return (queries, result) => {
    for (const end of ends) end(queries, result)
  }
}

/** The watch for a call that is being made. What an extension calls on its behalf keeps its place. */
export function locateCall(boundary: object): Watch | undefined {
  const watch = currentWatch()
  if (!watch || watch.site) return undefined
  const [watcher] = listWatchers(watch).keys()
  return watcher && { ...watch, site: watcher.locate(boundary) }
}

/** A public loader that notes who calls it, if a job is watching. */
export function withSite<Args extends unknown[], Result>(
  loader: (...args: Args) => Result,
): (...args: Args) => Result {
  return function load(...args) {
    const watch = locateCall(load)
    return watch ? within(watch, () => loader(...args)) : loader(...args)
  }
}

/** Runs the application's own callback from within a loader, so that its calls have places of their own. */
export function withoutSite<Result>(callback: () => Result): Result {
  const watch = currentWatch()
  return watch?.site ? within({ ...watch, site: undefined }, callback) : callback()
}
