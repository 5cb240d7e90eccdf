// Prisma has no public way to see a call's arguments after its extensions have run. So one call is run on an object
// that inherits from the client, but has its own hooks and its own `_executeRequest`. No other call uses that object.
import { copyValue } from '../batching/values/copy-value.js'
import type { Fields } from '../keys/key-shape.js'
import { Engine } from './engine.js'
import { derive, type Hook, type Internals, type Middleware, type Request } from './internals.js'

/** Passes arguments on to the next step. `rest` is the remainder of the request, if the hook passed that on too. */
export type Next = (args: Fields, rest?: Request) => unknown

/** A query extension's hook, or a `$use` middleware. */
export interface HookStep {
  readonly position: number
  run(args: Fields, next: Next): unknown
}

export interface Follower {
  /** The arguments that the first hook is given. */
  readonly args: Fields
  around(step: HookStep, args: Fields, next: Next): unknown
  /** Answers the call in Prisma's place, after the last hook. */
  answer(args: Fields, engine: Engine): Promise<unknown>
}

export function follow(client: Internals, request: Request, follower: Follower): Promise<unknown> {
  const { _extensions: extensions, _middlewares: middlewares } = client
  let ahead = 0
  while (middlewares?.get(ahead)) ahead++

  const watchHook =
    (source: Hook, n: number): Hook =>
    (call) => {
      const run: HookStep['run'] = (args, query) => source({ ...call, args, query })
      return follower.around({ position: ahead + n, run }, call.args, call.query)
    }
  const watchMiddleware = (position: number): Middleware | undefined => {
    const source = middlewares?.get(position)
    if (!source) return undefined
    return (params, next) => {
      const run: HookStep['run'] = (args, pass) =>
        source({ ...params, args }, (own) => pass(own.args ?? {}, own))
      // Prisma copies the arguments for a hook, but not for a middleware.
      const copy = copyValue(params.args ?? {})
      return follower.around({ position, run }, copy, (args, own) => next({ ...own, args }))
    }
  }
  return derive(client, {
    _extensions: derive(extensions, {
      getAllQueryCallbacks: (model, operation) =>
        extensions.getAllQueryCallbacks(model, operation).map(watchHook),
    }),
    _middlewares: middlewares && { get: watchMiddleware },
    _executeRequest: (last) => follower.answer(last.args ?? {}, new Engine(client, last)),
  })._request({ ...request, args: follower.args })
}

interface Lazy extends Promise<unknown> {
  requestTransaction?(transaction: { lock: PromiseLike<void> }): unknown
}

/**
 * A stand-in for a query that is not known yet. A hook may await the stand-in, or put it in a `$transaction([...])`,
 * and both are forwarded to `query` once `known` resolves.
 */
export function queryOnceKnown(known: Promise<{ query: unknown }>): Lazy {
  const result = (): Promise<unknown> => known.then(({ query }) => query)
  // The hook may never await the query, and a rejection must not be left unhandled.
  known.catch(() => {})
  return {
    [Symbol.toStringTag]: 'PrismaPromise',
    then: (...handlers) => result().then(...handlers),
    catch: (handler) => result().catch(handler),
    finally: (handler) => result().finally(handler),
    // The transaction's other statements wait until each has taken the lock.
    requestTransaction: (transaction) =>
      known.then(
        ({ query }) =>
          (query as Lazy).requestTransaction?.(transaction) ?? transaction.lock.then(() => query),
      ),
  }
}
