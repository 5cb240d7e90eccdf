/** What `Promise.withResolvers` gives from Node 22 on. */
export interface Deferred<Value> {
  readonly promise: Promise<Value>
  readonly resolve: (value?: Value | PromiseLike<Value>) => void
}

export function defer<Value>(): Deferred<Value> {
  let resolve!: Deferred<Value>['resolve']
  const promise = new Promise<Value>((settle) => {
    resolve = settle as typeof resolve
  })
  return { promise, resolve }
}

/** Calls back once a promise has settled. A rejection is ignored here, so other code must report any failure. */
export function whenSettled(promise: Promise<unknown>, callback: () => void): void {
  promise.then(callback, callback)
}
