import type { GraphQLResolveInfo } from 'graphql'
import { awaitIn } from '../batching/crew.js'
import { checkArgument } from '../check-arguments.js'
import { scopeFor } from '../loading/config.js'
import type { Fields } from '../loading/keys.js'
import { aRecord } from '../loading/load-assoc.js'
import { ownValueAt } from '../loading/load.js'
import { executionOf, executionWithout, isInfo } from './execution.js'
import { type FieldSpec, known } from './field-spec.js'
import { readyOf } from './lookahead.js'
import { roundFor } from './round.js'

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
  for (let prepared = execution.prepared?.get(parent); prepared; prepared = prepared.next) {
    const { round, position } = prepared
    if (round.serves(spec, args, context, info, scope)) {
      // Another field may hold the same row, and be ready before the lookahead that this answer is part of.
      return round.isReady
        ? round.batch.valueAt(position)
        : round.ready!.then(() => round.batch.valueAt(position))
    }
  }

  const round = roundFor(execution, spec, parent, args, context, info, scope)
  const held = round.held(parent)
  if (held !== undefined) return held
  const position = round.add(parent)
  if (position < 0) return round.load.none()

  const { batch } = round
  if (!round.isBare) {
    awaitIn(execution.queue, batch.done)
    return batch.done.then(() => ownValueAt(batch, position))
  }
  // Only the executor sees this answer, so parents with one key can share it and its promise.
  let answer = round.answers.get(position)
  if (!answer)
    round.answers.set(position, (answer = readyOf(execution, round).then(() => batch.valueAt(position))))
  return answer
}
