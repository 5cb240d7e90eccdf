import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, findKeyShape, identifyKey, type Key, type KeyShape } from '../keys/key-shape.js'
import type { Relation } from '../relations/datamodel.js'
import type { QueryArguments } from './arguments.js'
import type { Database } from './calls/database.js'
import type { KeyedCall } from './calls/keyed-call.js'
import type { Sender } from './calls/sender.js'
import { flags, type Widened, withColumns } from './columns.js'

/** The keys under which one parent's rows are found: one, or at the end of a path several. */
export type ParentKeys = Key[]

/** Whether each parent has exactly one key, which no other parent shares. */
export function areSingle(parents: ParentKeys[], keys = listDistinctKeys(parents)): boolean {
  return keys.length === parents.length && parents.every((parent) => parent.length === 1)
}

/** Wraps one parent's keys. A bare list would be mistaken for a composite key. */
export class KeyGroup {
  constructor(readonly keys: ParentKeys) {}
}

/** The parents of a batch: one key for each, or one group of keys for each. */
export type BatchKeys = Key[] | KeyGroup[]

export function areGroups(batchKeys: BatchKeys): batchKeys is KeyGroup[] {
  return batchKeys[0] instanceof KeyGroup
}

export function toParents(batchKeys: BatchKeys): ParentKeys[] {
  return areGroups(batchKeys) ? batchKeys.map(({ keys }) => keys) : batchKeys.map((key) => [key])
}

/** Each parent's rows, or `undefined` for a parent that needs its own query. */
export type RowsByParent = (Fields[] | undefined)[]

export function findRelationKeyShape({ facts }: Sender | Database, relation: Relation): KeyShape {
  return findKeyShape(relation.to, facts.provider)
}

/** The filter on the target model for the rows under these keys. */
export function buildRelationFilter(shape: KeyShape, { target, via }: Relation, keys: Key[]): Fields {
  // A root field's key has no column, and every row is under that key.
  if (shape.columns.length === 0)
    return keys.length > 0 ? {} : buildKeyFilter(findKeyShape(target.tieBreak, shape.provider), [])
  const filter = buildKeyFilter(shape, keys)
  return via ? { [via]: { some: filter } } : filter
}

export function listDistinctKeys(parents: ParentKeys[]): Key[] {
  const keys = new Map<unknown, Key>()
  for (const parent of parents) for (const key of parent) keys.set(identifyKey(key), key)
  return [...keys.values()]
}

/** A call of the target model for the rows under these keys. */
export function buildCall(
  sender: Sender,
  relation: Relation,
  keys: Key[],
  operation: KeyedCall['operation'],
  args: QueryArguments,
  filter?: Fields,
): KeyedCall {
  const buildFilter = (keys: Key[]): Fields =>
    buildRelationFilter(findRelationKeyShape(sender, relation), relation, keys)
  const filters: KeyedCall['filters'] = [buildFilter(keys)]
  if (filter) filters.push(filter)
  return {
    model: relation.target,
    operation,
    args,
    filters,
    nothing: buildFilter([]),
    isColumnKey: !relation.via,
  }
}

/** Widens the arguments so that each row shows the keys that it was found under. */
export function withKeyColumns(
  database: Sender | Database,
  relation: Relation,
  keys: Key[],
  args: QueryArguments,
): Widened {
  const shape = findRelationKeyShape(database, relation)
  const { via } = relation
  if (!via) return withColumns(database.facts, relation.target, args, shape.names)
  const links = { [via]: { where: buildKeyFilter(shape, keys), select: flags(shape.names, true) } }
  const selection = args.select
    ? { select: { ...args.select, ...links } }
    : { include: { ...args.include, ...links } }
  return { args: { ...args, ...selection }, hidden: [via] }
}

/** Maps each key, by `identifyKey`, to the positions of the parents that have it. */
export function indexParentsByKey(parents: ParentKeys[]): Map<unknown, number[]> {
  const parentsByKey = new Map<unknown, number[]>()
  parents.forEach((parent, position) => {
    for (const key of parent) {
      const id = identifyKey(key)
      const list = parentsByKey.get(id)
      if (list) list.push(position)
      else parentsByKey.set(id, [position])
    }
  })
  return parentsByKey
}
