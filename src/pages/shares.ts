import type { Sender } from '../queries/client/sender.js'
import { areGroups, keysOf, type Owner, type Parents, shapeOf, type Shares } from '../queries/owners.js'
import { findRows, type Pages, showsKeys } from '../queries/rows.js'
import { keyParametersOf, type KeyQuery, queryByKeys, type Rows } from '../queries/split-keys.js'
import { queryByOwners } from '../queries/split-owners.js'
import { fillPages, type PageQuery } from './fill-pages.js'
import { runRoute } from './run-route.js'

/** Each parent's share of what the client shows. */
export function fetchShares(sender: Sender, query: PageQuery, parents: Parents): Promise<Rows[]> {
  const { relation, args, filter, fills } = query
  const parameters = keyParametersOf(sender, relation, args.where, args.cursor, args.orderBy, filter)
  const whyAlone = showsKeys(sender, relation) ? undefined : 'a result extension replaces the key'
  if (areGroups(parents)) {
    const ask = async (owners: Owner[]): Promise<Shares> => {
      const pages = (await findRows(sender, query, keysOf(owners), runRoute, owners)) as Pages
      return fills ? fillPages(sender, query, owners, pages) : pages.shares
    }
    return queryByOwners(
      sender,
      { parameters, whyAlone, ask },
      parents.map(({ keys }) => keys),
    )
  }
  const ask: KeyQuery['ask'] = async (keys) => {
    const found = await findRows(sender, query, keys, runRoute)
    if (!fills || !('shares' in found)) return found
    const owners = keys.map((key) => [key])
    return { shares: await fillPages(sender, query, owners, found) }
  }
  const shape = shapeOf(sender, relation)
  return queryByKeys(sender, { shape, parameters, oneSpelling: !relation.isList, whyAlone, ask }, parents)
}
