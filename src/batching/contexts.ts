// JavaScript has no public way to tell whether two callers have the same stores in every AsyncLocalStorage. Node
// keeps them on each new AsyncResource: under a symbol per storage until version 22, and then in one frame.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks'
import { referenceOf } from './values/identity.js'

let isReadable: boolean | undefined

/** Text that is equal for callers with the same stores, other than our `own`. Nothing if they cannot be read. */
export function contextOf(...own: unknown[]): string | undefined {
  isReadable ??= canRead()
  return isReadable ? read(own) : undefined
}

function read(own: unknown[]): string {
  const resource = new AsyncResource('prisma-assoc') as unknown as Record<symbol, unknown>
  const parts: string[] = []
  const add = (store: unknown, storage: WeakKey): void => {
    if (store === undefined || own.includes(store)) return
    const isReference = Object(store) === store || typeof store === 'symbol'
    const text = isReference
      ? referenceOf(store as WeakKey)
      : `${typeof store} ${JSON.stringify(`${store as string}`)}`
    parts.push(`${referenceOf(storage)}=${text}`)
  }
  for (const symbol of Object.getOwnPropertySymbols(resource)) {
    const value = resource[symbol]
    if (symbol.description === 'kResourceStore') add(value, symbol)
    else if (symbol.description === 'context_frame' && value) Map.prototype.forEach.call(value, add)
  }
  return parts.length < 2 ? (parts[0] ?? '') : parts.sort().join()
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
