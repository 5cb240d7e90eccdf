// graphql-js pays for several promises per asynchronous field. A resolver that sees more of our fields in
// its selection loads them before it returns, and they then resolve synchronously. It is only a saving: whatever
// goes wrong here, the fields' own resolvers load as they would have, and report it.
import type { GraphQLResolveInfo } from 'graphql'
import { whenSettled } from '../../batching/deferred.js'
import { isFailure } from '../../batching/queue.js'
import { getOrCreate } from '../../get-or-create.js'
import { resolveScope } from '../../loading/config.js'
import { addFieldBatch, type Execution, findFieldBatch } from '../execution.js'
import { FieldBatch } from '../field-batch.js'
import { type Child, listChildren } from './children.js'
import type { Handover } from './handover.js'
import { LoadedAhead } from './loaded-ahead.js'

/** What a page, a path or a connection counts as. Beneath a wrapper, which may deny it, none is loaded ahead. */
const QUERIES_OF_A_PAGE = 4

/** The rows to load beneath, and the positions among them of those that the executor will meet more than once. */
interface RowsAbove {
  readonly rows: object[]
  readonly repeated?: Set<number>
  readonly handover: Handover
}

/** Settles, and never rejects, once a field's answers and all that can be loaded beneath them are in. */
export function whenReady(execution: Execution, field: FieldBatch): Promise<void> {
  if (field.ready) return field.ready
  const { lookahead } = execution
  const { context, info } = field.call
  const children = info && field.looksAhead && lookahead.hasRoomFor(1) ? listChildren(info) : []
  const { done } = field.batch
  field.hasChildren = children.length > 0
  if (field.hasChildren && !field.isUnwrapped) lookahead.hasWrappers = true
  field.ready = field.hasChildren
    ? done.then(() => loadAhead(execution, children, listRows(field), context))
    : done
  whenSettled(field.ready, () => {
    field.isReady = true
    if (field.hasChildren) lookahead.clock.hand(field.handover)
  })
  return field.ready
}

function listRows({ positions, batch, handover }: FieldBatch): RowsAbove {
  const rows: object[] = []
  const repeated = new Set<number>()
  for (const position of positions) {
    const outcome = batch.outcomeAt(position) as object | null
    const start = rows.length
    if (Array.isArray(outcome)) for (const row of outcome) rows.push(row as object)
    else if (outcome !== null && !isFailure(outcome)) rows.push(outcome)
    if (batch.hasSeveralCallers(position)) for (let n = start; n < rows.length; n++) repeated.add(n)
  }
  return { rows, repeated, handover }
}

/** Loads the children of these rows. Nothing if there is nothing to wait for. It neither throws nor rejects. */
export function loadAhead(
  execution: Execution,
  children: Child[],
  above: RowsAbove,
  context: unknown,
): Promise<void> | undefined {
  const { lookahead } = execution
  const fields = new Set<FieldBatch>()
  for (const child of above.rows.length > 0 ? children : []) {
    try {
      if (isAborted(child.info, context)) lookahead.stop()
      else addRows(execution, child, above, context, fields)
    } catch {
      // The remaining rows go to the field's own resolver, which meets the same error and reports it there.
    }
  }
  if (fields.size === 0) return undefined
  const waits = [...fields].map((field) => whenReady(execution, field))
  lookahead.running++
  return (waits.length === 1 ? waits[0]! : Promise.all(waits)).then(() => {
    lookahead.running--
  })
}

function addRows(
  execution: Execution,
  { spec, args, info, isWrapped }: Child,
  { rows, repeated, handover }: RowsAbove,
  context: unknown,
  fields: Set<FieldBatch>,
): void {
  const { lookahead } = execution
  const node = info.fieldNodes[0]
  const call = { args, context, info, isForeseen: true }
  const scope = resolveScope(spec.config(), spec.options)
  lookahead.hasWrappers ||= isWrapped
  let field: FieldBatch | undefined
  let ahead: LoadedAhead | undefined
  for (let n = 0; n < rows.length; n++) {
    const row = rows[n]!
    if (spec.isWired && spec.name in row) continue
    if (!field?.fits(row)) field = findFieldBatch(execution, spec, row, call, scope)
    if (!field) {
      if (!lookahead.hasRoomFor(1)) return
      field = new FieldBatch(execution.queue, spec, call, scope, row)
      const queriesIfPaged = lookahead.hasWrappers ? Infinity : QUERIES_OF_A_PAGE
      const queries = field.isOneQuery ? 1 : queriesIfPaged
      if (!lookahead.hasRoomFor(queries)) return
      addFieldBatch(execution, field)
      lookahead.noteLoadedAhead(field, queries)
    }
    const key = field.readHeld(row) === undefined ? field.readKey(row) : null
    if (key === null) continue
    const position = field.add(key)
    if (repeated?.has(n)) field.batch.addCaller(position)
    lookahead.byNode ??= new Map<object | undefined, LoadedAhead>()
    ahead ??= getOrCreate(lookahead.byNode, node, () => new LoadedAhead())
    ahead.add({ parent: row, handover, field, key, position, isTaken: false })
    fields.add(field)
  }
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
