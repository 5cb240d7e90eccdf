// Tells the running jobs of `findNPlusOne` about each query. While no job runs there is no AsyncLocalStorage, so
// watching costs the application no time.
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
  /** The arguments of a plain call or a load, or the text and values of a raw statement. */
  readonly args?: unknown
  /** Set for a load. `relation` identifies its query, and `resolver` names the field, such as `Post.user`. */
  readonly load?: { readonly relation: string; readonly resolver: string }
  /** Set for a load and for merged calls: the key's columns, the distinct keys, and the number of callers. */
  readonly batch?: {
    readonly columns: readonly string[]
    readonly keys: readonly unknown[]
    readonly callers: number
  }
  /** The transaction's id, or an empty string outside a transaction. */
  readonly transaction: string
  /** Whether such calls can share a query. `off` means that they could, but the client has `merge: false`. */
  readonly merging: 'on' | 'off' | 'impossible'
  /** Equal for the `findUnique` calls of a tick that Prisma itself makes one query of. */
  readonly prismaBatch?: string
}

/** Called when a query has ended, with the number of Prisma queries that it took, and its result. */
export type EndQuery = (queries: number, result?: unknown) => void

export interface Watcher {
  /** Records the callers of the function `boundary`. The result comes back as the `site` of that call's queries. */
  locate(boundary: object): object
  start(query: WatchedQuery, watch: Watch, allowsRepeats: boolean): EndQuery
}

/** What the async context holds for the code that is running. */
export interface Watch {
  /** The innermost job. It is `undefined` for code that only a `wholeProcess` job sees. */
  readonly watcher?: Watcher
  readonly outer?: Watch | undefined
  /** Where the application made the call that is running. */
  readonly site?: object | undefined
  /** The length of the list of records that the running call was given, as `preloadAssoc` may be. */
  readonly records?: number | undefined
  /** Stands for the HTTP request that is being answered. Each request's queries are counted apart. */
  readonly request?: object | undefined
  /** Set while a load's batch runs. The batch is reported once, so the calls that it makes are not reported. */
  readonly isInBatch?: boolean
  readonly allowsRepeats?: boolean
}

const state = sharedState('watches', () => ({
  storage: undefined as AsyncLocalStorage<Watch> | undefined,
  running: new Set<Watcher>(),
  wholeProcess: new Set<Watcher>(),
  outside: {},
}))

/** Counts the calls on clients from `autobatchClient`. A job that saw no query decides by these whether to warn. */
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

/** Sets the watch for the rest of the running callback, and for all that the callback starts. */
export function enterWatch(watch: Watch): void {
  state.storage?.enterWith(watch)
}

export function listWholeProcessWatchers(): Watcher[] {
  return [...state.wholeProcess]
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
    // A Prisma promise starts only when it is awaited, so the `await` must be inside the storage's context.
    return await storage.run({ watcher, outer, request: outer?.request }, async () => await job())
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
    // workerd's storage cannot be disabled, and does not hook promises.
  }
}

/** The running jobs that see the code under a watch, each with whether `allowRepeats` excuses that code. */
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
    watcher.start(query, watch, allowsRepeats),
  )
  return (queries, result) => {
    for (const end of ends) end(queries, result)
  }
}

/**
 * Returns a watch that holds the place of the call being made. Returns `undefined` if no job is watching, or if the
 * watch has a place already: a call that an extension makes is reported at the line of the application's call.
 */
export function locateCall(boundary: object): Watch | undefined {
  const watch = currentWatch()
  if (!watch || watch.site) return undefined
  const [watcher] = listWatchers(watch).keys()
  return watcher && { ...watch, site: watcher.locate(boundary) }
}

/** Wraps a public loader, so that it records its caller's place while a job is watching. */
export function withSite<Args extends unknown[], Result>(
  loader: (...args: Args) => Result,
): (...args: Args) => Result {
  return function load(...args) {
    const watch = locateCall(load)
    if (!watch) return loader(...args)
    const records = Array.isArray(args[0]) ? args[0].length : undefined
    return within({ ...watch, records }, () => loader(...args))
  }
}

/** Runs a loader's callback. The callback's queries are reported at their own lines, not at the loader's. */
export function withoutSite<Result>(callback: () => Result): Result {
  const watch = currentWatch()
  return watch?.site ? within({ ...watch, site: undefined, records: undefined }, callback) : callback()
}
