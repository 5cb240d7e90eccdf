import { fetchShares } from '../pages/shares.js'
import { isLimited } from '../queries/arguments.js'
import type { Sender } from '../queries/calls/sender.js'
import { areGroups, type Parents, shapeOf } from '../queries/owners.js'
import { findBare, type RowQuery, showsKeys } from '../queries/rows.js'
import { keyParametersOf } from '../queries/parameters.js'
import { queryParents, type Rows } from '../queries/query-parents.js'

/** Each parent's rows. A plain load on a client with no hook is one `findMany`, and needs nothing of `pages/`. */
export function fetchRows(sender: Sender, query: RowQuery, parents: Parents): Promise<Rows[]> {
  const { relation, args } = query
  const isPlain = !relation.via && !isLimited(args) && !areGroups(parents) && showsKeys(sender, relation)
  if (!isPlain || sender.accessTo(relation.target, 'findMany').kind !== 'bare')
    return fetchShares(sender, query, parents)
  return queryParents(
    sender,
    {
      shape: shapeOf(sender, relation),
      parameters: keyParametersOf(sender, relation, args.where, args.orderBy),
      oneSpelling: !relation.isList || !!query.isUnique,
      whyAlone: undefined,
      ask: (keys) => findBare(sender, query, keys),
    },
    parents,
  )
}
