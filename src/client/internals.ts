// Prisma's private surface. docs/architecture.md says what happens without each name.
import { isFunction, isRecord } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'

/** A call on its way from a model's method to the engine. */
export interface Request extends Fields {
  readonly model?: string
  readonly action?: string
  readonly clientMethod?: string
  readonly args?: Fields
  readonly dataPath?: string[]
  readonly transaction?: Transaction
}

export interface Transaction {
  readonly kind?: string
  readonly id?: unknown
  readonly lock?: object
  readonly payload?: unknown
}

export interface TransactionOptions {
  readonly isolationLevel?: string
}

export type Hook = (call: { args: Fields; query: (args: Fields, request?: Request) => unknown }) => unknown
export type Middleware = (request: Request, next: (request: Request) => unknown) => unknown

type LastStep = (this: Internals, request: Request) => Promise<unknown>

export type StartCall = (transaction?: Transaction) => unknown

/** Makes the lazy promise that a call returns. */
export type CreatePromise = (start: StartCall, operation?: object) => PromiseLike<unknown>

/** A request whose arguments Prisma has read and checked. */
export interface Query extends Pick<Request, 'transaction'> {
  readonly protocolQuery: object
  readonly dataPath: string[]
}

interface RequestHandler {
  mapQueryEngineResult(query: Query, response: unknown): unknown
  readonly logEmitter: object | undefined
  readonly dataloader: {
    readonly options: {
      readonly singleLoader: (query: Query) => Promise<unknown>
      readonly batchBy: (query: Query) => string | undefined
    }
    request(query: Query): Promise<unknown>
  }
}

/** The key under which the `_executeRequest` of a client from `autobatchClient` keeps the function it replaced. */
export const UNMERGED = Symbol.for('prisma-assoc.unmerged')

export interface Adapter {
  readonly adapterName?: string
  readonly options?: { readonly schema?: string }
  connect(): Promise<{ getConnectionInfo?(): { schemaName?: string }; dispose(): Promise<void> }>
}

/** A client without the proxy that gives it its models. */
export interface Internals {
  readonly _activeProvider?: unknown
  readonly _clientVersion?: unknown
  readonly _globalOmit?: Record<string, Fields | undefined>
  readonly _engineConfig?: {
    readonly inlineSchema?: unknown
    readonly adapter?: Adapter
    readonly transactionOptions?: TransactionOptions
  }
  readonly _previewFeatures?: unknown
  readonly _extensions: {
    getAllQueryCallbacks(model: string, operation: string): Hook[]
    getAllComputedFields(model: string): Record<string, { needs: string[] }> | undefined
    getAllBatchQueryCallbacks?(): unknown[]
    append(extension: object): Internals['_extensions']
  }
  readonly _engine?: { request(protocolQuery: object, options: object): Promise<{ data?: Fields }> }
  readonly _requestHandler: RequestHandler
  readonly _createPrismaPromise: CreatePromise
  readonly _createItxClient: (this: Internals, ...args: unknown[]) => Internals
  readonly _middlewares?: { get(position: number): Middleware | undefined }
  readonly _originalClient: Internals
  readonly _appliedParent: object
  _request(request: Request): Promise<unknown>
  readonly _executeRequest: LastStep & { [UNMERGED]?: LastStep }
  readonly _transactionWithCallback: (
    this: Internals,
    given: { readonly callback: (tx: Internals) => unknown; readonly options?: TransactionOptions },
  ) => Promise<unknown>
  readonly $connect: (this: Internals) => Promise<void>
  readonly $disconnect: (this: Internals) => Promise<void>
  readonly $extends: (extension: object) => Fields
  readonly $queryRawUnsafe: (sql: string, ...values: unknown[]) => PromiseLike<unknown>
}

export function readExtensions(client: object): Internals['_extensions'] | undefined {
  const list = (client as Internals)._extensions as unknown
  const isList =
    isRecord(list) && isFunction(list.getAllQueryCallbacks) && isFunction(list.getAllComputedFields)
  return isList ? (list as Internals['_extensions']) : undefined
}

export function isAsExpected(client: unknown): client is Internals {
  return (
    isRecord(client) &&
    [client._request, client._executeRequest].every(isFunction) &&
    !!readExtensions(client) &&
    (!client.$use || isFunction((client._middlewares as Fields | undefined)?.get))
  )
}

/** An object with these `fields` that inherits all else. Assigning the fields would write through a proxy to `base`. */
export function derive<Base extends object>(base: Base, fields: Partial<Base>): Base {
  return Object.create(base, Object.getOwnPropertyDescriptors(fields)) as Base
}

/**
 * Starts a lazy call, and lets `take` run the call in Prisma's place. The first `then` reaches `_request` at once, so
 * `_request` is shadowed for one synchronous step. The call is recognised by its `args`; any other goes on to Prisma.
 */
export function catchCall(
  original: Internals,
  call: PromiseLike<unknown>,
  args: Fields,
  take: (client: Internals, request: Request) => Promise<unknown>,
): PromiseLike<unknown> {
  const own = Object.getOwnPropertyDescriptor(original, '_request')
  const restore = (): unknown =>
    own ? Object.defineProperty(original, '_request', own) : Reflect.deleteProperty(original, '_request')
  original._request = function (request) {
    restore()
    return request.args === args ? take(this, request) : this._request(request)
  }
  try {
    return call.then()
  } finally {
    restore()
  }
}
