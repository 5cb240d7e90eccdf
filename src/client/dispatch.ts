// Prisma's last step for a call has three parts: check the arguments, hand the query to Prisma's own batcher, and turn
// any failure into the caller's error. This file replaces only the batcher, and leaves the other two parts.
import { identifyReference } from '../batching/values/identity.js'
import { isFunction, isRecord } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'
import { derive, type Internals, type Query, type Request, UNMERGED } from './internals.js'

/** A raw statement's result as the driver gave it. */
export interface RawTable {
  /** The stored type of each column. The list is empty if Prisma does not show the types. */
  readonly types: string[]
  readonly rows: unknown[][]
  readonly toDecimal: (value: string | number) => unknown
}

/** The ways in which a query that is ready can be sent. */
export interface Outlets {
  /** At once, past Prisma's batcher. */
  readonly alone: () => Promise<unknown>
  /** Through the batcher, as on the plain client. */
  readonly batched: () => Promise<unknown>
  /**
   * Through the batcher, which keeps the order of calls, but in a batch that no other query joins. Prisma 7.0 and earlier
   * keep a transaction's order only within its one batch, so there the query stays in that batch.
   */
  readonly apart: () => Promise<unknown>
  /** For raw SQL: past Prisma's decoding too. */
  readonly undecoded: () => Promise<RawTable>
}

/** Sends a query, now or later, or throws in the database's place. */
export type Dispatch = (outlets: Outlets) => Promise<unknown>

export type Execute = (client: Internals, request: Request, dispatch?: Dispatch) => Promise<unknown>

/** Stand-ins for a client, which hand each query to its request's `Dispatch`. Only `loud` emits `error` events. */
interface Dispatchers {
  readonly handler: object
  readonly loud: Internals
  readonly silent: Internals
}

const causes = new WeakMap<object, unknown>()
/** Each request's `Dispatch`, keyed by the request's `dataPath` array, which Prisma hands on to the query. */
const dispatches = new WeakMap<object, Dispatch>()
/** Each client's stand-ins are kept, since Prisma's code slows down on objects of ever new shapes. */
const dispatchers = new WeakMap<Internals, Dispatchers>()

/** Runs Prisma's own last step, `_executeRequest`. If `dispatch` is given, it takes the batcher's place. */
export function execute(client: Internals, request: Request, dispatch?: Dispatch): Promise<unknown> {
  if (!dispatch) return runLastStep(client, request)
  return runLastStep(findDispatchers(client).loud, withDispatch(request, dispatch))
}

function runLastStep(client: Internals, request: Request): Promise<unknown> {
  const { _executeRequest: step } = client
  return (step[UNMERGED] ?? step).call(client, request)
}

function withDispatch(request: Request, dispatch: Dispatch): Request {
  const dataPath = [...(request.dataPath ?? [])]
  dispatches.set(dataPath, dispatch)
  return { ...request, dataPath }
}

function findDispatchers(client: Internals): Dispatchers {
  const known = dispatchers.get(client)
  const handler = client._requestHandler
  // An application's proxy may stand for another client now than when the stand-ins were made.
  if (known?.handler === handler) return known
  const { dataloader } = handler
  const batchBy = (query: Query): string => {
    const batch = dataloader.options.batchBy(query)
    return batch?.startsWith('transaction-') ? batch : `prisma-assoc ${identifyReference({})}`
  }
  const optionsApart = { ...dataloader.options, batchBy }
  const request = (query: Query): Promise<unknown> => {
    const dispatch = dispatches.get(query.dataPath)
    if (!dispatch) return dataloader.request(query)
    return dispatch({
      alone: () => dataloader.options.singleLoader(query),
      batched: () => dataloader.request(query),
      apart: () => derive(dataloader, { options: optionsApart }).request(query),
      undecoded: () => sendUndecoded(client, query),
    })
  }
  const loud = derive(handler, { dataloader: { request, options: dataloader.options } })
  const silent = derive(loud, { logEmitter: undefined })
  const made = {
    handler,
    loud: derive(client, { _requestHandler: loud }),
    silent: derive(client, { _requestHandler: silent }),
  }
  dispatchers.set(client, made)
  return made
}

export function canSendUndecoded({ _engine, _requestHandler }: Internals): boolean {
  const handler = _requestHandler as unknown
  return (
    isRecord(handler) &&
    isRecord(handler.dataloader) &&
    isFunction(handler.mapQueryEngineResult) &&
    isFunction((_engine as Fields | undefined)?.request)
  )
}

async function sendUndecoded({ _engine, _requestHandler }: Internals, query: Query): Promise<RawTable> {
  const { transaction } = query
  const interactiveTransaction = transaction && { id: transaction.id, payload: transaction.payload }
  const response = await _engine?.request(query.protocolQuery, { interactiveTransaction, isWrite: false })
  const decode = (response: unknown): Fields[] =>
    _requestHandler.mapQueryEngineResult(query, response) as Fields[]
  const { types, rows } = (response?.data?.queryRaw ?? {}) as Partial<RawTable>
  if (!Array.isArray(types) || !Array.isArray(rows)) return toUntypedTable(decode(response))
  // Each bundle of Prisma has a Decimal class of its own.
  const toDecimal: RawTable['toDecimal'] = (value) =>
    decode({ data: { queryRaw: { columns: ['value'], types: ['decimal'], rows: [[value]] } } })[0]?.value
  return { types, rows, toDecimal }
}

export function toUntypedTable(rows: Fields[]): RawTable {
  return { types: [], rows: rows.map((row) => Object.values(row)), toDecimal: () => undefined }
}

/** Runs a query that serves many calls. A failure emits no `error` event, since each call will emit its own. */
export async function executeForMany(
  client: Internals,
  request: Request,
  dispatch: Dispatch = ({ alone }) => alone(),
): Promise<unknown> {
  let cause: unknown
  const noteCause: Dispatch = (outlets) =>
    dispatch(outlets).catch((error: unknown) => {
      cause = error
      throw error
    })
  try {
    return await runLastStep(findDispatchers(client).silent, withDispatch(request, noteCause))
  } catch (error) {
    if (isRecord(error)) causes.set(error, cause)
    throw error
  }
}

/**
 * The underlying failure that Prisma turned into `error`. Returns `undefined` unless the error comes from
 * `executeForMany` and the query was sent.
 */
export function findCause(error: unknown): unknown {
  return isRecord(error) ? causes.get(error) : undefined
}
