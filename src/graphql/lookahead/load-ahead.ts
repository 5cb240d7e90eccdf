// graphql-js pays for several promises per asynchronous field. A resolver that sees more of our fields in
// its selection loads them before it returns, and they then resolve synchronously.
import { isFailure } from '../../batching/queue.js'
import { scopeFor } from '../../loading/config.js'
import { type Execution, fieldBatchFor } from '../execution.js'
import type { FieldBatch } from '../field-batch.js'
import { isOperation } from '../field-spec.js'
import { type Child, childrenOf } from './children.js'
import { LoadedAhead } from './loaded-ahead.js'

/** The executor descends through synchronous fields on the stack, so every so many levels one must be a promise. */
const MAX_DEPTH = 32

/** The rows to load beneath, and the positions among them of those that the executor will meet more than once. */
export interface RowsAbove {
  readonly rows: object[]
  readonly repeated?: Set<number>
}

/** Settles, and never rejects, once a field's answers and all that can be loaded beneath them are in. */
export function readyOf(execution: Execution, field: FieldBatch): Promise<void> {
  if (field.ready) return field.ready
  const { context, info, depth = 0 } = field.call
  const children = field.looksAhead && depth < MAX_DEPTH ? childrenOf(info!) : []
  const { done } = field.batch
  field.hasChildren = children.length > 0
  if (field.hasChildren && !field.isBare) execution.lookahead.hasWrappers = true
  field.ready = field.hasChildren
    ? done.then(() => loadAhead(execution, children, rowsOf(field), context, depth + 1))
    : done
  void field.ready.then(() => (field.isReady = true))
  return field.ready
}

function rowsOf({ positions, batch }: FieldBatch): RowsAbove {
  const rows: object[] = []
  const repeated = new Set<number>()
  for (const position of positions) {
    const outcome = batch.outcomeAt(position) as object | null
    const start = rows.length
    if (Array.isArray(outcome)) for (const row of outcome) rows.push(row as object)
    else if (outcome !== null && !isFailure(outcome)) rows.push(outcome)
    if (batch.hasSeveralCallers(position)) for (let n = start; n < rows.length; n++) repeated.add(n)
  }
  return { rows, repeated }
}

/** Loads the children of these rows. Nothing if there is nothing to wait for. */
export function loadAhead(
  execution: Execution,
  children: Child[],
  { rows, repeated }: RowsAbove,
  context: unknown,
  depth: number,
): Promise<void> | undefined {
  const { lookahead } = execution
  const fields = new Set<FieldBatch>()
  for (const { spec, args, info, isWrapped } of rows.length > 0 ? children : []) {
    const byNode = (lookahead.byNode ??= new Map<object | undefined, LoadedAhead>())
    let ahead = byNode.get(info.fieldNodes[0])
    if (!ahead) byNode.set(info.fieldNodes[0], (ahead = new LoadedAhead()))
    lookahead.hasWrappers ||= isWrapped
    try {
      const call = { args, context, info, depth }
      const scope = scopeFor(spec.config(), spec.options)
      let field: FieldBatch | undefined
      for (let n = 0; n < rows.length; n++) {
        const row = rows[n]!
        if (!field?.fits(row)) fields.add((field = fieldBatchFor(execution, spec, row, call, scope)))
        const key = field.held(row) === undefined ? field.keyOf(row) : null
        if (key === null) continue
        const position = field.add(key)
        if (repeated?.has(n)) field.batch.addCaller(position)
        ahead.add(row, field, key, position)
      }
    } catch {
      // The remaining rows go to the field's own resolver, which meets the same error and reports it there.
    }
  }
  const waits = [...fields]
    .filter(({ positions }) => positions.length > 0)
    .map((field) => readyOf(execution, field))
  if (waits.length === 0) return undefined
  lookahead.start()
  const all = waits.length === 1 ? waits[0]! : Promise.all(waits)
  return all.then(() => lookahead.end(isOperation('subscription', children[0]!.info)))
}
