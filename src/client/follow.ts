// Prisma has no public way to see a call's arguments once its extensions have had them. So one call is run on an
// object that inherits from its client, and has hooks and a last step of its own. No other call meets that object.
import { copyValue } from '../batching/values/copy-value.js'
import type { Fields } from '../keys/key-shape.js'
import { Engine } from './engine.js'
import { derive, type Hook, type Internals, type Middleware, type Request } from './internals.js'

/** Passes arguments on. `rest` is whatever else the hook gave with them. */
export type Next = (args: Fields, rest?: Request) => unknown

/** A query extension's hook, or a `$use` middleware. */
export interface HookStep {
  readonly position: number
  run(args: Fields, next: Next): unknown
}

export interface Follower {
  /** What the first step is given. */
  readonly args: Fields
  around(step: HookStep, args: Fields, next: Next): unknown
  /** Answers in Prisma's place. */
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

/** A query to give a hook, which may put it in a `$transaction([...])`. It stands for `query` once that is known. */
export function queryOnceKnown(known: Promise<{ query: unknown }>): Lazy {
  const result = (): Promise<unknown> => known.then(({ query }) => query)
  // The hook may never ask.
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
