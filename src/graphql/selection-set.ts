import {
  type FieldNode,
  type FragmentDefinitionNode,
  getDirectiveValues,
  getNamedType,
  GraphQLIncludeDirective,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  GraphQLSkipDirective,
  type InlineFragmentNode,
  isAbstractType,
  isObjectType,
  Kind,
  type SelectionNode,
} from 'graphql'

/** A field of the response, with every node that asks for it. */
export interface Selected {
  readonly nodes: FieldNode[]
  /** False if it is deferred, or has a directive whose effect we cannot know. */
  certain: boolean
}

/**
 * Whether a fragment takes arguments, as graphql 17 can allow. One node may then have other arguments and
 * directives at each spread, and only the executor knows their values.
 */
export function hasFragmentArguments({ fragments }: GraphQLResolveInfo): boolean {
  for (const name in fragments) if (fragments[name]!.variableDefinitions?.length) return true
  return false
}

/** The one object type that a field's values can have, if there is just one. */
export function objectTypeOf(
  type: GraphQLOutputType,
  { schema }: GraphQLResolveInfo,
): GraphQLObjectType | undefined {
  const named = getNamedType(type)
  if (isObjectType(named)) return named
  const possible = isAbstractType(named) ? schema.getPossibleTypes(named) : []
  return possible.length === 1 ? possible[0] : undefined
}

/** The fields selected under `parents` by response key, in the executor's order. With no type, those of every type. */
export function selectedUnder(
  parents: readonly FieldNode[],
  type: GraphQLObjectType | undefined,
  info: GraphQLResolveInfo,
): Map<string, Selected> {
  const fields = new Map<string, Selected>()
  const spread = new Set<string>()
  const visit = (selections: readonly SelectionNode[], outerIsCertain: boolean): void => {
    for (const node of selections) {
      if (!isIncluded(node, info)) continue
      const certain =
        outerIsCertain && (node.directives ?? []).every(({ name }) => /^(skip|include)$/.test(name.value))
      if (node.kind === Kind.FIELD) {
        const key = (node.alias ?? node.name).value
        const field = fields.get(key) ?? { nodes: [], certain }
        field.nodes.push(node)
        field.certain &&= certain
        fields.set(key, field)
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        if (applies(node, type, info)) visit(node.selectionSet.selections, certain)
      } else if (!spread.has(node.name.value)) {
        spread.add(node.name.value)
        const fragment = info.fragments[node.name.value]
        if (fragment && applies(fragment, type, info)) visit(fragment.selectionSet.selections, certain)
      }
    }
  }
  for (const parent of parents) visit(parent.selectionSet?.selections ?? [], true)
  return fields
}

function isIncluded(node: SelectionNode, { variableValues }: GraphQLResolveInfo): boolean {
  if (!node.directives?.length) return true
  if (getDirectiveValues(GraphQLSkipDirective, node, variableValues)?.if === true) return false
  return getDirectiveValues(GraphQLIncludeDirective, node, variableValues)?.if !== false
}

function applies(
  { typeCondition }: InlineFragmentNode | FragmentDefinitionNode,
  type: GraphQLObjectType | undefined,
  { schema }: GraphQLResolveInfo,
): boolean {
  if (!typeCondition || !type) return true
  const condition = schema.getType(typeCondition.name.value)
  return condition === type || (isAbstractType(condition) && schema.isSubType(condition, type))
}
