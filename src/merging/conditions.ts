// Takes the equality conditions out of a `where`. A condition that Prisma might refuse or read otherwise stays in.
import { isDate, isDecimal, isPlainObject, toList } from '../batching/values/value-kinds.js'
import type { PlainCall } from '../client/intercepting/plain-call.js'
import { isBatchedByPrisma } from '../client/intercepting/prisma-batch.js'
import { findCodec, mayBeRounded, type Scalar } from '../keys/column-values.js'
import { type Fields, findKeyShape } from '../keys/key-shape.js'
import { separate } from '../keys/match-rows.js'
import type { Column, Model } from '../relations/datamodel.js'
import type { DmmfField } from '../types/dmmf.js'
import { canAddKey, listNestedArguments } from './selection.js'
import type { Provider } from '../providers.js'

export interface Conditions {
  /** The value that each column must equal, by the column's name. */
  readonly values: Map<string, Scalar>
  /** The rest of the `where`. */
  readonly rest: Fields
  /** Set where a column must equal two values that no database holds equal. */
  readonly matchesNothing: boolean
}

export function splitWhere(model: Model, provider: Provider, where: Fields): Conditions {
  const splitter = new Splitter(model, provider, false)
  const rest = splitter.split(where)
  return { values: splitter.values, rest, matchesNothing: false }
}

/** Splits a `findUnique`'s `where`. Returns `undefined` if it has no unique key, or one that Prisma may refuse. */
export function splitUniqueWhere(model: Model, provider: Provider, where: Fields): Conditions | undefined {
  const splitter = new Splitter(model, provider, true)
  const others = { ...where }
  for (const [name, columns] of model.compoundKeys) {
    const key = where[name]
    if (key === undefined) continue
    if (!isPlainObject(key) || Object.keys(key).length !== columns.length) return undefined
    const parts = columns.map((column) => key[column])
    if (!splitter.take(columns, parts)) return undefined
    delete others[name]
  }
  for (const columns of model.uniques) {
    const [name] = columns
    if (name === undefined || columns.length > 1 || where[name] === undefined) continue
    if (!splitter.take(columns, [where[name]])) return undefined
    delete others[name]
  }
  if (splitter.values.size === 0) return undefined
  const rest = splitter.split(others)
  return { values: splitter.values, rest, matchesNothing: splitter.matchesNothing }
}

/** The columns by which Prisma's batch matches a `findUnique` to its row. `undefined` if the batch may err. */
export function readBatchedColumns({ model: name, args, engine, isUnique }: PlainCall): Column[] | undefined {
  const { facts } = engine
  const where = args?.where
  if (!isUnique || name === undefined || !isPlainObject(where)) return undefined
  if (listNestedArguments({ ...args }).has('cursor')) return undefined
  const model = facts.datamodel(undefined).model(name)
  if (!canAddKey(facts, model, { ...args })) return undefined
  const given = Object.keys(where).filter((field) => where[field] != null)
  const names = given.flatMap((field) => model.compoundKeys.get(field) ?? field)
  const isEachReadOnce =
    isBatchedByPrisma(model, where) &&
    splitUniqueWhere(model, facts.provider, where)?.values.size === names.length
  return isEachReadOnce ? names.flatMap((field) => model.columns.get(field) ?? []) : undefined
}

class Splitter {
  readonly values = new Map<string, Scalar>()
  matchesNothing = false

  constructor(
    private readonly model: Model,
    private readonly provider: Provider,
    private readonly isUnique: boolean,
  ) {}

  /** Moves a filter's equality conditions to `values`, and returns the rest of the filter. */
  split(filter: Fields): Fields {
    const rest: [string, unknown][] = []
    for (const [name, value] of Object.entries(filter)) {
      if (this.model.columns.has(name) && this.take([name], [readOperand(value)])) continue
      const relation = this.model.relationFields.get(name)
      if (name === 'AND' && toList(value).every(isPlainObject)) {
        const parts = (toList(value) as Fields[]).map((part) => this.split(part))
        const left = parts.filter((part) => Object.keys(part).length > 0)
        if (left.length > 0) rest.push([name, left])
      } else if (relation && isPlainObject(value)) {
        rest.push([name, this.splitRelation(relation, value)])
      } else rest.push([name, value])
    }
    return Object.fromEntries(rest)
  }

  /** Adds all of these columns' values to `values`, or adds none and returns false. */
  take(names: readonly string[], given: unknown[]): boolean {
    const taken: [string, Scalar][] = []
    for (const [n, name] of names.entries()) {
      const column = this.model.columns.get(name)
      const value = this.read(column, given[n])
      if (!column || value === undefined) return false
      const known = this.values.get(name)
      if (known === undefined) taken.push([name, value])
      else if (known === value) continue
      else if (this.isUnique && this.areDistinct(column, known, value)) this.matchesNothing = true
      else return false
    }
    for (const [name, value] of taken) this.values.set(name, value)
    return true
  }

  /** Moves a to-one filter's key condition to the foreign key's columns, and returns the rest of the filter. */
  private splitRelation(relation: DmmfField, filter: Fields): Fields {
    const { name, relationFromFields: from = [], relationToFields: to = [] } = relation
    const inner = hasOnly(filter, 'is') ? filter.is : filter
    if (from.length === 0 || !isPlainObject(inner) || 'is' in inner || 'isNot' in inner) return filter
    const { columns } = this.model.relation(name).target
    const given = to.map((column) => readOperand(inner[column]))
    const areValid = to.every((column, n) => this.read(columns.get(column), given[n]) !== undefined)
    if (!areValid || !this.take(from, given)) return filter
    // A foreign key may dangle, so the row that it points to must still be there.
    return { is: { ...inner, ...Object.fromEntries(to.map((column) => [column, { notIn: [] }])) } }
  }

  private areDistinct(column: Column, first: Scalar, second: Scalar): boolean {
    // A database may round values of these types to fit the column before comparing them.
    if (/^(Float|Decimal|DateTime)$/.test(column.type)) return false
    return separate(findKeyShape([column], this.provider), [first, second]).length === 1
  }

  private read(column: Column | undefined, value: unknown): Scalar | undefined {
    // A column may store a Float less exactly than it was given. Prisma's own batch takes that risk for a unique key.
    if (!column || column.isList || (column.type === 'Float' && !this.isUnique)) return undefined
    const scalar = findCodec(column, this.provider).read(value)
    return scalar !== undefined && isPrismasForm(column, value, scalar) ? scalar : undefined
  }
}

function hasOnly(filter: Fields, name: string): boolean {
  return name in filter && Object.keys(filter).length === 1
}

function readOperand(filter: unknown): unknown {
  if (!isPlainObject(filter)) return filter
  if (hasOnly(filter, 'equals')) return filter.equals
  return hasOnly(filter, 'in') && Array.isArray(filter.in) && filter.in.length === 1 ? filter.in[0] : filter
}

/** Whether both a load and Prisma surely take this form of a value, and read it alike. A load takes more forms. */
function isPrismasForm({ type }: Column, value: unknown, scalar: Scalar): boolean {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : ''
  switch (type) {
    case 'Decimal':
      return isDecimal(value) || (/^-?\d{1,15}(\.\d{1,15})?$/.test(text) && !mayBeRounded(value))
    case 'BigInt':
      return scalar === value || /^-?\d+$/.test(text)
    case 'DateTime':
      return isDate(value) || !/\.\d{4}/.test(text)
    case 'Bytes':
      return value instanceof Uint8Array
    default:
      // A uuid is read in lower case.
      return scalar === value || (typeof value === 'string' && scalar === value.toLowerCase())
  }
}
