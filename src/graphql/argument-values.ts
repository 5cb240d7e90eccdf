// The arguments that the executor will give a field, for graphql 16 and 17. Lookahead checks these
// against the executor's own before it answers.
import type {
  FieldNode,
  GraphQLArgument,
  GraphQLInputType,
  GraphQLResolveInfo,
  GraphQLScalarType,
  Kind,
  ValueNode,
} from 'graphql'
import type { Fields } from '../keys/key-shape.js'
import { is } from './type-kinds.js'

/** An argument, or a field of an input object. graphql 17 keeps a default as it was written. */
type InputDefinition = Pick<GraphQLArgument, 'name' | 'type' | 'defaultValue'> & {
  readonly default?: { readonly literal?: ValueNode }
}
type Leaf = GraphQLScalarType & { coerceInputLiteral?: (node: ValueNode) => unknown }

/** A node's kind as plain text, which can be compared with no import of graphql's enum. */
export type WithTextKind<Node> = Node extends { kind: infer Each extends Kind }
  ? Omit<Node, 'kind'> & { kind: `${Each}` }
  : never

export function readVariables({ schema, variableValues }: GraphQLResolveInfo): Fields {
  return (schema && 'getField' in schema ? variableValues.coerced : variableValues) as Fields
}

/** Returns `undefined` if the executor would refuse the arguments, or if only the executor can read them. */
export function readArgumentValues(node: FieldNode, info: GraphQLResolveInfo): Fields | undefined {
  try {
    const field = info.parentType.getFields()[info.fieldName]
    return field && readInputs(field.args, node.arguments ?? [], readVariables(info))
  } catch {
    return undefined
  }
}

function readInputs(
  inputs: readonly InputDefinition[],
  nodes: readonly { name: { value: string }; value: ValueNode }[],
  variables: Fields,
): Fields {
  const values: Fields = {}
  for (const { name, type, defaultValue, default: written } of inputs) {
    const node = nodes.find((other) => other.name.value === name)?.value
    let value = node && readInput(node, type, variables)
    if (value === undefined && written && !written.literal)
      throw new Error('Only graphql can read this default')
    if (value === undefined) value = written?.literal ? readInput(written.literal, type, {}) : defaultValue
    if (value == null && is('GraphQLNonNull', type)) throw new Error('A required value is missing')
    if (value !== undefined) values[name] = value
  }
  return values
}

/** Returns `undefined` for a variable that was not given. */
function readInput(given: ValueNode, type: GraphQLInputType, variables: Fields): unknown {
  const node = given as WithTextKind<ValueNode>
  if (node.kind === 'Variable')
    return Object.hasOwn(variables, node.name.value) ? variables[node.name.value] : undefined
  if (node.kind === 'NullValue') return null
  if ('ofType' in type) {
    const inner = (item: ValueNode): unknown => readInput(item, type.ofType, variables) ?? null
    if (is('GraphQLNonNull', type)) return inner(given)
    return (node.kind === 'ListValue' ? node.values : [given]).map(inner)
  }
  if (is('GraphQLInputObjectType', type)) {
    if (node.kind !== 'ObjectValue') throw new Error('An object is needed')
    return readInputs(Object.values(type.getFields()), node.fields, variables)
  }
  const leaf = type as Leaf
  // graphql 17's `coerceInputLiteral` needs a literal whose variables are already replaced.
  if (leaf.coerceInputLiteral && ('fields' in node || 'values' in node))
    throw new Error('Only graphql can read this value')
  const value = leaf.coerceInputLiteral ? leaf.coerceInputLiteral(given) : leaf.parseLiteral(given, variables)
  if (value === undefined) throw new Error('The value is invalid')
  return value
}
