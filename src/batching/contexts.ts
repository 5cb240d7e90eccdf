// JavaScript has no public way to tell whether two callers have the same stores in every AsyncLocalStorage. Node
// keeps the stores on each new AsyncResource: under a symbol per storage until version 22, and then in one frame.
// cls-hooked does not use AsyncLocalStorage, and lists its namespaces in `process.namespaces`.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks'
import { identifyReference } from './values/identity.js'

type Namespaces = Record<string, { readonly active?: unknown } | null>

let isReadable: boolean | undefined

/**
 * Returns text that is equal for callers with the same async stores, ignoring the stores in `own`. Returns
 * `undefined` if this runtime's stores cannot be read.
 */
export function describeContext(...own: unknown[]): string | undefined {
  isReadable ??= canRead()
  return isReadable ? read(own) : undefined
}

function read(own: unknown[]): string {
  const resource = new AsyncResource('prisma-assoc') as unknown as Record<symbol, unknown>
  const parts: string[] = []
  const add = (store: unknown, storage: WeakKey): void => {
    if (own.includes(store) && store !== undefined) return
    parts.push(`${identifyReference(storage)}=${describeStore(store)}`)
  }
  for (const symbol of Object.getOwnPropertySymbols(resource)) {
    const value = resource[symbol]
    if (symbol.description === 'kResourceStore' && value !== undefined) add(value, symbol)
    if (symbol.description !== 'context_frame' || !value) continue
    Map.prototype.forEach.call(value, (store: unknown, storage: AsyncLocalStorage<unknown>) => {
      // A storage left with `exit` gives `undefined`, but a storage that is absent from the frame gives its default.
      if (store !== undefined || hasDefault(storage, symbol)) add(store, storage)
    })
  }
  const namespaces = Reflect.get(process, 'namespaces') as Namespaces | undefined
  if (namespaces) {
    for (const namespace of Object.values(namespaces)) if (namespace?.active) add(namespace.active, namespace)
  }
  return parts.length < 2 ? (parts[0] ?? '') : parts.sort().join()
}

function hasDefault(storage: AsyncLocalStorage<unknown>, frame: symbol): boolean {
  const withNoStores = new AsyncResource('prisma-assoc')
  Reflect.set(withNoStores, frame, undefined)
  return withNoStores.runInAsyncScope(() => storage.getStore()) !== undefined
}

function describeStore(store: unknown): string {
  const isReference = Object(store) === store || typeof store === 'symbol'
  return isReference
    ? identifyReference(store as WeakKey)
    : `${typeof store} ${JSON.stringify(String(store))}`
}

function canRead(): boolean {
  try {
    const storage = new AsyncLocalStorage<number>()
    const [first, second, again] = [1, 2, 1].map((store) => storage.run(store, read, []))
    // Node 20 hooks every promise for as long as a storage is in use.
    storage.disable()
    return first !== second && first === again
  } catch {
    return false
  }
}
