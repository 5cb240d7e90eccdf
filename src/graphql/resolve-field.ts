import type { GraphQLResolveInfo } from 'graphql'
import { awaitIn } from '../batching/workers.js'
import { checkArgument } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'
import { scopeFor } from '../loading/config.js'
import { aRecord } from '../loading/load-assoc.js'
import { ownValueAt } from '../loading/load.js'
import { type Execution, executionOf, executionWithout, fieldBatchFor, isInfo } from './execution.js'
import type { FieldBatch } from './field-batch.js'
import { type FieldSpec, known } from './field-spec.js'
import { readyOf } from './lookahead/load-ahead.js'

export type FieldResolver = (
  parent: unknown,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo,
) => unknown

export function resolverOf(spec: FieldSpec): FieldResolver {
  const resolver: FieldResolver = (parent, args, context, info) => {
    try {
      if (typeof parent !== 'object' || parent === null)
        checkArgument(`The parent of "${spec.name}"`, parent, aRecord)
      return resolveField(spec, parent as object, args, context, isInfo(info) ? info : undefined)
    } catch (error) {
      return Promise.reject(error)
    }
  }
  known.specs.set(resolver, spec)
  return resolver
}

/** Runs once per row, so all that can be is left to the field's batch. */
function resolveField(
  spec: FieldSpec,
  parent: object,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo | undefined,
): unknown {
  const execution = info ? executionOf(info) : executionWithout(context)
  const scope = scopeFor(spec.config(), spec.options)
  const ahead = execution.ahead?.get(info?.fieldNodes[0])
  const entry = ahead?.entryOf(parent)
  if (entry !== undefined && ahead!.fieldAt(entry).serves(spec, args, context, info, scope))
    return ahead!.answerAt(entry)

  const field = fieldBatchFor(execution, spec, parent, args, context, info, scope)
  const held = field.held(parent)
  if (held !== undefined) return held
  const refetched = field.refetched(parent, execution.queue)
  if (refetched) return refetched
  const position = field.add(parent)
  if (position < 0) return field.load.none()
  return field.isBare
    ? field.sharedAnswer(position, field.ready ?? readyOf(execution, field))
    : ownAnswer(execution, field, position)
}

function ownAnswer({ queue }: Execution, { batch }: FieldBatch, position: number): Promise<unknown> {
  awaitIn(queue, batch.done)
  return batch.done.then(() => ownValueAt(batch, position))
}
