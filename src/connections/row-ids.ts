// A cursor names its row by the columns that break the order's ties: the id, or a view's unique key.
import { AssocError } from '../errors.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import {
  type Fields,
  findKeyShape,
  type Key,
  type KeyColumn,
  type KeyShape,
  listValues,
} from '../keys/key-shape.js'
import { hasExactId } from '../relations/datamodel.js'
import { buildEqualFilter } from './keyset.js'
import { describeListName, type List } from './list.js'

export function findIdShape({ sender, relation }: List): KeyShape {
  return findKeyShape(relation.target.tieBreak, sender.facts.provider)
}

export function isOfView({ relation }: List): boolean {
  return relation.target.id.length === 0
}

export function hasTimeInId({ relation }: List): boolean {
  return relation.target.tieBreak.some(({ type }) => type === 'DateTime')
}

/** The column by which Prisma's own `cursor` is sure to find a row. Returns `undefined` if no single column will do. */
export function findCursorColumn(list: List): KeyColumn | undefined {
  return hasExactId(list.relation.target) ? findIdShape(list).onlyColumn : undefined
}

export function readRowId(list: List, row: Fields): Key {
  const id = findIdShape(list).readRowKey(row)
  if (id === undefined) throw unreliableId(list, 'is null in some rows')
  return id
}

/** A time in an id stands for its whole millisecond, since a Date drops the microseconds. */
export function buildIdFilter(list: List, ids: Key[]): Fields {
  if (!hasTimeInId(list)) return buildKeyFilter(findIdShape(list), ids)
  const { sender, relation } = list
  const listTests = (id: Key): Fields[] =>
    relation.target.tieBreak.map((column, n) => {
      const term = { column, descending: false, nulls: undefined, value: listValues(id)[n]!, isRounded: true }
      return buildEqualFilter(term, sender.facts.provider)
    })
  return { OR: ids.map((id) => ({ AND: listTests(id) })) }
}

export function unreliableId(list: List, fault: string): AssocError {
  const { target } = list.relation
  return new AssocError(
    'UNSUPPORTED',
    `Cannot page ${describeListName(list.relation)} from a cursor: the key (${findIdShape(list).names.join(', ')}) of ` +
      `${target.name} ${fault}. Give it a key that tells its rows apart and stays the same, ` +
      `${isOfView(list) ? 'order by columns that leave no ties, ' : ''}or use resolveAssoc with take and skip.`,
  )
}
