import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { didYouMean, listNames } from '../nearest-name.js'
import { type Datamodel, type Model, namesOf, noSuchRelation, type Relation } from './datamodel.js'

const MAX_REMEMBERED_SHAPES = 1000

const remembered = new WeakMap<Datamodel, Map<string, Relation>>()

/**
 * Finds a record's relation `name`. The record's model is taken from `model`, or else from the record's `__typename`,
 * or else inferred from its fields.
 */
export function findRelation(datamodel: Datamodel, record: object, name: string, model?: string): Relation {
  model ??= readTypeName(datamodel, record)
  if (model !== undefined) return datamodel.relation(model, name)

  const fields = Object.keys(record)
  const shape = `${name} ${fields.join(' ')}`
  let shapes = remembered.get(datamodel)
  if (!shapes || shapes.size > MAX_REMEMBERED_SHAPES) {
    shapes = new Map<string, Relation>()
    remembered.set(datamodel, shapes)
  }
  return getOrCreate(shapes, shape, () => inferRelation(datamodel, fields, name))
}

/** The model that a record belongs to. Throws `AMBIGUOUS_MODEL` unless exactly one model fits. */
export function findModel(datamodel: Datamodel, record: object, model?: string): Model {
  model ??= readTypeName(datamodel, record)
  if (model !== undefined) return datamodel.model(model)
  const candidates = listCandidates(datamodel, Object.keys(record))
  const [only, second] = candidates
  if (!only || second) throw ambiguous('_count', candidates)
  return only
}

function readTypeName(datamodel: Datamodel, record: { __typename?: unknown }): string | undefined {
  const name = record.__typename
  return typeof name === 'string' && datamodel.definitions.has(name) ? name : undefined
}

function inferRelation(datamodel: Datamodel, fields: string[], name: string): Relation {
  const candidates = listCandidates(datamodel, fields)
  let holders = candidates.filter((model) => model.relationFields.has(name))
  if (holders.length === 0)
    holders = listContainedModels(datamodel, fields, candidates).filter((model) =>
      model.relationFields.has(name),
    )
  const relations = holders.map((model) => datamodel.relation(model.name, name))
  const [first] = relations
  if (!first) throw noModelHas(candidates, name)
  const queries = new Set(relations.map(({ from, signature }) => `${namesOf(from).join()} ${signature}`))
  if (queries.size > 1) throw ambiguous(name, holders)
  return holders.length > 1 ? { ...first, rivals: holders } : first
}

/**
 * The models that a record with these fields may belong to. Fields that no model has were added by the application,
 * and are ignored. A row from raw SQL has the database's names for mapped columns, so those names count too.
 */
function listCandidates(datamodel: Datamodel, fields: string[]): Model[] {
  const entries = [...datamodel.definitions]
  const isOfSomeModel = (field: string): boolean =>
    entries.some(([name, entry]) => entry.mayHave(field) && hasName(datamodel.model(name), field))
  const telling = fields.filter(isOfSomeModel)
  const fitting = entries
    .filter(([, entry]) => telling.every((field) => entry.mayHave(field)))
    .map(([name]) => datamodel.model(name))
    .filter((model) => telling.every((field) => hasName(model, field)))
  if (fitting.length > 0) return fitting
  const models = entries.map(([name]) => datamodel.model(name))
  return listClosestModels(models, telling)
}

/** For a record that fits no model, because the application has added fields whose names other models use. */
function listClosestModels(models: Model[], fields: string[]): Model[] {
  const hasAllColumns = ({ columns }: Model): boolean =>
    [...columns.values()].every(({ name, dbName }) => fields.includes(name) || fields.includes(dbName))
  const whole = models.filter(hasAllColumns)
  if (whole.length > 0) {
    const countMatches = (model: Model): number => fields.filter((field) => hasName(model, field)).length
    const best = Math.max(...whole.map(countMatches))
    return models.filter((model) => countMatches(model) >= best)
  }

  const fieldNames = fields.filter((field) => models.some((model) => hasField(model, field)))
  const columnNames = fields.filter((field) => !fieldNames.includes(field))
  const hasAllFields = (model: Model): boolean => fieldNames.every((field) => hasField(model, field))
  if (!models.some(hasAllFields)) return models
  return models.filter(
    (model) => hasAllFields(model) || columnNames.some((name) => hasColumnName(model, name)),
  )
}

function hasName(model: Model, name: string): boolean {
  return hasField(model, name) || hasColumnName(model, name)
}

function hasField({ columns, relationFields }: Model, name: string): boolean {
  return columns.has(name) || relationFields.has(name)
}

function hasColumnName({ columns }: Model, name: string): boolean {
  return [...columns.values()].some(({ dbName }) => dbName === name)
}

/**
 * A row may hold all the columns of a second model too: a row of a ZenStack `@@delegate` model has its base's
 * columns.
 */
function listContainedModels(datamodel: Datamodel, fields: string[], candidates: Model[]): Model[] {
  const isNew = (name: string): boolean => !candidates.some(({ columns }) => columns.has(name))
  return [...datamodel.definitions.keys()]
    .map((name) => datamodel.model(name))
    .filter(
      ({ columns }) =>
        [...columns.keys()].every((name) => fields.includes(name)) && [...columns.keys()].some(isNew),
    )
}

function noModelHas(candidates: Model[], name: string): AssocError {
  const culprit =
    candidates.length === 1 ? candidates[0] : candidates.find((model) => model.columns.has(name))
  if (culprit) return noSuchRelation(culprit, name)
  const names = new Set(candidates.flatMap((model) => [...model.relationFields.keys()]))
  return new AssocError(
    'UNKNOWN_RELATION',
    `The record fits ${listNames(namesOf(candidates))}, and none has a relation "${name}".` +
      (didYouMean(name, names) || ' Check the name, or pass { model }.'),
  )
}

export function ambiguous(name: string, candidates: readonly Model[]): AssocError {
  return new AssocError(
    'AMBIGUOUS_MODEL',
    `Cannot load "${name}": the record's fields fit ${listNames(namesOf(candidates))}. ` +
      `Say which it is, such as { model: '${candidates[0]?.name}' }.`,
  )
}
