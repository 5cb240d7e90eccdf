import { copyValue } from '../batching/values/copy-value.js'
import { countAsWaiting } from '../batching/workers.js'
import { checkRecord } from '../check-arguments.js'
import { resolveScope } from '../loading/config.js'
import { type Execution, executionOfCall, isInfo, openFieldBatch, remember } from './execution.js'
import { FieldBatch } from './field-batch.js'
import type { FieldCall, FieldSpec } from './field-spec.js'
import { type FieldResolver, known } from './known-resolvers.js'
import { noteWasted } from './lookahead/children.js'
import { whenReady } from './lookahead/load-ahead.js'
import { NOT_SUPPLIED, serviceCall, suppliedBy } from './parents.js'

export function createResolver(spec: FieldSpec): FieldResolver {
  const resolver: FieldResolver = (parent, args, context, info) => {
    const service = serviceCall(parent, args, context, info)
    if (service) return resolver(...service)
    if (spec.isWired && !spec.config().force) {
      const supplied = suppliedBy(parent, spec, args, context, info)
      if (supplied !== NOT_SUPPLIED) return supplied
    }
    try {
      if (typeof parent !== 'object' || parent === null) checkRecord(`The parent of "${spec.name}"`, parent)
      return resolveField(spec, parent as object, { args, context, info: isInfo(info) ? info : undefined })
    } catch (error) {
      return Promise.reject(error)
    }
  }
  known.specs.set(resolver, spec)
  return resolver
}

/** Runs once per row, so all that can be is left to the field's batch. */
function resolveField(spec: FieldSpec, parent: object, call: FieldCall): unknown {
  const execution = executionOfCall(call.info, call.context)
  const scope = resolveScope(spec.config(), spec.options)
  const loaded = loadedAhead(execution, spec, parent, call, scope)
  if (loaded !== undefined) return loaded

  const field =
    openFieldBatch(execution, spec, parent, call, scope) ??
    remember(execution, new FieldBatch(execution.queue, spec, call, scope, parent))
  const atHand = field.held(parent)
  if (atHand !== undefined) return atHand
  const refetched = field.refetched(parent, execution.queue)
  if (refetched) return refetched
  const key = field.keyOf(parent)
  if (key === null) return field.load.none()
  const position = field.add(key)
  if (field.queriesAhead > 0) execution.lookahead.settle(field)
  else if (!field.ready && execution.lookahead.unasked.includes(call.info?.fieldNodes[0]))
    noteWasted(call.info!)
  const ready = field.ready ?? whenReady(execution, field)
  return field.sharesRows ? field.sharedAnswer(position, ready) : later(execution, field, position)
}

/** Nothing unless lookahead has just made the very load that this call would. */
function loadedAhead(
  execution: Execution,
  spec: FieldSpec,
  parent: object,
  call: FieldCall,
  scope: string,
): unknown {
  const { lookahead } = execution
  const ahead = lookahead.byNode?.get(call.info?.fieldNodes[0])
  const entry = ahead?.findEntry(lookahead.originals?.get(parent) ?? parent)
  const field = entry === undefined ? undefined : ahead!.fields[entry]
  if (!field || !lookahead.clock.isFresh(ahead!.handovers[entry!]!) || !field.serves(spec, call, scope))
    return undefined
  // Other code may have had the row meanwhile.
  if (field.held(parent) !== undefined || !field.hasKey(parent, ahead!.keys[entry!]!)) return undefined
  const position = ahead!.positions[entry!]!
  if (field.queriesAhead > 0) lookahead.settle(field)
  // Other code may change a value that it alone gets, so that is given just once.
  if (!field.sharesRows && !field.batch.hasSeveralCallers(position)) ahead!.fields[entry!] = undefined
  return field.isReady ? findAnswer(execution, field, position) : later(execution, field, position)
}

function later(execution: Execution, field: FieldBatch, position: number): Promise<unknown> {
  countAsWaiting(execution.queue, field.ready!)
  return field.ready!.then(() => findAnswer(execution, field, position))
}

function findAnswer({ lookahead }: Execution, field: FieldBatch, position: number): unknown {
  const value = field.batch.valueAt(position)
  if (field.hasChildren) lookahead.clock.hand(field.handover)
  if (field.sharesRows || !field.batch.hasSeveralCallers(position)) return value
  const copy = copyValue(value)
  if (field.hasChildren && value) {
    lookahead.originals ??= new Map<object, object>()
    const { originals } = lookahead
    if (Array.isArray(copy)) copy.forEach((row: object, n) => originals.set(row, (value as object[])[n]!))
    else originals.set(copy as object, value)
  }
  return copy
}
