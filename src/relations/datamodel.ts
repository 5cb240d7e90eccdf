import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { didYouMean, listNames } from '../nearest-name.js'
import type { DmmfEnum, DmmfField, DmmfModel } from '../types/dmmf.js'
import type { Catalogue } from './catalogue.js'

export interface Column {
  readonly name: string
  readonly dbName: string
  /** Whether this field's name is also the database name (`@map`) of another column. */
  readonly isShadowed: boolean
  /** A Prisma scalar type, or an enum's name. */
  readonly type: string
  readonly isList: boolean
  readonly isRequired: boolean
  readonly nativeType: string | undefined
  readonly nativeArguments: readonly string[]
  /** For an enum, its values in the schema's order. */
  readonly values: DmmfEnum['values'] | undefined
}

export interface Model {
  readonly name: string
  readonly table: string
  readonly schema: string | undefined
  readonly columns: ReadonlyMap<string, Column>
  readonly relationFields: ReadonlyMap<string, DmmfField>
  relation(name: string): Relation
  /** The columns that tell rows apart. Empty for a view, whose unique key may be null, or made up anew at each read. */
  readonly id: readonly Column[]
  /** The columns that end a page's order: the id, or a view's unique key if it has one. */
  readonly tieBreak: readonly Column[]
  /** The field names of a single-field id and of every unique constraint. */
  readonly uniques: readonly (readonly string[])[]
  /** The field names of each compound unique key, by the name that Prisma gives the key in a `where`. */
  readonly compoundKeys: ReadonlyMap<string, readonly string[]>
  /** The field names of each foreign key that this model holds. */
  readonly foreignKeys: readonly (readonly string[])[]
}

export interface Relation {
  readonly model: Model
  readonly name: string
  readonly target: Model
  readonly isList: boolean
  /** The parent's columns that hold the key. */
  readonly from: readonly Column[]
  /** The columns that the key is looked up in: the target's, or with `via` the parent's own id. */
  readonly to: readonly Column[]
  /** For an implicit many-to-many relation, the target's field that leads back to the parents. */
  readonly via: string | undefined
  /** For an implicit many-to-many relation, the join table. */
  readonly links: LinkTable | undefined
  /** Equal for relations whose keys lead to the same query, such as Post.user and Comment.user. */
  readonly signature: string
  /** Set if this is not a relation of the schema, but a lookup of rows by their own columns. */
  readonly isLookup?: true
  /** If the parent's fields fit several models that all have this relation, the list of those models. */
  readonly rivals?: readonly Model[]
}

export interface LinkTable {
  readonly table: string
  readonly schema: string | undefined
  readonly parentColumn: 'A' | 'B'
  readonly targetColumn: 'A' | 'B'
  /** The ids that the two columns refer to. */
  readonly parentId: Column
  readonly targetId: Column
}

/** Plain descriptions of a DMMF's models and relations. Each description is worked out on first use. */
export class Datamodel {
  readonly definitions: Catalogue['models']
  readonly #enums: Catalogue['enums']
  readonly #models = new Map<string, Model>()
  readonly #relations = new Map<DmmfField, Relation>()

  constructor({ models, enums }: Catalogue) {
    this.definitions = models
    this.#enums = enums
  }

