// A call's selection decides whether the call may share a query, and with which other calls.
import { isPlainObject } from '../batching/values/value-kinds.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import { isOn, returns } from '../queries/columns.js'
import { type Model, namesOf } from '../relations/datamodel.js'

/** The names of the arguments that included relations have, at any depth, and `_count` if one is counted. */
export function listNestedArguments({ select, include }: Fields, found = new Set<string>()): Set<string> {
  for (const selection of [select, include]) {
    if (!isPlainObject(selection)) continue
    if (selection._count) found.add('_count')
    for (const nested of Object.values(selection)) {
      if (!isPlainObject(nested)) continue
      for (const name in nested) if (nested[name] !== undefined) found.add(name)
      listNestedArguments(nested, found)
    }
  }
  return found
}

/**
 * Whether a `_count` is of rows that the `fixed` columns pick. For one value the database counts only those rows'
 * children, but for a list of values it counts the whole table. Any other `_count` reads the whole table in each call.
 */
export function hasNarrowCount(model: Model, { select, include }: Fields, fixed: string[]): boolean {
  const selected = Object.entries({ ...(select as Fields), ...(include as Fields) })
  const relations = [...model.relationFields.keys()].map((name) => model.relation(name))
  return selected.some(([name, nested]) => {
    if (name === '_count' && nested)
      return relations.some(
        ({ isList, from }) => isList && from.some((column) => fixed.includes(column.name)),
      )
    const relation = relations.find((relation) => relation.name === name)
    return (
      !!relation && isPlainObject(nested) && hasNarrowCount(relation.target, nested, namesOf(relation.to))
    )
  })
}

/** Whether adding the key's columns to the selection cannot make Prisma accept a selection that it would refuse. */
export function canAddKey(facts: ClientFacts, model: Model, args: QueryArguments): boolean {
  const { select, omit } = args
  if (!select) return !omit || [...model.columns.keys()].some((name) => returns(facts, model, args, name))
  const computed = facts.listComputedFields(model.name)
  const names = Object.keys(select)
  const isFlag = (name: string): boolean => typeof select[name] === 'boolean' || select[name] === undefined
  return (
    names.every((name) => isFlag(name) || !model.columns.has(name)) &&
    names.some((name) => isOn(select, name) && computed?.[name]?.needs.length !== 0)
  )
}

/** Describes the order of a selection's fields, which decides the order of the fields in the result. */
export function describeFieldOrder(value: unknown): string {
  if (!isPlainObject(value)) return ''
  const names = Object.keys(value).filter((name) => name !== 'where' || !isPlainObject(value[name]))
  return `{${names.map((name) => name + describeFieldOrder(value[name])).join()}}`
}
