import { countAsWaiting } from '../batching/workers.js'
import { checkRecord } from '../check-arguments.js'
import { resolveScope } from '../loading/config.js'
import { addFieldBatch, type Execution, findCallExecution, findFieldBatch, isInfo } from './execution.js'
import { FieldBatch } from './field-batch.js'
import type { FieldCall, FieldSpec } from './field-spec.js'
import { type FieldResolver, known } from './known-resolvers.js'
import { mayHaveChildren } from './lookahead/children.js'
import { loadBeneath } from './lookahead/load-ahead.js'
import { dropWrongForecasts, noteAskedFor, takeLoadedAhead } from './lookahead/take-ahead.js'
import { NOT_SUPPLIED, readServiceCall, readSupplied } from './parents.js'

const NO_PARENT = {}

export function createResolver(spec: FieldSpec): FieldResolver {
  const resolver: FieldResolver = (parent, args, context, info) => {
    const service = readServiceCall(parent, args, context, info)
    if (service) return resolver(...service)
    if (spec.isWired && !spec.config().force) {
      const supplied = readSupplied(parent, spec, args, context, info)
      if (supplied !== NOT_SUPPLIED) return supplied
    }
    if (spec.isRoot) parent = NO_PARENT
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

/** Runs once per parent: finds the batch, reads the key, and waits for the rows. */
function resolveField(spec: FieldSpec, parent: object, call: FieldCall): unknown {
  const execution = findCallExecution(call.info, call.context)
  const scope = resolveScope(spec.config(), spec.options)
  const { lookahead } = execution
  if (lookahead) {
    const loaded = takeLoadedAhead(execution, spec, parent, call, scope)
    if (loaded !== undefined) return loaded
    dropWrongForecasts(execution, spec, call, scope)
  }

  let field = findFieldBatch(execution, spec, parent, call, scope)
  if (!field) {
    field = new FieldBatch(spec.isRoot ? execution.tickQueue : execution.queue, spec, call, scope, parent)
    addFieldBatch(execution, field)
  }
  const held = field.readHeld(parent)
  if (held !== undefined) return held
  const refetched = field.refetch(parent, execution.queue)
  if (refetched) return refetched

  const key = field.readKey(parent)
  if (key === null) return field.load.none()
  if (lookahead) noteAskedFor(lookahead, field)
  return waitForRows(execution, field, field.add(key))
}

function waitForRows(execution: Execution, field: FieldBatch, position: number): Promise<unknown> {
  field.ready ??= mayHaveChildren(field) ? loadBeneath(execution, field) : field.batch.done
  if (field.sharesRows) return field.sharedAnswer(position, field.ready)
  countAsWaiting(execution.queue, field.ready)
  return field.ready.then(() => field.readAnswer(position))
}
