// A test's mock function gives the same answer whatever it is asked, so that answer is taken on trust.
import { identifyKey } from '../keys/key-shape.js'
import { isLimited } from '../queries/arguments.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import { callWithKeys } from '../queries/calls/keyed-call.js'
import { hide } from '../queries/columns.js'
import { groupRowsByParent } from '../queries/match-parents.js'
import { breakTies } from '../queries/ordering.js'
import {
  areSingle,
  type BatchKeys,
  findRelationKeyShape,
  type ParentKeys,
  toParents,
} from '../queries/parents.js'
import type { RowQuery, RowResults, SummaryQuery } from './fetcher.js'
import { buildRowsCall, expectRows } from './final-rows.js'
import { buildSummaryCall, expectSummary } from './final-summaries.js'
import { askForParentRows, askForParentSummary } from './one-parent.js'
import { countWithGroupBy } from './wrapped/checked-counts.js'
import { ONLY_CLIENT_KNOWS } from './wrapped/checked-rows.js'

export async function askForRows(
  sender: ClientSender,
  query: RowQuery,
  keys: BatchKeys,
): Promise<RowResults> {
  const { relation, args } = query
  const parents = toParents(keys)
  const askEach = async (own: RowQuery): Promise<RowResults> => ({
    byParent: await Promise.all(parents.map((parent) => askForParentRows(callWithKeys, sender, own, parent))),
  })
  if (parents.length === 1) return askEach(query)
  if (relation.via || isLimited(args) || !areSingle(parents)) {
    sender.queryPerParent(ONLY_CLIENT_KNOWS)
    return askEach({ ...query, args: breakTies(relation.target, args) })
  }

  const shape = findRelationKeyShape(sender, relation)
  const { call, hidden } = buildRowsCall(sender, query, parents)
  const { result } = await callWithKeys(sender, call)
  const asked = new Set(parents.flat().map(identifyKey))
  const rows = expectRows(result).filter((row) => {
    const id = shape.identifyRow(row)
    return id === undefined || asked.has(id)
  })
  return { byParent: groupRowsByParent(shape, parents, rows).map((own) => own && hide(own, hidden)) }
}

/** A test may mock `count` or `groupBy`. A mock that was given no answer returns `undefined`. */
export async function askForSummaries(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
): Promise<unknown[]> {
  const [first] = parents
  if (first && parents.length === 1) {
    const value = await askForParentSummary(callWithKeys, sender, query, first)
    const counts = value === undefined ? await countWithGroupBy(sender, query, parents) : undefined
    return counts ?? [expectSummary(query, value)]
  }
  const { result } = await callWithKeys(sender, buildSummaryCall(sender, query, parents))
  if (result !== undefined) return []
  return (await countWithGroupBy(sender, query, parents)) ?? []
}
