import { types } from 'node:util'
import { aFunction, checkArgument, isThenable } from '../check-arguments.js'
import { currentWatch, listWholeProcessWatchers, type Watch, type Watcher, within } from '../loading/watch.js'
import { sharedState } from '../shared-state.js'

/** For each pending call of `allowRepeats`, the `wholeProcess` jobs that were running when the call was made. */
const excuses = sharedState('excuses', () => new Set<Watcher[]>())

/**
 * Runs a job whose queries `findNPlusOne` counts, but never reports as repeats. Under `wholeProcess`, that includes
 * what a server sends until the job has ended.
 *
 * @example
 * await allowRepeats(() => sendDigests(users)) // one at a time on purpose
 */
export function allowRepeats<Result>(job: () => Result): Result {
  checkArgument('The first argument of allowRepeats', job, aFunction)
  const watch = currentWatch()
  if (!watch) return job()
  const allowing = { ...watch, allowsRepeats: true }
  const result = within(allowing, job)
  // A request's handler excuses only its own queries, not those of the requests beside it.
  const watchers = watch.request ? [] : listWholeProcessWatchers()
  if (types.isPromise(result)) return watchers.length > 0 ? (excuseUntil(result, watchers) as Result) : result
  if (isThenable(result)) excuseOnceStarted(result, allowing, watchers)
  return result
}

/** Whether a query is a server's, and is sent while a call of `allowRepeats` is pending. */
export function isExcusedMeanwhile(watcher: Watcher, watch: Watch): boolean {
  const isFromServer = watch.request !== undefined || watch.watcher === undefined
  return isFromServer && [...excuses].some((watchers) => watchers.includes(watcher))
}

/** Returns a new promise, so that a rejection which the caller does not handle is still reported as unhandled. */
function excuseUntil(promise: Promise<unknown>, watchers: Watcher[]): Promise<unknown> {
  excuses.add(watchers)
  const ended = promise.finally(() => excuses.delete(watchers))
  // Some libraries put methods on the promises that they return.
  return Object.assign(ended, Object.fromEntries(Object.entries(promise)))
}

/**
 * A request of supertest starts only when its `then` is called, and the caller may first chain more onto it. Some
 * thenables even run again at each `then`. So this never calls `then`, but waits for the caller to do so.
 */
function excuseOnceStarted(lazy: PromiseLike<unknown>, allowing: Watch, watchers: Watcher[]): void {
  const start = lazy.then.bind(lazy)
  const then: Promise<unknown>['then'] = (onValue, onError) => {
    const started = new Promise((resolve, reject) => {
      within(allowing, () => start(resolve, reject))
    })
    return excuseUntil(started, [...watchers]).then(onValue, onError)
  }
  Reflect.defineProperty(lazy, 'then', { value: then, writable: true, configurable: true })
}
