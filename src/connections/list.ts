import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, findKeyShape } from '../keys/key-shape.js'
import { fetchResult, fetchRows } from '../fetching/fetch.js'
import { only, type QueryArguments, without } from '../queries/arguments.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import { keepOwnColumns, withColumns } from '../queries/columns.js'
import { listColumnNames, type OrderTerm } from '../queries/ordering.js'
import type { BatchKeys } from '../queries/parents.js'
import { expectRows } from '../fetching/final-rows.js'
import type { Relation } from '../relations/datamodel.js'

/** The list that a connection pages. */
export interface List {
  readonly sender: ClientSender
  readonly relation: Relation
  readonly args: QueryArguments
  readonly terms: OrderTerm[]
}

/** `User.posts`, or for a root connection `Post`. */
export function describeListName({ model, name, to }: Relation): string {
  return to.length > 0 ? `${model.name}.${name}` : model.name
}

/**
 * Each parent's first rows that match the filter, for a check and not for a page. A parent is left out if the database
 * refuses its key.
 */
export async function fetchSamples(
  list: List,
  keys: BatchKeys,
  filter: Fields,
  take: number,
  orderBy = list.args.orderBy,
): Promise<Fields[][]> {
  const { sender, relation } = list
  const args = withTermColumns(list, { ...only(list.args, 'where'), orderBy, take })
  const lists = await fetchRows(sender, { relation, args, orderBy, filter, fills: true }, keys)
  return lists.filter((rows) => Array.isArray(rows))
}

/**
 * The rows of any parent that match the filter, in the list's order. A `take` or `skip` that an extension adds is
 * dropped.
 */
export async function findUnlimited(list: List, given: QueryArguments, filter: Fields): Promise<Fields[]> {
  const { sender, relation, args } = list
  const { target } = relation
  const call: KeyedCall = {
    model: target,
    operation: 'findMany',
    args: withTermColumns(list, given),
    filters: [filter],
    nothing: buildKeyFilter(findKeyShape(target.tieBreak, sender.facts.provider), []),
    isColumnKey: true,
    answer(final, database) {
      const unlimited = without(final, 'take', 'skip', 'cursor', 'distinct')
      return database.rows({ ...unlimited, orderBy: args.orderBy }, filter)
    },
  }
  const result = await fetchResult(sender, call, (rows) => expectRows(rows).length > 0)
  return expectRows(result)
}

/** `findUnlimited` under the list's own `where`. */
export function findInList(list: List, filter: Fields): Promise<Fields[]> {
  return findUnlimited(list, only(list.args, 'where', 'orderBy'), filter)
}

function withTermColumns({ sender, relation, args, terms }: List, given: QueryArguments): QueryArguments {
  const own = { ...keepOwnColumns(relation.target, args), ...given }
  return withColumns(sender.facts, relation.target, own, listColumnNames(terms)).args
}
