import type { FieldNode, GraphQLResolveInfo } from 'graphql'
import { whenSettled } from '../batching/deferred.js'
import { endOfTick } from '../batching/end-of-tick.js'
import { Queue } from '../batching/queue.js'
import type { WorkerGroup } from '../batching/workers.js'
import { getOrCreate } from '../get-or-create.js'
import { sharedState } from '../shared-state.js'
import type { FieldBatch } from './field-batch.js'
import { type FieldCall, type FieldSpec, isOperation } from './field-spec.js'
import type { Lookahead } from './lookahead/state.js'

/** What belongs to one GraphQL execution, or to one event of a subscription. Loads of two executions never meet. */
export class Execution {
  /** Root fields stay in this queue under `autobatchSchema` too, since they have no other load to wait for. */
  readonly tickQueue = new Queue(endOfTick)
  queue = this.tickQueue
  /** Set under `autobatchSchema`, which also replaces `queue` with the workers' queue. */
  workers: WorkerGroup | undefined
  /** The open batches of each field, by the field's first node. */
  readonly fields = new Map<FieldNode | undefined, FieldBatch[]>()
  /** `undefined` until a field has others of ours selected beneath it. */
  lookahead: Lookahead | undefined
  /** The identity of each field's arguments, for `group: info`. */
  groups: Map<FieldNode, Map<object, string>> | undefined
}

interface SubscriptionEvents {
  readonly byPayload: WeakMap<object, Execution>
  latest?: { payload: unknown; execution: Execution }
}

const state = sharedState('executions', () => ({
  executions: new WeakMap<object, Execution>(),
  subscriptions: new WeakMap<object, SubscriptionEvents>(),
}))

/**
 * Servers may share a context between requests or have none, and they cache documents. The one object that
 * every executor makes anew is the coerced variables. Some executors keep that object for all events of a
 * subscription, which are then told apart by their payloads.
 */
export function findExecution(info: GraphQLResolveInfo): Execution {
  if (!isOperation('subscription', info))
    return getOrCreate(state.executions, info.variableValues, startExecution)
  const events = getOrCreate(state.subscriptions, info.variableValues, () => ({
    byPayload: new WeakMap<object, Execution>(),
  }))
  const payload = info.rootValue
  if (typeof payload === 'object' && payload !== null)
    return getOrCreate(events.byPayload, payload, startExecution)
  if (!events.latest || !Object.is(events.latest.payload, payload))
    events.latest = { payload, execution: new Execution() }
  return events.latest.execution
}

function startExecution(): Execution {
  return new Execution()
}

export function isInfo(value: unknown): value is GraphQLResolveInfo {
  const info = value as Partial<GraphQLResolveInfo> | null | undefined
  return (
    typeof info?.variableValues === 'object' && info.variableValues !== null && Array.isArray(info.fieldNodes)
  )
}

const NO_CONTEXT = {}

/** For a resolver called by hand, with no `info`, the context is all there is to tell requests apart by. */
export function findCallExecution(info: GraphQLResolveInfo | undefined, context: unknown): Execution {
  if (info) return findExecution(info)
  const token = typeof context === 'object' && context !== null ? context : NO_CONTEXT
  return getOrCreate(state.executions, token, startExecution)
}

/** A wrapper may pass every parent other arguments, and a list with a batch for each would be slow to search. */
const MAX_BATCHES_PER_FIELD = 8

/** The open batch of a field that this call belongs in, if there is one. */
export function findFieldBatch(
  execution: Execution,
  spec: FieldSpec,
  parent: object,
  call: FieldCall,
  scope: string,
): FieldBatch | undefined {
  const fields = execution.fields.get(call.info?.fieldNodes[0])
  if (!fields) return undefined
  for (const field of fields) {
    if (field.batch.open && field.serves(spec, call, scope) && field.fits(parent)) return field
  }
  return undefined
}

export function addFieldBatch({ fields }: Execution, field: FieldBatch): void {
  const node = field.call.info?.fieldNodes[0]
  const open = (): FieldBatch[] => fields.get(node)?.filter(({ batch }) => batch.open) ?? []
  fields.set(node, [field, ...open()].slice(0, MAX_BATCHES_PER_FIELD))
  // A subscription can keep its execution for long, and a finished batch holds rows.
  whenSettled(field.batch.done, () => fields.set(node, open()))
}
