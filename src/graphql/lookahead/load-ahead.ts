// graphql-js pays for several promises per asynchronous field. A resolver that sees more of our fields in its
// selection loads them before it returns, and those fields then resolve synchronously. Lookahead is only a saving:
// whatever goes wrong here, each field's own resolver loads as it would have, and reports the error.
import type { GraphQLResolveInfo } from 'graphql'
import { whenSettled } from '../../batching/deferred.js'
import { identifyKey } from '../../keys/key-shape.js'
import { resolveScope } from '../../loading/config.js'
import { addFieldBatch, type Execution, findFieldBatch } from '../execution.js'
import { FieldBatch } from '../field-batch.js'
import type { FieldCall } from '../field-spec.js'
import type { Beneath, Join } from '../joins/join.js'
import { createJoinedFetch } from '../joins/joined-fetch.js'
import { listRows } from '../row-selections.js'
import { type Child, listBatchChildren, mayHaveChildren } from './children.js'
import { estimateQueries, type Forecast } from './forecast.js'
import type { Handover } from './handover.js'
import type { LoadedAhead } from './loaded-ahead.js'
import { Lookahead } from './state.js'

/** The rows to load beneath. */
interface RowsAbove {
  readonly rows: object[]
  /** The indexes of the rows that the executor will meet more than once. */
  readonly repeated?: Set<number>
  readonly handover: Handover
}

export function startLookahead(execution: Execution): Lookahead {
  execution.lookahead ??= new Lookahead()
  return execution.lookahead
}

/**
 * Settles, and never rejects, once a field's batch and all that can be loaded beneath its rows are in. For a field
 * that was itself joined, the fields beneath it have been planned with its `join`.
 */
export function loadBeneath(execution: Execution, field: FieldBatch, join?: Join): Promise<void> {
  const { done } = field.batch
  const hasRoom = execution.lookahead?.hasRoomFor(1) ?? true
  const beneath: Beneath = join ?? { children: hasRoom ? listBatchChildren(field) : [], joins: [] }
  if (beneath.children.length === 0) return done

  const lookahead = startLookahead(execution)
  const handover = { at: -Infinity }
  field.onAnswer = (answer, value) => lookahead.handOver(handover, answer, value)
  lookahead.hasWrappers ||= !field.isUnwrapped
  if (!join) field.joinedFetch = createJoinedFetch(field, beneath, lookahead.hasWrappers)
  const ready = done.then(() =>
    loadAhead(execution, beneath, listRowsAbove(field, handover), field.call.context),
  )
  whenSettled(ready, () => lookahead.clock.hand(handover))
  return ready
}

function listRowsAbove({ spec, positions, batch }: FieldBatch, handover: Handover): RowsAbove {
  const rows: object[] = []
  const repeated = new Set<number>()
  for (const position of positions) {
    const start = rows.length
    for (const row of listRows(spec, batch.outcomeAt(position))) rows.push(row)
    if (batch.hasSeveralCallers(position)) for (let n = start; n < rows.length; n++) repeated.add(n)
  }
  return { rows, repeated, handover }
}

/** Loads the children of these rows. Returns `undefined` if there is nothing to wait for. Never throws or rejects. */
export function loadAhead(
  execution: Execution,
  { children, joins }: Beneath,
  above: RowsAbove,
  context: unknown,
): Promise<void> | undefined {
  const lookahead = startLookahead(execution)
  const forecasts = new Set<Forecast>()
  for (const child of above.rows.length > 0 ? children : []) {
    const join = joins.find((planned) => planned.child === child)
    try {
      if (isAborted(child.info, context)) lookahead.stop()
      else addRows(execution, child, join, above, context, forecasts)
    } catch {
      // The remaining rows go to the field's own resolver, which meets the same error and reports it there.
    }
    join?.joined.close()
  }
  if (forecasts.size === 0) return undefined
  const waits = [...forecasts].map((forecast) => whenReady(execution, forecast, joins))
  lookahead.running++
  return (waits.length === 1 ? waits[0]! : Promise.all(waits)).then(() => {
    lookahead.running--
  })
}

function whenReady(execution: Execution, forecast: Forecast, joins: Join[]): Promise<void> {
  const { field } = forecast
  const join = joins.find((planned) => planned.field === field)
  field.ready ??= mayHaveChildren(field) ? loadBeneath(execution, field, join) : field.batch.done
  whenSettled(field.ready, () => {
    forecast.isReady = true
  })
  return field.ready
}

/** Puts the rows' keys in a child's batches, and those batches in `forecasts`. */
function addRows(
  execution: Execution,
  child: Child,
  join: Join | undefined,
  { rows, repeated, handover }: RowsAbove,
  context: unknown,
  forecasts: Set<Forecast>,
): void {
  const { spec, args, info } = child
  const lookahead = startLookahead(execution)
  const call = { args, context, info, isForeseen: true }
  const scope = resolveScope(spec.config(), spec.options)
  lookahead.hasWrappers ||= child.isWrapped
  let joined: Forecast | undefined
  let batched: Forecast | undefined
  let loaded: LoadedAhead | undefined
  for (let n = 0; n < rows.length; n++) {
    const row = rows[n]!
    if (spec.isWired && spec.name in row) continue
    const joinedKey = join?.field.fits(row) ? join.field.readKey(row) : undefined
    if (joinedKey === null) continue
    const isJoined = join && joinedKey !== undefined && join.joined.byKey.has(identifyKey(joinedKey))
    if (isJoined) joined ??= lookahead.addForecast(join.field, 1)
    else if (!batched?.field.fits(row)) batched = openForecast(execution, child, call, scope, row)
    const forecast = isJoined ? joined : batched
    if (!forecast) return
    const { field } = forecast
    const key = field.readHeld(row) === undefined ? field.readKey(row) : null
    if (key === null) continue
    const position = field.add(key)
    if (repeated?.has(n)) field.batch.addCaller(position)
    loaded ??= lookahead.openLoaded(info.fieldNodes[0])
    loaded.add({ parent: row, handover, forecast, key, position, isTaken: false })
    forecasts.add(forecast)
  }
}

/** Finds or opens the batch for a row. Returns `undefined` if a new batch would pass lookahead's bound. */
function openForecast(
  execution: Execution,
  { spec }: Child,
  call: FieldCall,
  scope: string,
  row: object,
): Forecast | undefined {
  const lookahead = startLookahead(execution)
  const open = findFieldBatch(execution, spec, row, call, scope)
  if (open) return lookahead.findForecast(open) ?? lookahead.addForecast(open, 0)
  if (!lookahead.hasRoomFor(1)) return undefined
  const field = new FieldBatch(execution.queue, spec, call, scope, row)
  const queries = estimateQueries(field, lookahead.hasWrappers)
  if (!lookahead.hasRoomFor(queries)) return undefined
  addFieldBatch(execution, field)
  return lookahead.addForecast(field, queries)
}

interface Abortable {
  readonly signal?: AbortSignal
  readonly request?: Abortable
  getAbortSignal?(): AbortSignal | undefined
}

/** Yoga's executor, graphql 17 and servers built on `fetch` each have their own place for the signal. */
function isAborted(info: GraphQLResolveInfo, context: unknown): boolean {
  const own = info as Abortable
  const signals = [own.signal, own.getAbortSignal?.(), (context as Abortable | undefined)?.request?.signal]
  return signals.some((signal) => signal?.aborted)
}
