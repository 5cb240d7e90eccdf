// Reads the path of an argument, such as `where.listings.some.id`, with the help of the schema.
import { AssocError } from '../errors.js'
import type { Model, Relation } from '../relations/datamodel.js'

/** The words that lead to a condition which every row must meet. */
const CONJUNCTIONS = new Set(['where', 'AND', 'is', 'some'])
const EQUALITIES = new Set(['', 'equals', 'in'])

/** A relation that a path passes through. */
export interface Hop {
  readonly relation: Relation
  /** What the paths of all conditions on the related row start with, such as `where.listings.some.`. */
  readonly prefix: string
}

/** The condition on a column that a path leads to. */
export interface ColumnFilter {
  readonly hops: Hop[]
  /** The model that has the column. */
  readonly model: Model
  readonly column: string
  /** Such as `gte`. It is empty where the column is given a bare value. */
  readonly operator: string
  /** Whether every row must meet it. False beneath `OR`, `NOT`, `none` and `include`, among others. */
  readonly isRequired: boolean
}

/** Returns `undefined` for a path that is no condition, such as `take`, and if the schema is not known. */
export function readColumnFilter(root: Model | undefined, path: string): ColumnFilter | undefined {
  if (!root || !isInFilter(path)) return undefined
  const words = path.split('.')
  const hops: Hop[] = []
  let model = root
  let isRequired = words[0] === 'where'
  for (const [n, word] of words.entries()) {
    if (n === 0) continue
    if (model.columns.has(word))
      return { hops, model, column: word, operator: words.slice(n + 1).join('.'), isRequired }
    if (!model.relationFields.has(word)) {
      isRequired &&= CONJUNCTIONS.has(word) || model.compoundKeys.has(word)
      continue
    }
    const relation = findLoadableRelation(model, word)
    if (!relation) return undefined
    const length = /^(is|some)$/.test(words[n + 1] ?? '') ? n + 2 : n + 1
    hops.push({ relation, prefix: `${words.slice(0, length).join('.')}.` })
    model = relation.target
  }
  return undefined
}

export function isInFilter(path: string): boolean {
  return /(^|\.)(where|cursor|having)\./.test(path)
}

export function isEquality({ operator }: ColumnFilter): boolean {
  return EQUALITIES.has(operator)
}

/** Whether the column is part of an id, a unique key or a foreign key. */
export function isOnKey({ model, column }: ColumnFilter): boolean {
  const keys = [...model.uniques, ...model.compoundKeys.values(), ...model.foreignKeys]
  return keys.some((key) => key.includes(column))
}

/** Returns `undefined` for a relation that no load can follow, such as one whose key is hidden from the client. */
export function findLoadableRelation(model: Model, name: string): Relation | undefined {
  try {
    return model.relation(name)
  } catch (error) {
    if (error instanceof AssocError) return undefined
    throw error
  }
}
