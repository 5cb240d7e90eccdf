// Takes the equality conditions out of a `where`. Whatever Prisma might refuse or read otherwise is left in it.
import { isDate, isDecimal, isPlainObject } from '../batching/values/value-kinds.js'
import { codecOf, type Codec, type Scalar } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import type { Column, Model } from '../relations/datamodel.js'

export interface Conditions {
  /** By column, the value that it must equal. */
  readonly values: Map<string, Scalar>
  /** All else that the `where` asks. */
  readonly rest: Fields
  /** Whether it names a unique key in the form that `findUnique` needs. */
  readonly namesUniqueKey: boolean
}

export function conditionsOf(
  model: Model,
  provider: string,
  where: Fields,
  takesCompound: boolean,
): Conditions {
  const values = new Map<string, Scalar>()
  let namesUniqueKey = false

  /** Takes all of the columns' values, or none. */
  const take = (names: readonly string[], given: unknown[]): boolean => {
    const scalars = names.map((name, n) =>
      values.has(name) ? undefined : scalarOf(model.columns.get(name), provider, given[n]),
    )
    if (scalars.includes(undefined)) return false
    names.forEach((name, n) => values.set(name, scalars[n]!))
    return true
  }
  /** What is left of a filter on a to-one relation, once the foreign key stands for its part. */
  const splitRelation = (name: string, filter: Fields): Fields => {
    const { relationFromFields: from = [], relationToFields: to = [] } = model.relationFields.get(name)!
    const inner = isOnly(filter, 'is') ? filter.is : filter
    if (from.length === 0 || !isPlainObject(inner) || 'is' in inner || 'isNot' in inner) return filter
    const { columns } = model.relation(name).target
    const given = to.map((column) => operandOf(inner[column]))
    if (
      to.some((column, n) => scalarOf(columns.get(column), provider, given[n]) === undefined) ||
      !take(from, given)
    )
      return filter
    // A foreign key may dangle, so the row that it points to must still be there.
    return { is: { ...inner, ...Object.fromEntries(to.map((column) => [column, { notIn: [] }])) } }
  }
  const split = (filter: Fields, isTop: boolean): Fields => {
    const rest: Fields = Object.create(null) as Fields
    for (const name in filter) {
      const value = filter[name]
      const compound = isTop && takesCompound ? model.compoundKeys.get(name) : undefined
      if (model.columns.has(name) && take([name], [operandOf(value)])) {
        namesUniqueKey ||=
          isTop &&
          operandOf(value) === value &&
          model.uniques.some((key) => key.length === 1 && key[0] === name)
      } else if (
        compound &&
        isPlainObject(value) &&
        Object.keys(value).length === compound.length &&
        take(
          compound,
          compound.map((part) => value[part]),
        )
      ) {
        namesUniqueKey = true
      } else if (name === 'AND' && [value].flat().every(isPlainObject)) {
        const parts = ([value].flat() as Fields[])
          .map((part) => split(part, false))
          .filter((part) => Object.keys(part).length > 0)
        if (parts.length > 0) rest.AND = parts
      } else
        rest[name] =
          model.relationFields.has(name) && isPlainObject(value) ? splitRelation(name, value) : value
    }
    return { ...rest }
  }
  const rest = split(where, true)
  return { values, rest, namesUniqueKey }
}

function isOnly(filter: Fields, name: string): boolean {
  return name in filter && Object.keys(filter).length === 1
}

function operandOf(filter: unknown): unknown {
  if (!isPlainObject(filter)) return filter
  if (isOnly(filter, 'equals')) return filter.equals
  return isOnly(filter, 'in') && Array.isArray(filter.in) && filter.in.length === 1 ? filter.in[0] : filter
}

const codecs = new WeakMap<Column, Record<string, Codec>>()

/** Only a value in the form that the column itself gives is sure to be taken by Prisma, and read as we read it. */
function scalarOf(column: Column | undefined, provider: string, value: unknown): Scalar | undefined {
  if (!column || column.isList || column.type === 'Float') return undefined
  let known = codecs.get(column)
  if (!known) codecs.set(column, (known = {}))
  const scalar = (known[provider] ??= codecOf(column, provider)).read(value)
  const isOwnForm =
    column.type === 'Decimal'
      ? isDecimal(value)
      : scalar === value ||
        isDate(value) ||
        value instanceof Uint8Array ||
        (column.type === 'BigInt' && typeof value === 'number')
  return isOwnForm ? scalar : undefined
}