  model(name: string): Model {
    return getOrCreate(this.#models, name, () => this.#describeModel(name))
  }

  relation(modelName: string, name: string): Relation {
    const model = this.model(modelName)
    const field = model.relationFields.get(name)
    if (!field) throw noSuchRelation(model, name)
    return getOrCreate(this.#relations, field, () => describeRelation(model, field, this.model(field.type)))
  }

  #describeModel(name: string): Model {
    const entry = this.definitions.get(name)
    if (!entry) {
      const names = [...this.definitions.keys()]
      throw new AssocError(
        'UNKNOWN_MODEL',
        `The schema has no model "${name}".${didYouMean(name, names)} Its models are ${listNames(names)}.`,
      )
    }
    const definition = entry.read()
    const { fields } = definition
    const columns = new Map<string, Column>()
    const relationFields = new Map<string, DmmfField>()
    for (const field of fields) {
      if (field.relationName) relationFields.set(field.name, field)
      else columns.set(field.name, describeColumn(field, fields, this.#enums.get(field.type)?.()))
    }
    const uniques = listUniques(definition)
    const id = chooseId(definition, uniques, columns)
    return {
      name,
      table: definition.dbName ?? name,
      schema: definition.schema ?? undefined,
      columns,
      relationFields,
      relation: (field) => this.relation(name, field),
      id: entry.mayBeView ? [] : id,
      tieBreak: id,
      uniques,
      compoundKeys: nameCompoundKeys(definition),
      foreignKeys: fields.map((field) => field.relationFromFields ?? []).filter((key) => key.length > 0),
    }
  }
}

function listUniques({ fields, uniqueFields }: DmmfModel): Model['uniques'] {
  const ids = fields.filter((field) => field.isId)
  const singles = fields.filter((field) => field.isUnique)
  const oneFieldKeys = [...ids, ...singles].map(({ name }) => [name])
  return [...oneFieldKeys, ...(uniqueFields ?? [])]
}

/** The primary key, or else the first unique key that has no nulls. */
function chooseId({ primaryKey }: DmmfModel, uniques: Model['uniques'], columns: Model['columns']): Column[] {
  const candidates = primaryKey ? [primaryKey.fields, ...uniques] : uniques
  for (const names of candidates) {
    const key = names.map((name) => columns.get(name))
    if (key.every((column): column is Column => !!column?.isRequired)) return key
  }
  return []
}

function nameCompoundKeys({ primaryKey, uniqueIndexes }: DmmfModel): Model['compoundKeys'] {
  const keys = [...(primaryKey ? [primaryKey] : []), ...(uniqueIndexes ?? [])]
  const compound = keys.filter(({ fields }) => fields.length > 1)
  return new Map(compound.map(({ name, fields }) => [name ?? fields.join('_'), fields]))
}

function describeColumn(
  field: DmmfField,
  fields: readonly DmmfField[],
  definition: DmmfEnum | undefined,
): Column {
  return {
    name: field.name,
    dbName: field.dbName ?? field.name,
    isShadowed: fields.some((other) => other !== field && other.dbName === field.name),
    type: field.type,
    isList: field.isList ?? false,
    isRequired: field.isRequired ?? false,
    nativeType: field.nativeType?.[0],
    nativeArguments: field.nativeType?.[1] ?? [],
    values: definition?.values,
  }
}

type RelationKeys = Pick<Relation, 'from' | 'to' | 'via' | 'links'>

function describeRelation(model: Model, field: DmmfField, target: Model): Relation {
  const keys = findRelationKeys(model, field, target)
  const isList = field.isList ?? false
  const signature = describeSignature(target, isList, keys.to, keys.via)
  return { model, name: field.name, target, isList, ...keys, signature }
}

function findRelationKeys(model: Model, field: DmmfField, target: Model): RelationKeys {
  const findColumns = (holder: Model, names: readonly string[] = []): Column[] =>
    names.map((name) => {
      const column = holder.columns.get(name)
      if (column && !column.isList) return column
      throw unsupported(
        model,
        field,
        `its key ${holder.name}.${name} is a list, or is hidden from the client`,
      )
    })
  const byColumns = (from?: readonly string[], to?: readonly string[]): RelationKeys => ({
    to: findColumns(target, to),
    from: findColumns(model, from),
    via: undefined,
    links: undefined,
  })
  if (field.relationFromFields?.length) return byColumns(field.relationFromFields, field.relationToFields)

  const opposite = findOppositeField(model, field, target)
  if (opposite?.relationFromFields?.length)
    return byColumns(opposite.relationToFields, opposite.relationFromFields)
  if (!opposite?.isList || !field.isList)
    throw unsupported(model, field, `its other side in ${target.name} is hidden from the client`)
  const links = describeLinkTable(model, field, target, opposite.name)
  return { from: model.id, to: model.id, via: opposite.name, links }
}

function unsupported(model: Model, field: DmmfField, reason: string): AssocError {
  return new AssocError(
    'UNSUPPORTED',
    `Cannot load ${model.name}.${field.name}: ${reason}. Use Prisma's include for it.`,
  )
}

/** The target's field for the other side of a relation. Returns `undefined` if it is hidden from the client. */
export function findOppositeField(model: Model, field: DmmfField, target: Model): DmmfField | undefined {
  // A relation's name is unique only per pair of models, and a self-relation has both its fields in one model.
  return [...target.relationFields.values()].find(
    (other) => other !== field && other.type === model.name && other.relationName === field.relationName,
  )
}

export const namesOf = (items: readonly { name: string }[]): string[] => items.map(({ name }) => name)

export function describeSignature(target: Model, isList: boolean, to: readonly Column[], via = ''): string {
  return `${target.name}${isList ? '[]' : ''} ${via}(${namesOf(to).join()})`
}

/** Column A is for the model whose name sorts first or, in a self-relation, for the field whose name sorts first. */
function describeLinkTable(model: Model, field: DmmfField, target: Model, via: string): LinkTable {
  const [parentId] = model.id
  const [targetId] = target.id
  if (!parentId || !targetId) throw unsupported(model, field, 'the id of one side is hidden from the client')
  const isFirst = model === target ? field.name < via : model.name < target.name
  return {
    table: `_${field.relationName}`,
    schema: (isFirst ? model : target).schema,
    parentColumn: isFirst ? 'A' : 'B',
    targetColumn: isFirst ? 'B' : 'A',
    parentId,
    targetId,
  }
}

export function noSuchRelation(model: Model, name: string): AssocError {
  const names = [...model.relationFields.keys()]
  const known = names.length > 0 ? `Its relations are ${listNames(names)}.` : 'It has no relations.'
  return model.columns.has(name)
    ? new AssocError(
        'NOT_A_RELATION',
        `${model.name}.${name} is a scalar field: read it from the record. ${known}`,
      )
    : new AssocError(
        'UNKNOWN_RELATION',
        `${model.name} has no relation "${name}".${didYouMean(name, names)} ${known}`,
      )
}

/** Whether Prisma returns the model's id exactly as stored. A Date drops microseconds, and a Float may be rounded. */
export function hasExactId({ id }: Model): boolean {
  return id.length > 0 && !id.some(({ type }) => type === 'DateTime' || type === 'Float')
}
