import type { Key } from '../keys/key-shape.js'
import type { Found } from '../keys/match-rows.js'
import type { Sender } from '../queries/calls/sender.js'
import {
  areGroups,
  dealFound,
  type KeyGroup,
  type Owner,
  type Parents,
  shapeOf,
  toOwner,
} from '../queries/owners.js'
import { findRows, type Pages, showsKeys } from '../queries/rows.js'
import { keyParametersOf } from '../queries/parameters.js'
import { queryParents, type Rows } from '../queries/query-parents.js'
import { TOO_MANY_CHILDREN } from './budget.js'
import { checkedFanOutOf, checkedShares, eachAlone } from './checked-shares.js'
import { fillPages, type PageQuery } from './fill-pages.js'
import { runRoute } from './run-route.js'

/** Each parent's share of what the client shows. */
export function fetchShares(sender: Sender, query: PageQuery, parents: Parents): Promise<Rows[]> {
  const { relation, args, filter } = query
  const parameters = keyParametersOf(sender, relation, args.where, args.cursor, args.orderBy, filter)
  const whyAlone = showsKeys(sender, relation) ? undefined : 'a result extension replaces the key'
  const shape = shapeOf(sender, relation)
  const ask = async (items: (Key | KeyGroup)[]): Promise<Found | Pages> => {
    const owners = items.map(toOwner)
    const found = await find(sender, query, owners)
    return 'rows' in found && areGroups(parents) ? { shares: dealFound(shape, owners, found) } : found
  }
  return queryParents(sender, { shape, parameters, oneSpelling: !relation.isList, whyAlone, ask }, parents)
}

async function find(sender: Sender, query: PageQuery, owners: Owner[]): Promise<Found | Pages> {
  const { relation, args } = query
  const { kind } = sender.accessTo(relation.target, 'findMany')
  if (owners.length > 1 && kind !== 'bare') {
    const fanOut = args.take === undefined ? undefined : checkedFanOutOf(sender, relation)
    if (fanOut?.isLarge) {
      sender.route ??= 'per-parent'
      const pages = await eachAlone(sender, query, owners, TOO_MANY_CHILDREN, true)
      fanOut.skipped(pages.shares, args)
      return pages
    }
    if (kind === 'opaque' || fanOut?.wasLarge) return checkedShares(sender, query, owners)
  }
  const found = await findRows(sender, query, owners, runRoute)
  if ('unchecked' in found) return checkedShares(sender, query, owners, found.unchecked)
  return query.fills && 'shares' in found ? { shares: await fillPages(sender, query, owners, found) } : found
}
