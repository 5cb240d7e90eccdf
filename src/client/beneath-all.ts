// A `client` extension cannot see calls, since models call past it, and a `query` extension would have later hooks
// run once for all callers. So a new client gets a last step of its own, which clients extended from it inherit.
import { isFunction, isRecord } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'
import { accessTo } from './access.js'
import { delegateName, factsOf } from './client-facts.js'
import { Engine } from './engine.js'
import { type Internals, isAsExpected, UNMERGED } from './internals.js'

/** A call that has passed through all its hooks. */
export interface PlainCall {
  readonly model: string | undefined
  readonly action: string
  readonly args: Fields | undefined
  /** For a fluent call, the relations that lead from the row to what it gives. */
  readonly path: string[]
  readonly engine: Engine
  /** Whether an extension sends the request in its own way, as Accelerate does with its cache settings. */
  readonly isRerouted: boolean
  /** Made where the call was, if `wantsSites` held then. */
  readonly site: { readonly stack?: string } | undefined
}

export interface Interceptor {
  onCall(call: PlainCall): Promise<unknown>
  onTransaction(transaction: object): void
  wantsSites(): boolean
}

const READS = ['findMany', 'findFirst', 'findUnique', 'count', 'aggregate']
const NO_SITE = { getLocation: () => null }

/** A client like the given one, whose calls all come to `interceptor`. Nothing if it is not one of Prisma's own. */
export function beneathAll(given: object, interceptor: Interceptor): object | undefined {
  if (!isAsExpected(given) || !isFunction(given.$extends) || !isAsExpected(given._originalClient))
    return undefined
  const client = given.$extends({})
  if (!isAsExpected(client) || !isFaithful(given as Internals & Fields, client)) return undefined

  const { _originalClient: original, _errorFormat: format, _createItxClient: enter } = given
  const execute = original._executeRequest[UNMERGED] ?? original._executeRequest
  // With the minimal error format Prisma notes no call site. It is made to, but its errors stay as they were.
  let isSending = false
  const send: Internals['_executeRequest'] = function (request) {
    isSending = true
    try {
      return execute.call(this, format === 'minimal' ? { ...request, callsite: NO_SITE } : request)
    } finally {
      isSending = false
    }
  }
  const intercept: Internals['_executeRequest'] = function (request) {
    return interceptor.onCall({
      model: request.model,
      action: request.action!,
      args: request.args,
      path: request.dataPath!.filter((_, n) => n % 2 === 1),
      engine: new Engine(this, request),
      isRerouted: this._extensions.getAllBatchQueryCallbacks?.().length !== 0,
      site: request.callsite?._error,
    })
  }
  intercept[UNMERGED] = send

  // Prisma lists a client's methods from the prototype of its original, so that keeps them all.
  const methods = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(original) as object)
  for (const name of Object.getOwnPropertyNames(original)) delete methods[name]
  const heir = Object.create(Object.create(original, methods) as object) as object
  const fields = Object.getOwnPropertyDescriptors({
    _originalClient: heir,
    _executeRequest: intercept,
    get _errorFormat() {
      return format === 'minimal' && !isSending && interceptor.wantsSites() ? 'colorless' : format
    },
    ...(enter && {
      _createItxClient(this: Internals, transaction: object, ...rest: unknown[]): unknown {
        interceptor.onTransaction(transaction)
        return enter.call(this, transaction, ...rest)
      },
    }),
  })
  Object.defineProperties(heir, fields)
  // With no extension Prisma reads a call's arguments at once, and code that reuses them counts on it.
  const isEmpty = given._extensions.isEmpty?.() === true
  Object.defineProperty(client._extensions, 'isEmpty', { value: () => isEmpty })
  return withListeners(Object.defineProperties(client, fields), given as Internals & Fields)
}

/** `$extends` takes `$on` and `$use` away, in a manner that only a stand-in can undo. */
function withListeners(client: Fields, given: Fields): object {
  if (!given.$on) return client
  return new Proxy(
    {},
    {
      get: (_, name) => Reflect.get(name === '$on' || name === '$use' ? given : client, name) as unknown,
      set: (_, name, value) => Reflect.set(client, name, value),
      has: (_, name) => name in client,
      ownKeys: () => Reflect.ownKeys(client),
      deleteProperty: (_, name) => Reflect.deleteProperty(client, name),
      defineProperty: (_, name, field) =>
        Reflect.defineProperty(client, name, { configurable: true, ...field }),
      getOwnPropertyDescriptor(_, name) {
        const field = Reflect.getOwnPropertyDescriptor(client, name)
        return field && { ...field, configurable: true }
      },
    },
  )
}

/** A wrapper's `$extends` may skip the wrapper, and a proxy may stand for another client at its next read. */
function isFaithful(given: Internals & Fields, client: Fields): boolean {
  const original = given._originalClient
  if (given._extensions === original._extensions && given !== (original._appliedParent as object))
    return false
  const models = [...factsOf(given).modelNames()]
  const isSame = (name: string): boolean => {
    const [own, theirs] = [client[name], given[name]]
    return (
      isRecord(own) &&
      isRecord(theirs) &&
      theirs === given[name] &&
      READS.every((read) => String(own[read]) === String(theirs[read]))
    )
  }
  // The first model's call shows that requests have the shape that is read above.
  const bare = models[0] && original.$extends({})[delegateName(models[0])]
  return (
    models.map(delegateName).every(isSame) &&
    accessTo(bare as Fields, models[0] ?? '?', 'count').kind !== 'opaque'
  )
}
