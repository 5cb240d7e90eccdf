import type { Key } from '../keys/key-shape.js'
import type { Found } from '../keys/match-rows.js'
import type { Sender } from '../queries/calls/sender.js'
import {
  areGroups,
  type BatchKeys,
  findRelationKeyShape,
  groupFoundByParent,
  type KeyGroup,
  type ParentKeys,
  toParentKeys,
} from '../queries/parents.js'
import { findRows, findWhyAlone, type Pages } from '../queries/rows.js'
import { countKeyParameters } from '../queries/parameters.js'
import { queryParents, type Rows } from '../queries/query-parents.js'
import { TOO_MANY_CHILDREN } from './budget.js'
import { fetchCheckedRows, fetchEachAlone, findCheckedFanOut } from './checked-rows.js'
import { fillPages, type PageQuery } from './fill-pages.js'
import { runRoute } from './run-route.js'

/** Each parent's rows, of those that the client shows. */
export function fetchParentRows(sender: Sender, query: PageQuery, batchKeys: BatchKeys): Promise<Rows[]> {
  const { relation, args, filter } = query
  const parameters = countKeyParameters(sender, relation, args.where, args.cursor, args.orderBy, filter)
  const whyAlone = findWhyAlone(sender, query)
  const shape = findRelationKeyShape(sender, relation)
  const ask = async (items: (Key | KeyGroup)[]): Promise<Found | Pages> => {
    const parents = items.map(toParentKeys)
    const found = await find(sender, query, parents)
    return 'rows' in found && areGroups(batchKeys)
      ? { byParent: groupFoundByParent(shape, parents, found) }
      : found
  }
  return queryParents(sender, { shape, parameters, oneSpelling: !relation.isList, whyAlone, ask }, batchKeys)
}

async function find(sender: Sender, query: PageQuery, parents: ParentKeys[]): Promise<Found | Pages> {
  const { relation, args } = query
  const { kind } = sender.findAccess(relation.target, 'findMany')
  if (parents.length > 1 && kind !== 'plain') {
    const fanOut = args.take === undefined ? undefined : findCheckedFanOut(sender, relation)
    if (fanOut?.isLarge) {
      sender.route ??= 'per-parent'
      const pages = await fetchEachAlone(sender, query, parents, TOO_MANY_CHILDREN, true)
      fanOut.skipped(pages.byParent, args)
      return pages
    }
    if (kind === 'wrapped' || fanOut?.wasLarge) return fetchCheckedRows(sender, query, parents)
  }
  const found = await findRows(sender, query, parents, runRoute)
  if ('unchecked' in found) return fetchCheckedRows(sender, query, parents, found.unchecked)
  return query.fills && 'byParent' in found
    ? { byParent: await fillPages(sender, query, parents, found) }
    : found
}
