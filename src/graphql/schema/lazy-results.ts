import { runAt, type WorkerGroup } from '../../batching/workers.js'
import { isThenable } from '../../check-arguments.js'

/**
 * A thenable, a generator or a stream runs its code when the executor reads it, after the resolver has returned.
 * This gives a stand-in whose code still runs in the execution's scope. Only a list or a subscription is iterated.
 */
export function keepInScope(group: WorkerGroup, value: unknown, isIterated: boolean): unknown {
  if (typeof value !== 'object' || value === null) return value
  const inScope = <T>(job: () => T): T => runAt(group, undefined, job)
  if (isThenable(value)) {
    const promise = inScope(() => Promise.resolve(value))
    return isIterated ? promise.then((result) => keepInScope(group, result, true)) : promise
  }
  if (!isIterated) return value
  if (Array.isArray(value)) {
    const isLazy = (item: unknown): boolean =>
      Array.isArray(item) || (isThenable(item) && !(item instanceof Promise))
    return value.some(isLazy)
      ? value.map((item: unknown) => (isLazy(item) ? keepInScope(group, item, Array.isArray(item)) : item))
      : value
  }
  const kind = Symbol.asyncIterator in value ? Symbol.asyncIterator : Symbol.iterator
  const open = (value as Record<symbol, (() => Record<string, unknown>) | undefined>)[kind]
  if (!open) return value
  const iterator = inScope(() => open.call(value))
  const scoped: Record<PropertyKey, unknown> = { [kind]: () => scoped }
  for (const name of ['next', 'return', 'throw']) {
    const method = iterator[name]
    if (typeof method === 'function')
      scoped[name] = (...args: unknown[]): unknown => inScope((): unknown => method.apply(iterator, args))
  }
  return scoped
}
