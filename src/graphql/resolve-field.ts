import { copyValue } from '../batching/values/copy-value.js'
import { toList } from '../batching/values/value-kinds.js'
import { countAsWaiting } from '../batching/workers.js'
import { checkRecord } from '../check-arguments.js'
import { resolveScope } from '../loading/config.js'
import { addFieldBatch, type Execution, findCallExecution, findFieldBatch, isInfo } from './execution.js'
import { FieldBatch } from './field-batch.js'
import type { FieldCall, FieldSpec } from './field-spec.js'
import { type FieldResolver, known } from './known-resolvers.js'
import { noteWasted } from './lookahead/children.js'
import { whenReady } from './lookahead/load-ahead.js'
import { NOT_SUPPLIED, readServiceCall, readSupplied } from './parents.js'

export function createResolver(spec: FieldSpec): FieldResolver {
  const resolver: FieldResolver = (parent, args, context, info) => {
    const service = readServiceCall(parent, args, context, info)
    if (service) return resolver(...service)
    if (spec.isWired && !spec.config().force) {
      const supplied = readSupplied(parent, spec, args, context, info)
      if (supplied !== NOT_SUPPLIED) return supplied
    }
    try {
      if (typeof parent !== 'object' || parent === null) checkRecord(`The parent of "${spec.name}"`, parent)
      return resolveField(spec, parent, { args, context, info: isInfo(info) ? info : undefined })
    } catch (error) {
      return Promise.reject(error)
    }
  }
  known.specs.set(resolver, spec)
  return resolver
}

/** Runs once per row, so all that can be is left to the field's batch. */
function resolveField(spec: FieldSpec, parent: object, call: FieldCall): unknown {
  const execution = findCallExecution(call.info, call.context)
  const scope = resolveScope(spec.config(), spec.options)
  const loaded = takeLoadedAhead(execution, spec, parent, call, scope)
  if (loaded !== undefined) return loaded

  let field = findFieldBatch(execution, spec, parent, call, scope)
  if (!field) {
    field = new FieldBatch(execution.queue, spec, call, scope, parent)
    addFieldBatch(execution, field)
  }
  const held = field.readHeld(parent)
  if (held !== undefined) return held
  const refetched = field.refetch(parent, execution.queue)
  if (refetched) return refetched
  const key = field.readKey(parent)
  if (key === null) return field.load.none()
  const position = field.add(key)
  const { lookahead } = execution
  const { info } = call
  if (field.queriesAhead > 0) lookahead.noteAskedFor(field)
  else if (!field.ready && info && lookahead.unasked.includes(info.fieldNodes[0])) noteWasted(info)
  if (field.sharesRows) return field.sharedAnswer(position, whenReady(execution, field))
  return answerLater(execution, field, position)
}

/** Nothing unless lookahead has just made the very load that this call would. */
function takeLoadedAhead(
  execution: Execution,
  spec: FieldSpec,
  parent: object,
  call: FieldCall,
  scope: string,
): unknown {
  const { lookahead } = execution
  const ahead = lookahead.byNode?.get(call.info?.fieldNodes[0])
  const entry = ahead?.find(lookahead.originals?.get(parent) ?? parent)
  if (!entry || entry.isTaken) return undefined
  const { field, position } = entry
  if (!lookahead.clock.isFresh(entry.handover) || !field.serves(spec, call, scope)) return undefined
  // Other code may have had the row meanwhile.
  if (field.readHeld(parent) !== undefined || !field.hasKey(parent, entry.key)) return undefined
  if (field.queriesAhead > 0) lookahead.noteAskedFor(field)
  // Other code may change a value that it alone gets, so that is given just once.
  if (!field.sharesRows && !field.batch.hasSeveralCallers(position)) entry.isTaken = true
  return field.isReady ? findAnswer(execution, field, position) : answerLater(execution, field, position)
}

function answerLater(execution: Execution, field: FieldBatch, position: number): Promise<unknown> {
  const ready = whenReady(execution, field)
  countAsWaiting(execution.queue, ready)
  return ready.then(() => findAnswer(execution, field, position))
}

function findAnswer({ lookahead }: Execution, field: FieldBatch, position: number): unknown {
  const value = field.batch.valueAt(position)
  if (field.hasChildren) lookahead.clock.hand(field.handover)
  if (field.sharesRows || !field.batch.hasSeveralCallers(position)) return value
  const copy = copyValue(value)
  if (field.hasChildren && value) lookahead.noteCopies(toList(copy as object), toList(value))
  return copy
}
