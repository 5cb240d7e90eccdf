// graphql-js pays for several promises per asynchronous field. A resolver that sees more of our fields in
// its selection loads them before it returns, and they then resolve synchronously.
import {
  type FieldNode,
  getArgumentValues,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  Kind,
} from 'graphql'
import { endOfTick, isFailure } from '../../batching/queue.js'
import { scopeFor } from '../../loading/config.js'
import { type Execution, fieldBatchFor } from '../execution.js'
import type { FieldBatch } from '../field-batch.js'
import { type FieldSpec, specOf } from '../field-spec.js'
import { objectTypeOf, selectedUnder } from '../selection-set.js'
import { LoadedAhead } from './loaded-ahead.js'

interface Child {
  readonly spec: FieldSpec
  readonly info: GraphQLResolveInfo
}

/** Settles, and never rejects, once a field's answers and all that can be loaded beneath them are in. */
export function readyOf(execution: Execution, field: FieldBatch): Promise<void> {
  if (field.ready) return field.ready
  // A wrapper may withhold the rows or return something else, so the selection says nothing about them.
  const children = field.isBare && field.spec.givesRows ? childrenOf(field.call.info!) : []
  const { done } = field.batch
  field.ready = children.length === 0 ? done : done.then(() => loadChildren(execution, field, children))
  void field.ready.then(() => (field.isReady = true))
  return field.ready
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

async function loadChildren(execution: Execution, parent: FieldBatch, children: Child[]): Promise<void> {
  const rows: object[] = []
  for (const position of parent.positions) {
    const outcome = parent.batch.outcomeAt(position) as object | null
    if (Array.isArray(outcome)) for (const row of outcome) rows.push(row as object)
    else if (outcome !== null && !isFailure(outcome)) rows.push(outcome)
  }
  const fields = new Set<FieldBatch>()
  const byNode = (execution.ahead ??= new Map<FieldNode | undefined, LoadedAhead>())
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
      const ahead = byNode.get(info.fieldNodes[0]) ?? new LoadedAhead()
      byNode.set(info.fieldNodes[0], ahead)
      let field: FieldBatch | undefined
      for (const row of rows) {
        if (!field?.fits(row))
          fields.add((field = fieldBatchFor(execution, spec, row, args, context, info, scope)))
        const position = field.held(row) === undefined ? field.add(row) : -1
        if (position >= 0) ahead.add(row, field, position)
      }
    } catch {
      // The remaining rows go to the field's own resolver, which meets the same error and reports it there.
    }
  }
  await Promise.all([...fields].map((field) => readyOf(execution, field)))
  // By the end of this tick the executor has taken the answers. Any that it wants later, it loads anew.
  endOfTick(() => {
    if (--execution.lookaheads === 0) execution.ahead = undefined
  })
}
