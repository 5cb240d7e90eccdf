import type { FieldNode, GraphQLObjectType, GraphQLResolveInfo } from 'graphql'
import { isSameValue } from '../../batching/values/same-value.js'
import type { Fields } from '../../keys/key-shape.js'
import { argumentValuesOf } from '../argument-values.js'
import type { FieldSpec } from '../field-spec.js'
import { aheadSpecOf, type Field, specOf } from '../known-resolvers.js'
import { selectedUnder } from '../selection-set.js'
import { objectTypeOf } from '../type-kinds.js'

/** One of our fields in a selection, with the call that the executor will make of it. */
export interface Child {
  readonly spec: FieldSpec
  readonly args: Fields
  readonly info: GraphQLResolveInfo
  readonly isWrapped: boolean
}

/** Our fields that are sure to be resolved on a field's rows. */
export function childrenOf(info: GraphQLResolveInfo): Child[] {
  const type = objectTypeOf(info.returnType, info.schema)
  if (!type || info.fieldNodes.every((node) => isPlain(node, type)) || info.fieldNodes.some(isStreamed))
    return []
  const children: Child[] = []
  for (const [key, { nodes, certain }] of selectedUnder(info.fieldNodes, type, info)) {
    const field = type.getFields()[nodes[0]!.name.value]
    const spec = aheadSpecOf(field as Field | undefined)
    if (!field || !spec || !certain) continue
    const path = { prev: info.path, key, typename: type.name }
    const own = {
      ...info,
      fieldName: field.name,
      fieldNodes: nodes,
      returnType: field.type,
      parentType: type,
      path,
    }
    const args = argumentValuesOf(nodes[0]!, own)
    // A scalar that is read into a class of its own could not be confirmed.
    if (args && (field.args.length === 0 || isSameValue(args, argumentValuesOf(nodes[0]!, own))))
      children.push({ spec, args, info: own, isWrapped: specOf(field as Field) !== spec })
  }
  return children
}

/** Tells at a glance the commonest selection, which has no fragment and nothing of ours. */
function isPlain({ selectionSet }: FieldNode, type: GraphQLObjectType): boolean {
  const fields = type.getFields() as Record<string, Field>
  return !selectionSet?.selections.some(
    (node) => (node.kind as string) !== 'Field' || aheadSpecOf(fields[(node as FieldNode).name.value]),
  )
}

function isStreamed({ directives }: FieldNode): boolean {
  return !!directives?.some(({ name }) => name.value === 'stream')
}
