// Whether a GraphQL field that is named after a relation also has the type of that relation's rows.
import type { GraphQLNamedType, GraphQLObjectType, GraphQLSchema, GraphQLType } from 'graphql'
import type { DmmfField } from '../../types/dmmf.js'
import type { Datamodel, Model } from '../../relations/datamodel.js'
import { isPlainField } from '../known-resolvers.js'
import { getNamedType, is, isAbstract, isListType } from '../type-kinds.js'

type Fit =
  | { readonly as: 'rows' | 'connection' }
  /** With `advice` where the schema's author most likely meant the field to be loaded. */
  | { readonly as: 'other'; readonly advice?: string }

interface Schemas {
  readonly schema: GraphQLSchema
  readonly datamodel: Datamodel
  readonly findModelName: (type: string) => string | undefined
}

export function checkFit(
  { schema, datamodel, findModelName }: Schemas,
  type: GraphQLType,
  relation: DmmfField,
): Fit {
  if (mayHoldJson(type)) {
    const advice = `its type is the scalar ${getNamedType(type).name}, which would show every column. If that is meant, give it resolveAssoc('${relation.name}').`
    return { as: 'other', advice }
  }
  const nodes = relation.isList && !isListType(type) ? findNodeType(getNamedType(type)) : undefined
  const named = nodes ?? getNamedType(type)
  if (!nodes && countListDepth(type) !== (relation.isList ? 1 : 0)) return { as: 'other' }
  const types = listObjectTypes(schema, named)

  const target = datamodel.model(relation.type)
  const onward = [...target.relationFields.values()].filter(
    (field) => !field.isList && field.type !== target.name,
  )
  /** `undefined` if the type describes the target. Otherwise the target's relation to the type's model, or `null`. */
  const findDetour = (object: GraphQLObjectType): DmmfField | null | undefined => {
    const model = findModelName(object.name)
    if (model)
      return model === target.name ? undefined : (onward.find((field) => field.type === model) ?? null)
    return hasAllFields(target, object)
      ? undefined
      : onward.find((field) => hasAllFields(datamodel.model(field.type), object))
  }
  const detours = types.map(findDetour)
  if (detours.includes(undefined)) return { as: nodes ? 'connection' : 'rows' }
  if (detours.length === 0) return { as: 'other' }
  const step = detours.find(Boolean)
  const fix = step
    ? `Give it ${nodes ? 'resolveConnection' : 'resolveAssoc'}('${relation.name}.${step.name}').`
    : `If ${named.name} stands for ${target.name}, say so in the option "models".`
  return {
    as: 'other',
    advice: `the relation leads to ${target.name}, and the field gives ${named.name}. ${fix}`,
  }
}

function listObjectTypes(schema: GraphQLSchema, type: GraphQLNamedType): readonly GraphQLObjectType[] {
  if (isAbstract(type)) return schema.getPossibleTypes(type)
  return is('GraphQLObjectType', type) ? [type] : []
}

/** Whether a field could be a relation's, as far as the GraphQL schema alone can tell. */
export function mayBeRelation(type: GraphQLType): boolean {
  const named = getNamedType(type)
  return is('GraphQLObjectType', named) || isAbstract(named)
}

/** Any scalar but the five built into GraphQL may hold JSON. */
export function mayHoldJson(type: GraphQLType): boolean {
  const named = getNamedType(type)
  return is('GraphQLScalarType', named) && !/^(Int|Float|String|Boolean|ID)$/.test(named.name)
}

function hasAllFields({ columns, relationFields }: Model, type: GraphQLObjectType): boolean {
  return Object.values(type.getFields()).every(
    (field) => columns.has(field.name) || relationFields.has(field.name) || !isPlainField(field as object),
  )
}

function countListDepth(type: GraphQLType): number {
  return 'ofType' in type ? countListDepth(type.ofType) + Number(is('GraphQLList', type)) : 0
}

/** The type of a Relay connection's rows. `undefined` for any other type. */
export function findNodeType(type: GraphQLNamedType): GraphQLNamedType | undefined {
  if (!is('GraphQLObjectType', type)) return undefined
  const { edges, nodes, pageInfo } = type.getFields()
  if (!pageInfo && !type.name.endsWith('Connection')) return undefined
  const edge = edges && getNamedType(edges.type)
  const node = nodes ?? (is('GraphQLObjectType', edge) ? edge.getFields().node : undefined)
  return node && getNamedType(node.type)
}
