import type { Fields } from '../../keys/key-shape.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'
import { sumCounts } from '../../queries/groups.js'
import { groupRowsByParent } from '../../queries/match-parents.js'
import { findRelationKeyShape, listDistinctKeys, type ParentKeys } from '../../queries/parents.js'
import type { SummaryQuery } from '../fetcher.js'
import { addUp, buildSummaryCall } from '../final-summaries.js'
import { tryCall } from './checked-call.js'

/**
 * Each parent's count from the client's own `groupBy`, trusted only if the counts add up to `total`, the client's
 * `count` for all parents. Otherwise returns an empty list, so that each parent gets its own call.
 */
export async function countAndCheck(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
  total: unknown,
): Promise<unknown[]> {
  const counts = await countWithGroupBy(sender, query, parents)
  return counts && addUp(counts) === total ? counts : []
}

/** Each parent's count from the client's own `groupBy`. Returns `undefined` unless every parent's count is known. */
export async function countWithGroupBy(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
): Promise<unknown[] | undefined> {
  const { relation, args, aggregates } = query
  if (aggregates || relation.via || listDistinctKeys(parents).length !== parents.length) return undefined
  const shape = findRelationKeyShape(sender, relation)
  const grouping = { ...args, by: [...shape.names], _count: { _all: true } }
  const call = buildSummaryCall(sender, query, parents)
  const groups = await tryCall<Fields[]>(sender, { ...call, operation: 'groupBy', args: grouping })
  if (!Array.isArray(groups)) return undefined
  const counts = sumCounts(groupRowsByParent(shape, parents, groups))
  return counts.includes(undefined) ? undefined : counts
}
