// The last stage for every kind of client: given arguments that no hook will change, reads counts and aggregates.
import { isSameValue } from '../batching/values/same-value.js'
import { AssocError } from '../errors.js'
import { isPaged, only, type QueryArguments, without } from '../queries/arguments.js'
import { Database } from '../queries/calls/database.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { EngineSender, Sender, SharedFetch } from '../queries/calls/sender.js'
import { aggregateGroups, countGroups, countInParts } from '../queries/groups.js'
import { checkFitsOneQuery, splitParentKeys } from '../queries/parameters.js'
import { type BatchKeys, buildCall, listDistinctKeys, type ParentKeys } from '../queries/parents.js'
import type { SummaryQuery } from './fetcher.js'
import { splitSummaryQuery } from './split-query.js'

export function chooseOperation({ aggregates }: SummaryQuery): 'aggregate' | 'count' {
  return aggregates ? 'aggregate' : 'count'
}

/** The client's `count` or `aggregate` for these parents. */
export function buildSummaryCall(sender: Sender, query: SummaryQuery, parents: ParentKeys[]): KeyedCall {
  const args = { ...query.aggregates, ...query.args }
  return buildCall(sender, query.relation, listDistinctKeys(parents), chooseOperation(query), args)
}

/** Whether a `groupBy` can answer the final arguments. If not, each parent needs a query of its own. */
export function canGroup({ aggregates }: SummaryQuery, final: QueryArguments): boolean {
  if (!aggregates) return !final.cursor && !final.select
  return !isPaged(final) && isSameValue(without(final, 'where', 'orderBy'), aggregates)
}

/** Each parent's value under the `final` arguments. A parent whose value is `undefined` needs its own query. */
export async function readFinalSummaries(
  database: Database,
  query: SummaryQuery,
  parents: ParentKeys[],
  final: QueryArguments,
): Promise<unknown[]> {
  const { relation, aggregates } = query
  const { sharedQuery, engine } = database
  if (sharedQuery && canGroup(query, final)) {
    const args = aggregates ? only(final, 'where') : only(final, 'where', 'take', 'skip')
    const fetch: SharedFetch = (sender, keys) =>
      fetchSummariesPastHooks(sender, { relation, args, aggregates }, keys)
    return sharedQuery({ engine, relation, parents, question: [args, { aggregates }], fetch })
  }
  const [first] = parents
  if (first && parents.length === 1) return [await readOneSummary(database, query, first, final)]
  if (!canGroup(query, final)) return []
  if (aggregates) return aggregateGroups(database, relation, parents, final.where, aggregates)
  const counts = await countGroups(database, relation, parents, final.where)
  return counts.map((count) => limitCount(count, final))
}

/** For calls whose hooks have already run: merged calls, and loads that several async contexts share. */
export function fetchSummariesPastHooks(
  sender: EngineSender,
  query: SummaryQuery,
  keys: BatchKeys,
): Promise<unknown[]> {
  const database = new Database(sender, query.relation.target, sender.engine)
  const final = { ...query.aggregates, ...query.args }
  return splitSummaryQuery(sender, query, keys, (parents) =>
    readFinalSummaries(database, query, parents, final),
  )
}

async function readOneSummary(
  database: Database,
  query: SummaryQuery,
  parent: ParentKeys,
  final: QueryArguments,
): Promise<unknown> {
  const { sender } = database
  const { relation } = query
  const parts = splitParentKeys(sender, relation, parent, final)
  if (parts.length > 1 && canGroup(query, final) && !database.isSingleUse)
    return limitCount(await countInParts(database, relation, parts, final.where), final)
  checkFitsOneQuery(sender, relation, parent, final)
  return database.run(final, ...buildSummaryCall(sender, query, [parent]).filters)
}

/** Applies to a count the `take` and `skip` that an extension may have added. */
function limitCount(
  count: number | undefined,
  { take = Infinity, skip = 0 }: QueryArguments,
): number | undefined {
  return count && Math.min(Math.max(0, count - skip), Math.abs(take))
}

export function addUp(counts: unknown[]): number {
  return counts.reduce((sum: number, count) => sum + Number(count ?? 0), 0)
}

export function expectSummary(query: SummaryQuery, result: unknown): unknown {
  if (result !== undefined) return result
  throw new AssocError(
    'NO_CLIENT',
    `The client's ${chooseOperation(query)} gave nothing. Its extensions and doubles must return the result.`,
  )
}
