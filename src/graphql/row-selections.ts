// Where a field's rows are in its value, and where their fields are in its selection.
import type { FieldNode, GraphQLObjectType, GraphQLResolveInfo } from 'graphql'
import { isFailure } from '../batching/queue.js'
import type { FieldSpec } from './field-spec.js'
import { type Field, isPlainField } from './known-resolvers.js'
import { collectFields } from './selection-set.js'
import { getNamedType, is } from './type-kinds.js'

/** The rows in what a field's load gave for one key. */
export function listRows({ isConnection }: FieldSpec, outcome: unknown): object[] {
  if (Array.isArray(outcome)) return outcome as object[]
  if (outcome === null || isFailure(outcome)) return []
  return isConnection ? (outcome as { nodes: object[] }).nodes : [outcome as object]
}

/** The same for all keys. A loop is several times as fast as `flatMap`. */
export function listAllRows(spec: FieldSpec, outcomes: unknown[]): object[] {
  const rows: object[] = []
  for (const outcome of outcomes) for (const row of listRows(spec, outcome)) rows.push(row)
  return rows
}

/** The `info` that the executor will give a field of `type`, which is selected beneath the field of `outer`. */
export function foreseeInfo(
  outer: GraphQLResolveInfo,
  type: GraphQLObjectType,
  key: string,
  nodes: readonly [FieldNode, ...FieldNode[]],
): GraphQLResolveInfo {
  const field = type.getFields()[nodes[0].name.value]!
  const path = { prev: outer.path, key, typename: type.name }
  return {
    ...outer,
    fieldName: field.name,
    fieldNodes: nodes,
    returnType: field.type,
    parentType: type,
    path,
  }
}

/** A connection's `nodes`, or the `node` of its `edges`, under one response key. */
interface NodeSelection {
  readonly info: GraphQLResolveInfo
  /** False if it is deferred or streamed, or has a directive whose effect we cannot know. */
  readonly certain: boolean
}

interface NodeSelections {
  readonly selections: NodeSelection[]
  /** Whether no selected field of the connection or its edges has a resolver, which would get to see the rows. */
  isPlain: boolean
}

export function findNodeSelections(info: GraphQLResolveInfo): NodeSelections {
  const found: NodeSelections = { selections: [], isPlain: true }
  addNodeSelections(found, { info, certain: true }, 'nodes')
  return found
}

function addNodeSelections(found: NodeSelections, outer: NodeSelection, rowField: 'nodes' | 'node'): void {
  const { info } = outer
  const type = getNamedType(info.returnType)
  found.isPlain &&= is('GraphQLObjectType', type) && !type.isTypeOf
  if (!is('GraphQLObjectType', type)) return
  for (const [key, { nodes, certain }] of collectFields(info.fieldNodes, type, info)) {
    const name = nodes[0].name.value
    const field = type.getFields()[name] as Field | undefined
    if (!field) continue
    found.isPlain &&= isPlainField(field)
    const inner = { info: foreseeInfo(info, type, key, nodes), certain: outer.certain && certain }
    if (name === rowField) found.selections.push(inner)
    else if (name === 'edges' && rowField === 'nodes') addNodeSelections(found, inner, 'node')
  }
}
