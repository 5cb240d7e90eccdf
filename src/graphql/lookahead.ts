// graphql-js pays for several promises per asynchronous field. A resolver that sees more of our fields in
// its selection loads them before it returns, and they then resolve synchronously.
import {
  type FieldNode,
  getArgumentValues,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  Kind,
} from 'graphql'
import { endOfTick, isFailure } from '../batching/queue.js'
import { scopeFor } from '../loading/config.js'
import type { Execution } from './execution.js'
import { type FieldSpec, specOf } from './field-spec.js'
import { Prepared } from './prepared.js'
import { type Round, roundFor } from './round.js'
import { objectTypeOf, selectedUnder } from './selection.js'

interface Child {
  readonly spec: FieldSpec
  readonly info: GraphQLResolveInfo
}

/** Settles, and never rejects, once the round's answers and all that can be loaded beneath them are in. */
export function readyOf(execution: Execution, round: Round): Promise<void> {
  if (round.ready) return round.ready
  // A wrapper may withhold the rows or return something else, so the selection says nothing about them.
  const children = round.isBare && round.spec.givesRows ? childrenOf(round.call.info!) : []
  const { done } = round.batch
  round.ready = children.length === 0 ? done : done.then(() => loadChildren(execution, round, children))
  void round.ready.then(() => (round.isReady = true))
  return round.ready
}

function childrenOf(info: GraphQLResolveInfo): Child[] {
  const type = objectTypeOf(info.returnType, info)
  if (!type || info.fieldNodes.every((node) => isPlain(node, type))) return []
  const children: Child[] = []
  try {
    for (const [key, { nodes, certain }] of selectedUnder(info.fieldNodes, type, info)) {
      const field = type.getFields()[nodes[0]!.name.value]
      const spec = specOf(field)
      if (!field || !spec || !certain) continue
      const path = { prev: info.path, key, typename: type.name }
      children.push({
        spec,
        info: {
          ...info,
          fieldName: field.name,
          fieldNodes: nodes,
          returnType: field.type,
          parentType: type,
          path,
        },
      })
    }
  } catch {
    // A directive with a bad variable: the executor reports it when it collects the same fields.
    return []
  }
  return children
}

/** Tells at a glance the commonest selection, which has no fragment and nothing of ours. */
function isPlain({ selectionSet }: FieldNode, type: GraphQLObjectType): boolean {
  const fields = type.getFields()
  return !selectionSet?.selections.some((node) => node.kind !== Kind.FIELD || specOf(fields[node.name.value]))
}

async function loadChildren(execution: Execution, parent: Round, children: Child[]): Promise<void> {
  const rows: object[] = []
  for (const position of parent.positions) {
    const outcome = parent.batch.outcomeAt(position) as object | null
    if (Array.isArray(outcome)) for (const row of outcome) rows.push(row as object)
    else if (outcome !== null && !isFailure(outcome)) rows.push(outcome)
  }
  const rounds = new Set<Round>()
  const byNode = (execution.prepared ??= new Map<FieldNode | undefined, Prepared>())
  execution.lookaheads++
  const { context } = parent.call
  for (const { spec, info } of rows.length > 0 ? children : []) {
    try {
      const args = getArgumentValues(
        info.parentType.getFields()[info.fieldName]!,
        info.fieldNodes[0]!,
        info.variableValues,
      )
      const scope = scopeFor(spec.config(), spec.options)
      const prepared = byNode.get(info.fieldNodes[0]) ?? new Prepared()
      byNode.set(info.fieldNodes[0], prepared)
      let round: Round | undefined
      for (const row of rows) {
        if (!round?.fits(row))
          rounds.add((round = roundFor(execution, spec, row, args, context, info, scope)))
        const position = round.held(row) === undefined ? round.add(row) : -1
        if (position >= 0) prepared.add(row, round, position)
      }
    } catch {
      // The remaining rows go to the field's own resolver, which meets the same error and reports it there.
    }
  }
  await Promise.all([...rounds].map((round) => readyOf(execution, round)))
  // By the end of this tick the executor has taken the answers. Any that it wants later, it loads anew.
  endOfTick(() => {
    if (--execution.lookaheads === 0) execution.prepared = undefined
  })
}
