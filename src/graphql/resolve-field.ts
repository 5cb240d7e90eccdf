import type { GraphQLResolveInfo } from 'graphql'
import { awaitIn } from '../batching/crew.js'
import { checkArgument } from '../check-arguments.js'
import { scopeFor } from '../loading/config.js'
import type { Fields } from '../loading/keys.js'
import { aRecord } from '../loading/load-assoc.js'
import { ownValueAt } from '../loading/load.js'
import { type Execution, executionOf, executionWithout, isInfo } from './execution.js'
import { type FieldSpec, known } from './field-spec.js'
import { readyOf } from './lookahead.js'
import { type Round, roundFor } from './round.js'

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

/** Runs once per row, so all that can be is left to the round. */
function resolveField(
  spec: FieldSpec,
  parent: object,
  args: Fields,
  context: unknown,
  info: GraphQLResolveInfo | undefined,
): unknown {
  const execution = info ? executionOf(info) : executionWithout(context)
  const scope = scopeFor(spec.config(), spec.options)
  const prepared = execution.prepared?.get(info?.fieldNodes[0])
  const entry = prepared?.entryOf(parent)
  if (entry !== undefined && prepared!.roundAt(entry).serves(spec, args, context, info, scope))
    return prepared!.answerAt(entry)

  const round = roundFor(execution, spec, parent, args, context, info, scope)
  const held = round.held(parent)
  if (held !== undefined) return held
  const position = round.add(parent)
  if (position < 0) return round.load.none()
  return round.isBare
    ? round.sharedAnswer(position, round.ready ?? readyOf(execution, round))
    : ownAnswer(execution, round, position)
}

function ownAnswer({ queue }: Execution, { batch }: Round, position: number): Promise<unknown> {
  awaitIn(queue, batch.done)
  return batch.done.then(() => ownValueAt(batch, position))
}
