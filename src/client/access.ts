import { isFunction, isRecord } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import type { Fields } from '../keys/key-shape.js'
import { type ClientFacts, delegateName, readFacts } from './client-facts.js'
import { Engine } from './engine.js'
import { follow, type Follower } from './follow.js'
import { catchCall, type Internals, isAsExpected, type Request } from './internals.js'
import { findTableSchema } from './table-schema.js'

export type Operation = 'findMany' | 'groupBy' | 'count' | 'aggregate'
export type Delegate = Fields

/**
 * `plain`: the operation goes straight to the engine. `extended`: only query extensions or middleware run before the
 * engine. `wrapped`: a wrapper, a model extension or a test double stands in between, or the client's internals are not
 * as expected. `mock`: the operation is a test's mock function.
 */
export type ClientKind = 'plain' | 'extended' | 'wrapped' | 'mock'

/** One operation of one model of a client. */
export interface Access {
  readonly kind: ClientKind
  /** The facts of the real client behind a proxy. `undefined` if the model is not one of Prisma's own. */
  readonly facts: ClientFacts | undefined
  /** Calls the operation with `args`. On a plain or an extended client, the follower then takes the call over. */
  call(args: Fields, follower?: Follower): PromiseLike<unknown>
}

/** The real client behind one of Prisma's own delegates. */
interface RealClient {
  readonly client: Internals
  readonly original: Internals
  /** The delegate's `fields`. No two real delegates share them, so a change shows that a proxy has a new target. */
  readonly fields: unknown
  /** The request of a probing call on the delegate, which shows the client's transaction. */
  readonly request: Request
}

const realClients = new WeakMap<object, RealClient>()
const methodTexts = new WeakMap<object, Record<string, string>>()

export function findAccess(delegate: Delegate | undefined, model: string, operation: Operation): Access {
  const method = delegate?.[operation]
  const real = delegate && isFunction(method) ? findRealClient(delegate, model) : undefined
  const isOwn = real && isOwnMethod(real.original, model, operation, method)
  const isMock =
    !real && (method as Fields | undefined)?._isMockFunction === true && !isRecord(delegate?.$parent)
  let kind: ClientKind = isMock ? 'mock' : 'wrapped'
  if (isOwn) kind = hasHooks(real.client, model, operation) ? 'extended' : 'plain'
  return {
    kind,
    facts: real && readFacts(real.client),
    call(args, follower) {
      if (!isFunction(method)) {
        throw new AssocError(
          'NO_CLIENT',
          `The client has no ${delegateName(model)}.${operation}. Pass a Prisma client generated from the same schema.`,
        )
      }
      const call = method.call(delegate, args) as PromiseLike<unknown>
      if (!follower || !isOwn) return call
      return catchCall(real.original, call, args, (client, request) => follow(client, request, follower))
    },
  }
}

/** Raw SQL for questions about the database itself, which the client's query hooks have no need to see. */
export type RawAccess = Pick<Engine, 'raw' | 'tableSchema'>

/** Sends raw SQL past the hooks of the delegate's real client. A wrapper's own `$queryRawUnsafe` is the fallback. */
export function findRawAccess(client: object, delegate: Delegate | undefined, model: string): RawAccess {
  const real = delegate && findRealClient(delegate, model)
  if (real) return new Engine(real.client, real.request).as('findMany')
  return {
    raw: async (sql, values) => (client as Internals).$queryRawUnsafe(sql, ...values),
    tableSchema: () => findTableSchema(client as Internals, readFacts(client).provider),
  }
}

function hasHooks({ _extensions, _middlewares }: Internals, model: string, operation: string): boolean {
  return _extensions.getAllQueryCallbacks(delegateName(model), operation).length > 0 || !!_middlewares?.get(0)
}

/**
 * Whether `method` is Prisma's own. Prisma makes a new function each time that a method is read, so the source text is
 * compared with that of a method which no extension has replaced.
 */
function isOwnMethod(original: Internals, model: string, operation: string, method: unknown): boolean {
  const texts = getOrCreate(methodTexts, original.constructor, () => ({}))
  texts[operation] ??= String((original.$extends({})[delegateName(model)] as Delegate)[operation])
  return String(method) === texts[operation]
}

function findRealClient(delegate: Delegate, model: string): RealClient | undefined {
  const known = realClients.get(delegate)
  if (known && known.fields === delegate.fields) return known
  const real = probeDelegate(delegate, model)
  if (real) realClients.set(delegate, real)
  return real
}

/**
 * Finds the real client by starting a `count`, and catching that call before any hook runs. The call also shows the
 * shape of a request. Returns `undefined` if the delegate is not Prisma's own, or the shape is not known.
 */
function probeDelegate(delegate: Delegate, model: string): RealClient | undefined {
  const { fields } = delegate
  const original = (delegate.$parent as Internals | undefined)?._originalClient
  const count = delegate.count as (args: Fields) => PromiseLike<unknown>
  if (!isAsExpected(original) || !isFunction(original.$extends) || !Object.isExtensible(original))
    return undefined
  if (!isOwnMethod(original, model, 'count', count)) return undefined

  let real: RealClient | undefined
  const args = { take: 0 }
  const probe = catchCall(original, count(args), args, (client, request) => {
    const isWrapped =
      client === original && (client._appliedParent as Fields | undefined)?.[delegateName(model)] !== delegate
    if (isKnownCount(request, model) && !isWrapped && isAsExpected(client))
      real = { client, original, fields, request }
    return Promise.resolve()
  })
  // If the probe was not caught and has failed, the load's own call will meet the same error and report it.
  probe.then(undefined, () => {})
  return real
}

/** Whether a request is a model's `count`, with all the fields that we read. */
function isKnownCount(request: Request, model: string): boolean {
  return (
    request.model === model &&
    request.action === 'count' &&
    Array.isArray(request.dataPath) &&
    'transaction' in request &&
    isFunction(request.argsMapper) &&
    isFunction(request.unpacker)
  )
}
