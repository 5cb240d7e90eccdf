// The members of a client through which `autobatchClient` sees its calls, its transactions and its shutdown.
import { type CreatePromise, type Internals, type Request, type StartCall, UNMERGED } from '../internals.js'
import { PlainCall } from './plain-call.js'
import { findTransaction, markIfSerializable } from '../transactions.js'

export interface Interceptor {
  /** Answers a call that has passed through all its extensions. */
  onCall(call: PlainCall): Promise<unknown>
  /**
   * Runs where the application writes a call, with `boundary` on the stack. Prisma starts the call later, with the
   * returned function.
   */
  onCreate(start: StartCall, boundary: object): StartCall
  /** Runs before an interactive transaction asks for its connection. */
  beforeTransaction(): void
  /** Runs the callback of an interactive transaction. */
  onTransaction(id: string, callback: () => unknown): unknown
  beforeConnect(): void
  /** Runs before the client disconnects. `disconnect` closes the client again, should a query reopen it. */
  beforeDisconnect(disconnect: () => Promise<void>): void
}

/** Leaves everything to Prisma. */
export const NO_INTERCEPTOR: Interceptor = {
  onCall: (call) => call.send(),
  onCreate: (start) => start,
  beforeTransaction() {},
  onTransaction: (_, callback) => callback(),
  beforeConnect() {},
  beforeDisconnect() {},
}

/**
 * Makes `client` report to an interceptor, as its transactions and the clients extended from it then do too.
 * `targetSymbol` is the key under which Prisma's proxy gives its target.
 */
export function attachInterceptor(
  client: Internals,
  targetSymbol: symbol,
  findInterceptor: () => Interceptor,
): void {
  const { _executeRequest, _createItxClient, _transactionWithCallback, $connect, $disconnect } = client

  function intercept(this: Internals, request: Request): Promise<unknown> {
    return findInterceptor().onCall(new PlainCall(this, request))
  }
  intercept[UNMERGED] = _executeRequest[UNMERGED] ?? _executeRequest

  function watchCreation(create: CreatePromise): CreatePromise {
    return function createPromise(start, operation) {
      return create(findInterceptor().onCreate(start, createPromise), operation)
    }
  }

  override(client, {
    _executeRequest: intercept,
    _createPrismaPromise: watchCreation(client._createPrismaPromise),
    _createItxClient(this: Internals, ...args: unknown[]): Internals {
      // Prisma's proxy defines fields on its target, so each transaction needs a target of its own.
      const parent = (Reflect.get(this, targetSymbol) ?? this) as Internals
      const target = inherit(parent, Object.keys(client), parent)
      const tx = _createItxClient.apply(target, args)
      return override(tx, { _createPrismaPromise: watchCreation(tx._createPrismaPromise) })
    },
    _transactionWithCallback(this: Internals, given): Promise<unknown> {
      const interceptor = findInterceptor()
      if (!findTransaction(this)) interceptor.beforeTransaction()
      const callback = (tx: Internals): unknown => {
        markIfSerializable(this, tx, given.options)
        return interceptor.onTransaction(String(findTransaction(tx)?.id), () => given.callback(tx))
      }
      return _transactionWithCallback.call(this, { ...given, callback })
    },
    $connect(this: Internals, ...args: []): Promise<void> {
      findInterceptor().beforeConnect()
      return $connect.apply(this, args)
    },
    $disconnect(this: Internals, ...args: []): Promise<void> {
      findInterceptor().beforeDisconnect(() => findPrismasMembers(client).$disconnect.call(this))
      return $disconnect.apply(this, args)
    },
  })
}

/** The prototype of `PrismaClient` itself, beneath any subclass and any copy. */
export function findPrismasMembers(client: Internals): Internals {
  const parent = Reflect.getPrototypeOf(client) as Internals
  return '_executeRequest' in parent ? findPrismasMembers(parent) : client
}

/** An object that inherits from `parent`, and lists `names` as its own fields. Assignments go to `owner`, if given. */
export function inherit(parent: Internals, names: string[], owner: Internals | undefined): Internals {
  const child = Object.create(parent) as Internals
  for (const name of names) {
    Object.defineProperty(child, name, {
      get: () => Reflect.get(parent, name) as unknown,
      set(this: object, value: unknown) {
        if (owner) Reflect.set(owner, name, value)
        else
          Object.defineProperty(this, name, { value, enumerable: true, writable: true, configurable: true })
      },
      enumerable: true,
      configurable: true,
    })
  }
  return child
}

export function override(client: Internals, fields: Partial<Internals>): Internals {
  for (const [name, value] of Object.entries(fields))
    Object.defineProperty(client, name, { value, writable: true, configurable: true })
  return client
}
