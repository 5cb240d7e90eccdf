import type { FieldNode, GraphQLObjectType, GraphQLResolveInfo } from 'graphql'
import { isSameValue } from '../../batching/values/same-value.js'
import type { Fields } from '../../keys/key-shape.js'
import { readArgumentValues } from '../argument-values.js'
import type { FieldSpec } from '../field-spec.js'
import { type Field, findAheadSpec, findField, findSpec, isPlainField } from '../known-resolvers.js'
import { collectFields } from '../selection-set.js'
import { findObjectType, getNamedType, is } from '../type-kinds.js'

/** One of our fields in a selection, with the call that the executor will make of it. */
export interface Child {
  readonly spec: FieldSpec
  readonly args: Fields
  readonly info: GraphQLResolveInfo
  readonly isWrapped: boolean
}

const MAX_CHILDREN = 16
const REST = 100

/** For each wrapper beneath which a load ahead was in vain, how many more times it is left out. */
const resting = new WeakMap<object, number>()

/** Hears of a field that had to load what was loaded ahead for it. A wrapper that caused that will do so again. */
export function noteWasted(info: GraphQLResolveInfo): void {
  const field = findField(info)
  if (field?.resolve && !findSpec(field)) resting.set(field.resolve, REST)
}

function isResting({ resolve }: Field): boolean {
  if (!resolve) return false
  const left = resting.get(resolve) ?? 0
  if (left > 0) resting.set(resolve, left - 1)
  return left > 0
}

/** Our fields that are sure to be resolved on a field's rows. None if the selection cannot be read. */
export function listChildren(info: GraphQLResolveInfo): Child[] {
  try {
    return findChildren(info)
  } catch {
    return []
  }
}

function findChildren(info: GraphQLResolveInfo): Child[] {
  const type = findObjectType(info.returnType, info.schema)
  if (!type || info.fieldNodes.every((node) => isPlain(node, type)) || info.fieldNodes.some(isStreamed))
    return []
  const children: Child[] = []
  for (const [key, { nodes, certain }] of collectFields(info.fieldNodes, type, info)) {
    const field = type.getFields()[nodes[0].name.value]
    const spec = findAheadSpec(field as Field | undefined)
    if (!field || !spec || !certain) continue
    const isWrapped = findSpec(field as Field) !== spec
    // A wrapper may change the arguments, to cap a page for one.
    if (isWrapped && (field.args.length > 0 || isResting(field as Field))) continue
    if (children.length === MAX_CHILDREN) break
    const path = { prev: info.path, key, typename: type.name }
    const own = {
      ...info,
      fieldName: field.name,
      fieldNodes: nodes,
      returnType: field.type,
      parentType: type,
      path,
    }
    const args = readArgumentValues(nodes[0], own)
    // A scalar that is read into a class of its own could not be confirmed.
    if (args && (field.args.length === 0 || isSameValue(args, readArgumentValues(nodes[0], own))))
      children.push({ spec, args, info: own, isWrapped })
  }
  return children
}

/** Tells at a glance the commonest selection, which has no fragment and nothing of ours. */
function isPlain({ selectionSet }: FieldNode, type: GraphQLObjectType): boolean {
  const fields = type.getFields() as Record<string, Field>
  return !selectionSet?.selections.some(
    (node) => (node.kind as string) !== 'Field' || findAheadSpec(fields[(node as FieldNode).name.value]),
  )
}

function isStreamed({ directives }: FieldNode): boolean {
  return !!directives?.some(({ name }) => name.value === 'stream')
}

/** Whether no code but the executor's and ours gets to see a field's value. */
export function isReadByUsAlone(info: GraphQLResolveInfo): boolean {
  const type = getNamedType(info.returnType)
  if (!info.fieldNodes[0]?.selectionSet) return true
  if (!is('GraphQLObjectType', type) || type.isTypeOf) return false
  const fields = type.getFields() as Record<string, Field | undefined>
  for (const { nodes } of collectFields(info.fieldNodes, type, info).values()) {
    const field = fields[nodes[0].name.value]
    if (!findSpec(field) && (nodes[0].selectionSet || !isPlainField(field))) return false
  }
  return true
}
