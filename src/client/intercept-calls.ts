// A `client` extension cannot see calls, since models call past it, and a `query` extension would have later hooks
// run once for all callers. So a copy of the client gets a last step of its own, which its transactions and the
// clients extended from it inherit.
import { isFunction } from '../check-arguments.js'
import {
  type CreatePromise,
  derive,
  type Internals,
  type Request,
  type StartCall,
  UNMERGED,
} from './internals.js'
import { PlainCall } from './plain-call.js'
import { bindPrivateMethods } from './private-members.js'
import { findTargetSymbol, isExtended, isUnchangedClient } from './unchanged-client.js'

interface Interceptor {
  /** Answers a call that has passed through all its extensions. */
  onCall(call: PlainCall): Promise<unknown>
  /** Runs the callback of an interactive transaction. */
  onTransaction(callback: () => unknown): unknown
  /** Runs where a call is written, beneath `boundary`. Prisma starts the call later, with the function that this gives. */
  onCreate(start: StartCall, boundary: object): StartCall
}

/** A client like the given one, whose calls all come to `interceptor`. Nothing if a copy would not be like it. */
export function interceptCalls(given: object, interceptor: Interceptor): object | undefined {
  if (!isUnchangedClient(given)) return undefined
  const targetSymbol = findTargetSymbol(given)
  if (!targetSymbol) return undefined
  const base = createBase(given._originalClient, targetSymbol, interceptor)
  const root = copyUnextended(given._originalClient, base)
  if (root._originalClient !== base) return undefined

  function copy(client: Internals): Internals {
    if (!isExtended(client)) return root
    const extended = addModels(base, client._extensions)
    let parent: object | undefined
    const readParent = (): object => {
      const own = client._appliedParent
      parent ??= isUnchangedClient(own) ? copy(own) : own
      return parent
    }
    return Object.defineProperty(extended, '_appliedParent', { get: readParent, configurable: true })
  }
  return copy(given)
}

/** What every copy inherits from, as Prisma's extended clients do from the original. */
function createBase(original: Internals, targetSymbol: symbol, interceptor: Interceptor): Internals {
  // Prisma lists a client's methods from the prototype of its original, so that keeps them all.
  const methods = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(original) as object)
  for (const name of Object.getOwnPropertyNames(original)) delete methods[name]
  const base = inherit(Object.create(original, methods) as Internals, Object.keys(original))

  function intercept(this: Internals, request: Request): Promise<unknown> {
    return interceptor.onCall(new PlainCall(this, request))
  }
  intercept[UNMERGED] = original._executeRequest[UNMERGED] ?? original._executeRequest

  function watchCreation(create: CreatePromise): CreatePromise {
    return function createPromise(start, operation) {
      return create(interceptor.onCreate(start, createPromise), operation)
    }
  }

  return override(base, {
    _originalClient: base,
    _executeRequest: intercept,
    _createPrismaPromise: watchCreation(original._createPrismaPromise),
    _createItxClient(this: Internals, ...args: unknown[]): Internals {
      // Each transaction gets an object of its own, for what is assigned to it.
      const target = inherit(Reflect.get(this, targetSymbol) as Internals, Object.keys(base))
      const client = original._createItxClient.apply(target, args)
      return override(client, { _createPrismaPromise: watchCreation(client._createPrismaPromise) })
    },
    $transaction(this: Internals, input: unknown, ...rest: unknown[]): unknown {
      if (!isFunction(input)) return original.$transaction.call(this, input, ...rest)
      const callback = (...args: unknown[]): unknown => interceptor.onTransaction(() => input(...args))
      return original.$transaction.call(this, callback, ...rest)
    },
  })
}

/** `$extends` is the only way to have Prisma make models. It is given a list to which it adds nothing. */
function addModels(base: Internals, extensions: Internals['_extensions']): Internals {
  const parent = derive(base, { _extensions: derive(extensions, { append: () => extensions }) })
  return base.$extends.call(parent, {}) as unknown as Internals
}

/** `$extends` takes `$on` and `$use` away for good, so a proxy joins its models to a client that has them. */
function copyUnextended(original: Internals, base: Internals): Internals {
  const withModels = addModels(base, original._extensions)
  const given = original._appliedParent
  const read = (name: PropertyKey): unknown => {
    const isOnBase = Object.hasOwn(base, name) || name === '$on' || name === '$use'
    return Reflect.get(isOnBase ? base : withModels, name)
  }
  const client = new Proxy(base, {
    get: (_, name) => read(name),
    has: (_, name) => name in withModels,
    ownKeys: () => [...new Set([...Reflect.ownKeys(given), ...Reflect.ownKeys(base)])],
    getPrototypeOf: () => Reflect.getPrototypeOf(given),
    getOwnPropertyDescriptor(_, name) {
      const own = Reflect.getOwnPropertyDescriptor(base, name)
      if (own?.configurable === false) return own
      const field = Reflect.getOwnPropertyDescriptor(given, name) ?? own
      return field && { value: read(name), enumerable: field.enumerable, writable: true, configurable: true }
    },
    set: (_, name, value) => Reflect.set(base, name, value),
  })
  override(withModels, { _appliedParent: client })
  override(base, {
    _appliedParent: client,
    ...bindPrivateMethods(given, original),
  })
  return client
}

/** An object that inherits all from `parent`, and lists these fields as its own. */
function inherit(parent: Internals, names: string[]): Internals {
  const child = Object.create(parent) as Internals
  for (const name of names) {
    Object.defineProperty(child, name, {
      get: () => Reflect.get(parent, name) as unknown,
      set(this: object, value: unknown) {
        Object.defineProperty(this, name, { value, enumerable: true, writable: true, configurable: true })
      },
      enumerable: true,
      configurable: true,
    })
  }
  return child
}

function override(client: Internals, fields: Partial<Internals>): Internals {
  for (const [name, value] of Object.entries(fields))
    Object.defineProperty(client, name, { value, writable: true, configurable: true })
  return client
}
