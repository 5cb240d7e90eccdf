import type {
  FieldNode,
  GraphQLObjectType,
  GraphQLResolveInfo,
  NamedTypeNode,
  SelectionNode,
  ValueNode,
} from 'graphql'
import { getOrCreate } from '../get-or-create.js'
import { readVariables, type WithTextKind } from './argument-values.js'
import { isAbstract } from './type-kinds.js'

/** A field of the response, with every node that asks for it. */
interface Selected {
  readonly nodes: [FieldNode, ...FieldNode[]]
  /** False if the field is deferred, or has a directive whose effect we cannot know. */
  certain: boolean
}

const takesArguments = new WeakMap<object, boolean>()

/**
 * Whether a fragment takes arguments, as graphql 17 can allow. One node may then have other arguments and
 * directives at each spread, and only the executor knows their values.
 */
export function hasFragmentArguments({ fragments }: GraphQLResolveInfo): boolean {
  if (!fragments) return false
  return getOrCreate(takesArguments, fragments, () =>
    Object.values(fragments).some(({ variableDefinitions }) => variableDefinitions?.length),
  )
}

/** The fields selected under `parents` by response key, in the executor's order. With no `type`, every fragment applies. */
export function collectFields(
  parents: readonly FieldNode[],
  type: GraphQLObjectType | undefined,
  info: GraphQLResolveInfo,
): Map<string, Selected> {
  const fields = new Map<string, Selected>()
  const spread = new Set<string>()
  // A document may nest deeper than the stack allows, so the selections still to visit are kept in a list.
  const left: [SelectionNode, boolean][] = []
  const visit = (selections: readonly SelectionNode[], certain: boolean): void => {
    for (const selection of selections.toReversed()) left.push([selection, certain])
  }
  for (const parent of parents.toReversed()) visit(parent.selectionSet?.selections ?? [], true)
  for (let next = left.pop(); next; next = left.pop()) {
    const [selection, outerIsCertain] = next
    const node = selection as WithTextKind<SelectionNode>
    if (!isIncluded(selection, info)) continue
    const certain =
      outerIsCertain && (node.directives ?? []).every(({ name }) => /^(skip|include)$/.test(name.value))
    if (node.kind === 'Field') {
      const key = (node.alias ?? node.name).value
      addNode(fields, key, selection as FieldNode, certain)
    } else if (node.kind === 'InlineFragment') {
      if (applies(node, type, info)) visit(node.selectionSet.selections, certain)
    } else if (!spread.has(node.name.value)) {
      spread.add(node.name.value)
      const fragment = info.fragments[node.name.value]
      if (fragment && applies(fragment, type, info)) visit(fragment.selectionSet.selections, certain)
    }
  }
  return fields
}

function addNode(fields: Map<string, Selected>, key: string, node: FieldNode, certain: boolean): void {
  const field = fields.get(key)
  if (field) {
    field.nodes.push(node)
    field.certain &&= certain
  } else fields.set(key, { nodes: [node], certain })
}

function isIncluded({ directives }: SelectionNode, info: GraphQLResolveInfo): boolean {
  return (directives ?? []).every(({ name, arguments: args }) => {
    if (name.value !== 'skip' && name.value !== 'include') return true
    const node = args?.find((argument) => argument.name.value === 'if')?.value as
      WithTextKind<ValueNode> | undefined
    const value =
      node?.kind === 'Variable'
        ? readVariables(info)[node.name.value]
        : node?.kind === 'BooleanValue' && node.value
    return value !== (name.value === 'skip')
  })
}

function applies(
  { typeCondition }: { typeCondition?: NamedTypeNode },
  type: GraphQLObjectType | undefined,
  { schema }: GraphQLResolveInfo,
): boolean {
  if (!typeCondition || !type) return true
  const condition = schema.getType(typeCondition.name.value)
  return condition === type || (isAbstract(condition) && schema.isSubType(condition, type))
}
