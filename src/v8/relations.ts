// Finds the relation that a call names, and works out once what its loads need to know.
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { didYouMean, listNames } from '../nearest-name.js'
import type { ContractModel, ContractRelation } from './contract.js'
import { isKeyField, KeyFields } from './keys.js'

export interface KeyedRelation {
  readonly name: string
  /** Such as `User.posts`. */
  readonly label: string
  readonly contract: ContractRelation
  readonly from: KeyFields
  readonly to: KeyFields
  /** The fields that tell the target's rows apart. `undefined` if it has none that can be a key. */
  readonly targetId: KeyFields | undefined
}

const keyedRelations = new WeakMap<ContractRelation, KeyedRelation>()

/** Finds `Post.user`, or `audit.Event.user`. */
export function findQualifiedRelation(models: ContractModel[], name: string): KeyedRelation {
  const dot = name.lastIndexOf('.')
  if (dot > 0) return findRelationOf(findContractModel(models, name.slice(0, dot)), name.slice(dot + 1))
  const owner = models.find(({ relations }) => relations.has(name))
  throw new AssocError(
    'INVALID_ARGUMENT',
    `The relation "${name}" must be named with its model, such as '${owner ? `${owner.name}.${name}` : 'Post.user'}'. ` +
      "Prisma 8's rows do not show their model.",
  )
}

/** Finds `Post`, or `audit.Event`. */
export function findContractModel(models: ContractModel[], name: string): ContractModel {
  const qualify = (model: ContractModel): string => `${model.namespace}.${model.name}`
  const nameOf = name.includes('.') ? qualify : (model: ContractModel) => model.name
  const found = models.filter((model) => nameOf(model) === name)
  if (found.length > 1) {
    throw new AssocError(
      'AMBIGUOUS_MODEL',
      `Several namespaces have a model "${name}". Say which of ${listNames(found.map(qualify))} it is.`,
    )
  }
  if (found[0]) return found[0]
  const names = models.map(nameOf)
  throw new AssocError(
    'UNKNOWN_MODEL',
    `The contract has no model "${name}".${didYouMean(name, names)} Its models are ${listNames(names)}.`,
  )
}

export function findRelationOf(model: ContractModel, name: string): KeyedRelation {
  const relation = model.relations.get(name)
  if (relation) return getOrCreate(keyedRelations, relation, () => addKeys(relation))
  const names = [...model.relations.keys()]
  const known = names.length > 0 ? `Its relations are ${listNames(names)}.` : 'It has no relations.'
  if (model.fields.has(name)) {
    throw new AssocError(
      'NOT_A_RELATION',
      `${model.name}.${name} is a scalar field: read it from the record. ${known}`,
    )
  }
  throw new AssocError(
    'UNKNOWN_RELATION',
    `${model.name} has no relation "${name}".${didYouMean(name, names)} ${known}`,
  )
}

function addKeys(contract: ContractRelation): KeyedRelation {
  const { parent, name, from, to, through, target } = contract
  const label = `${parent.name}.${name}`
  const unfit = [...from, ...to, ...(through ? [...through.from, ...through.to] : [])].find(
    (field) => !isKeyField(field),
  )
  if (unfit) {
    const reason = unfit.codecId?.includes('-date@')
      ? 'is read as a Date, which drops the microseconds of its column. Read it as a string or a Temporal value, or use'
      : `has the type ${unfit.codecId ?? 'of a list or an object'}, whose values cannot be matched to rows. Use`
    throw new AssocError(
      'UNSUPPORTED',
      `Cannot load ${label}: its key "${unfit.name}" ${reason} Prisma's include for it.`,
    )
  }
  const id = through?.to ?? target.id
  const targetId = id.length > 0 && id.every(isKeyField) ? new KeyFields(id) : undefined
  return { name, label, contract, from: new KeyFields(from), to: new KeyFields(to), targetId }
}
