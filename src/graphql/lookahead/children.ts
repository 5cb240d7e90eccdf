import type { FieldNode, GraphQLResolveInfo } from 'graphql'
import { isSameValue } from '../../batching/values/same-value.js'
import type { Fields } from '../../keys/key-shape.js'
import { readArgumentValues } from '../argument-values.js'
import type { FieldBatch } from '../field-batch.js'
import type { FieldSpec } from '../field-spec.js'
import { type Field, findAheadSpec, findField, findSpec, wasUnwrapped } from '../known-resolvers.js'
import { findNodeSelections, foreseeInfo } from '../row-selections.js'
import { collectFields } from '../selection-set.js'
import { findObjectType } from '../type-kinds.js'

/** One of our fields in a selection, with the call that the executor will make of it. */
export interface Child {
  readonly spec: FieldSpec
  readonly args: Fields
  readonly info: GraphQLResolveInfo
  readonly isWrapped: boolean
}

const MAX_CHILDREN = 16
const REST_TURNS = 100

/** For each wrapper on whose field lookahead was wasted, how many more times lookahead skips that field. */
const resting = new WeakMap<object, number>()

/** Lookahead was wasted on this field. If the field has a wrapper, which is the likely cause, it is skipped for a while. */
export function noteWasted(info: GraphQLResolveInfo): void {
  const field = findField(info)
  if (field?.resolve && !findSpec(field)) resting.set(field.resolve, REST_TURNS)
}

/** Uses up one of a wrapper's turns of rest. Returns false if it has none left. */
function takeRestTurn({ resolve }: Field): boolean {
  if (!resolve) return false
  const left = resting.get(resolve) ?? 0
  if (left > 0) resting.set(resolve, left - 1)
  return left > 0
}

/** Whether any of our fields may be selected on rows that are sure to reach the executor. */
export function mayHaveChildren({ spec, call: { info }, isUnwrapped }: FieldBatch): boolean {
  if (!info || !(isUnwrapped || wasUnwrapped(spec, info))) return false
  return spec.givesRows ? maySelectOurFields(info) : spec.isRoot === true
}

/** Rules out at a glance the commonest selection, which has no fragment and no field of ours. */
function maySelectOurFields({ fieldNodes, returnType, schema }: GraphQLResolveInfo): boolean {
  const fields = findObjectType(returnType, schema)?.getFields() as Record<string, Field> | undefined
  if (!fields) return false
  for (const { selectionSet } of fieldNodes) {
    for (const node of selectionSet?.selections ?? []) {
      const isFragment = (node.kind as string) !== 'Field'
      if (isFragment || findAheadSpec(fields[(node as FieldNode).name.value])) return true
    }
  }
  return false
}

/** Our fields that are sure to be resolved on a field's rows. The list is empty if the selection cannot be read. */
export function listChildren(info: GraphQLResolveInfo): Child[] {
  try {
    return findChildren(info)
  } catch {
    return []
  }
}

/** The same for the rows of a batch, which may be a root connection's. */
export function listBatchChildren({ spec, call: { info }, isUnwrapped }: FieldBatch): Child[] {
  if (!info) return []
  if (spec.givesRows) return listChildren(info)
  try {
    const { selections, isPlain } = findNodeSelections(info)
    // A resolver on `edges` may hide the rows. If the root is wrapped too, that resolver is taken for the same wrapper.
    if (!isPlain && isUnwrapped) return []
    const sure = selections.filter(({ certain }) => certain)
    return sure.flatMap((selection) => findChildren(selection.info)).slice(0, MAX_CHILDREN)
  } catch {
    return []
  }
}

function findChildren(info: GraphQLResolveInfo): Child[] {
  const type = findObjectType(info.returnType, info.schema)
  if (!type || !maySelectOurFields(info) || info.fieldNodes.some(isStreamed)) return []
  const children: Child[] = []
  for (const [key, { nodes, certain }] of collectFields(info.fieldNodes, type, info)) {
    const field = type.getFields()[nodes[0].name.value]
    const spec = findAheadSpec(field as Field | undefined)
    if (!field || !spec || spec.isRoot || !certain) continue
    const isWrapped = findSpec(field as Field) !== spec
    // A wrapper may change the arguments, for example to cap a page.
    if (isWrapped && (field.args.length > 0 || takeRestTurn(field as Field))) continue
    if (children.length === MAX_CHILDREN) break
    const own = foreseeInfo(info, type, key, nodes)
    const args = readArgumentValues(nodes[0], own)
    // A custom scalar may be read into a new class instance each time, which the executor's would never equal.
    if (args && (field.args.length === 0 || isSameValue(args, readArgumentValues(nodes[0], own))))
      children.push({ spec, args, info: own, isWrapped })
  }
  return children
}

function isStreamed({ directives }: FieldNode): boolean {
  return !!directives?.some(({ name }) => name.value === 'stream')
}
