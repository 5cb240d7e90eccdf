// We cannot see the queries of a wrapper or a model extension. So we make public calls, and check the answers.
import type { ClientSender } from '../../queries/calls/client-sender.js'
import { callWithKeys } from '../../queries/calls/keyed-call.js'
import { type BatchKeys, type ParentKeys, toParents } from '../../queries/parents.js'
import type { RowQuery, RowResults, SummaryQuery } from '../fetcher.js'
import { buildSummaryCall, expectSummary } from '../final-summaries.js'
import { askForParentRows, askForParentSummary } from '../one-parent.js'
import { callAndCheckFilters } from './checked-call.js'
import { countAndCheck } from './checked-counts.js'
import { askAndCheckRows } from './checked-rows.js'

export async function askForRows(
  sender: ClientSender,
  query: RowQuery,
  keys: BatchKeys,
): Promise<RowResults> {
  const parents = toParents(keys)
  const [first] = parents
  if (first && parents.length === 1)
    return { byParent: [await askForParentRows(callAndCheckFilters, sender, query, first)] }
  // A wrapper is often made per request, so whether parents are large is remembered for the database, not the client.
  return askAndCheckRows(sender, query, parents, sender.facts.origin)
}

export async function askForSummaries(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
): Promise<unknown[]> {
  const [first] = parents
  if (first && parents.length === 1)
    return [expectSummary(query, await askForParentSummary(callAndCheckFilters, sender, query, first))]
  const { result } = await callWithKeys(sender, buildSummaryCall(sender, query, parents))
  return countAndCheck(sender, query, parents, result)
}
