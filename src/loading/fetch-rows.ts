import { fetchParentRows } from '../pages/parent-rows.js'
import { isLimited } from '../queries/arguments.js'
import type { Sender } from '../queries/calls/sender.js'
import { areGroups, type BatchKeys, findRelationKeyShape } from '../queries/parents.js'
import { findPlainRows, findWhyAlone, type RowQuery } from '../queries/rows.js'
import { countKeyParameters } from '../queries/parameters.js'
import { queryParents, type Rows } from '../queries/query-parents.js'

/** Each parent's rows. A plain load on a client with no hook is one `findMany`, and needs nothing of `pages/`. */
export function fetchRows(sender: Sender, query: RowQuery, parents: BatchKeys): Promise<Rows[]> {
  const { relation, args } = query
  const isPlain = !relation.via && !isLimited(args) && !areGroups(parents) && !findWhyAlone(sender, query)
  if (!isPlain || sender.findAccess(relation.target, 'findMany').kind !== 'plain')
    return fetchParentRows(sender, query, parents)
  return queryParents(
    sender,
    {
      shape: findRelationKeyShape(sender, relation),
      parameters: countKeyParameters(sender, relation, args.where, args.orderBy),
      oneSpelling: !relation.isList || !!query.isUnique,
      whyAlone: undefined,
      ask: (keys) => findPlainRows(sender, query, keys),
    },
    parents,
  )
}
