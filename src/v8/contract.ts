// The only code that reads Prisma 8's contract. It gives plain descriptions of models and relations.
import { isRecord } from '../check-arguments.js'
import { AssocError } from '../errors.js'

export interface ContractField {
  readonly name: string
  /** Names the field's type, as `pg/int4@1` does. `undefined` for a list or a composite type. */
  readonly codecId: string | undefined
  /** How many digits of a second a time column keeps, if the contract says. */
  readonly precision: unknown
  readonly table: unknown
  readonly column: unknown
}

export interface ContractModel {
  readonly namespace: string
  readonly name: string
  /** A variant has its base's fields and relations too. */
  readonly fields: Map<string, ContractField>
  readonly relations: Map<string, ContractRelation>
  /** The primary key. Empty if there is none, or the contract does not show it. */
  id: ContractField[]
  readonly variants: ContractModel[]
  /** Set if the model is a variant: its base, and its value of the base's discriminator. */
  variant?: { readonly base: ContractModel; readonly value: string }
}

export interface ContractRelation {
  readonly parent: ContractModel
  readonly name: string
  readonly target: ContractModel
  readonly isList: boolean
  /** The parent's fields that hold the key. */
  readonly from: ContractField[]
  /** The fields that the key is looked up in: the target's, or in a many-to-many relation the join model's. */
  readonly to: ContractField[]
  readonly through?: JoinModel
}

interface JoinModel {
  readonly model: ContractModel
  /** The join model's fields that point at the target, and the target's fields that they point at. */
  readonly from: ContractField[]
  readonly to: ContractField[]
}

/** A place in the contract. Reading what is not there fails with the path to it. */
class ContractPart {
  constructor(
    readonly value: unknown,
    private readonly path: string,
  ) {}

  at(...names: string[]): ContractPart {
    const value = names.reduce((part, name) => (isRecord(part) ? part[name] : undefined), this.value)
    return new ContractPart(value, [this.path, ...names].join('.'))
  }

  entries(): [string, ContractPart][] {
    if (!isRecord(this.value)) throw this.missing('an object')
    return Object.keys(this.value).map((name) => [name, this.at(name)])
  }

  text(): string {
    if (typeof this.value !== 'string') throw this.missing('a string')
    return this.value
  }

  /** The fields that this list names, each by its `name` or its `column`. */
  fieldsOf(model: ContractModel, by: 'name' | 'column'): ContractField[] {
    const fields = findFields(model, by, this.value)
    if (fields.length === 0)
      throw this.missing(`a list of ${model.name}'s ${by === 'name' ? 'fields' : 'columns'}`)
    return fields
  }

  missing(expected: string): AssocError {
    return new AssocError(
      'NO_METADATA',
      `Cannot read the relations: ${this.path} is missing, or is not ${expected}. ` +
        'prisma-assoc/v8 was tested on @prisma/orm-postgres 8.0.0-rc.25. Use that version, or update prisma-assoc.',
    )
  }
}

/** Empty unless `names` is a list, and every field in it is found. */
function findFields(model: ContractModel, by: 'name' | 'column', names: unknown): ContractField[] {
  const all = [...model.fields.values()]
  const found = Array.isArray(names) ? names.map((name) => all.find((field) => field[by] === name)) : []
  return found.every((field) => field !== undefined) ? found : []
}

export function readContract(given: unknown): ContractModel[] {
  const contract = new ContractPart(given, 'client.contract')
  const parts = new Map<ContractModel, ContractPart>()
  for (const [namespace, content] of contract.at('domain', 'namespaces').entries()) {
    for (const [name, part] of content.at('models').entries())
      parts.set(readModel(contract, namespace, name, part), part)
  }
  const models = [...parts.keys()]
  for (const [model, part] of parts) addVariants(models, model, part.at('variants'))
  for (const [model, part] of parts) {
    const base = model.variant && parts.get(model.variant.base)
    if (part.at('base').value && !base) throw part.at('base').missing('a model that lists this variant')
    const relations = [...(base?.at('relations').entries() ?? []), ...part.at('relations').entries()]
    for (const [name, relation] of relations) {
      // A relation into another contract, such as an extension's, has no collection to load from.
      if (relation.at('to', 'space').value !== undefined) continue
      model.relations.set(name, readRelation(models, model, name, relation))
    }
  }
  return models
}

/** What the contract says of tables and columns only saves queries, so that part may be missing. */
function readModel(
  contract: ContractPart,
  namespace: string,
  name: string,
  part: ContractPart,
): ContractModel {
  const table = part.at('storage', 'table').value
  const model: ContractModel = {
    namespace,
    name,
    fields: new Map(),
    relations: new Map(),
    id: [],
    variants: [],
  }
  for (const [fieldName, field] of part.at('fields').entries()) {
    const isScalar = field.at('type', 'kind').text() === 'scalar' && !field.at('many').value
    model.fields.set(fieldName, {
      name: fieldName,
      codecId: isScalar ? field.at('type', 'codecId').text() : undefined,
      precision: field.at('type', 'typeParams', 'precision').value,
      table,
      column: part.at('storage', 'fields', fieldName, 'column').value ?? fieldName,
    })
  }
  const stored = contract.at('storage', 'namespaces', namespace, 'entries', 'table', String(table))
  model.id = findFields(model, 'column', stored.at('primaryKey', 'columns').value)
  return model
}

function addVariants(models: ContractModel[], base: ContractModel, variants: ContractPart): void {
  for (const [value, reference] of variants.value ? variants.entries() : []) {
    const variant = followReference(models, reference)
    base.variants.push(variant)
    variant.variant = { base, value }
    variant.id = base.id
    for (const [name, field] of base.fields) variant.fields.set(name, field)
  }
}

function followReference(models: ContractModel[], reference: ContractPart): ContractModel {
  const namespace = reference.at('namespace').text()
  const name = reference.at('model').text()
  const model = models.find((model) => model.namespace === namespace && model.name === name)
  if (!model) throw reference.missing('a model of the contract')
  return model
}

function readRelation(
  models: ContractModel[],
  parent: ContractModel,
  name: string,
  part: ContractPart,
): ContractRelation {
  const cardinality = part.at('cardinality').text()
  if (!/^(1:1|N:1|1:N|N:M)$/.test(cardinality)) throw part.at('cardinality').missing('1:1, N:1, 1:N or N:M')
  const target = followReference(models, part.at('to'))
  const from = part.at('on', 'localFields').fieldsOf(parent, 'name')
  const common = { parent, name, target, from, isList: !cardinality.endsWith(':1') }
  if (cardinality !== 'N:M') return { ...common, to: part.at('on', 'targetFields').fieldsOf(target, 'name') }

  const through = part.at('through')
  const namespace = through.at('namespaceId').text()
  const table = through.at('table').text()
  const isInTable = ({ fields }: ContractModel): boolean => [...fields.values()][0]?.table === table
  const model = models.find((model) => model.namespace === namespace && isInTable(model))
  if (!model) throw through.at('table').missing("a model's table")
  return {
    ...common,
    to: through.at('parentColumns').fieldsOf(model, 'column'),
    through: {
      model,
      from: through.at('childColumns').fieldsOf(model, 'column'),
      to: through.at('targetColumns').fieldsOf(target, 'column'),
    },
  }
}
