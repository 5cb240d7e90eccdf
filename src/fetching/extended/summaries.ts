// Counts and aggregates through query extensions. The hooks run once for all parents, and a `groupBy` answers the call.
import { failure } from '../../batching/queue.js'
import { copyValue } from '../../batching/values/copy-value.js'
import { describeValue } from '../../batching/values/identity.js'
import { isSameValue } from '../../batching/values/same-value.js'
import { getOrCreate } from '../../get-or-create.js'
import type { Fields } from '../../keys/key-shape.js'
import { setItems } from '../../positions.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'
import { callWithKeys, type KeyedCall, type Reply } from '../../queries/calls/keyed-call.js'
import { watchReads } from '../../queries/calls/watch-reads.js'
import { aggregateNoRows, type Aggregates } from '../../queries/groups.js'
import type { ParentKeys } from '../../queries/parents.js'
import { isDatabaseError } from '../../queries/prisma-errors.js'
import type { SummaryQuery } from '../fetcher.js'
import { addUp, buildSummaryCall, canGroup, expectSummary, readFinalSummaries } from '../final-summaries.js'
import { askForParentSummary } from '../one-parent.js'
import { callAndCheckFilters } from '../wrapped/checked-call.js'
import { countAndCheck } from '../wrapped/checked-counts.js'

export async function askForSummaries(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
): Promise<unknown[]> {
  const [first] = parents
  if (first && parents.length === 1)
    return [expectSummary(query, await askForParentSummary(callAndCheckFilters, sender, query, first))]

  const { aggregates } = query
  const call = buildSummaryCall(sender, query, parents)
  const reads = new Set<string>()
  let values: unknown[] | undefined
  let sample: unknown
  const answer: KeyedCall['answer'] = async (final, database) => {
    if (!canGroup(query, final)) return database.run(final, ...call.filters)
    values = await readFinalSummaries(database, query, parents, final)
    // The hooks expect one result, so they get the total count, or one parent's aggregate.
    sample = aggregates ? chooseSample(values, aggregates) : addUp(values)
    return aggregates ? watchReads(copyValue(sample as Fields), reads) : sample
  }
  let reply: Reply
  try {
    reply = await callWithKeys(sender, { ...call, answer, isForMany: true })
  } catch (error) {
    // A hook may refuse the total, and yet accept each parent's own count.
    if (!values || isDatabaseError(error)) throw error
    return showEachValue(sender, query, parents, values)
  }
  const { result, answers } = reply
  if (answers === 0) return countAndCheck(sender, query, parents, result)
  if (answers > 1 || !values) return []
  const isSeen = reply.isResultSeen && (!aggregates || reads.size > 0 || !isSameValue(result, sample))
  return isSeen ? showEachValue(sender, query, parents, values) : values
}

/** The aggregate of some parent that has rows, or else the aggregate of no rows. */
function chooseSample(values: unknown[], aggregates: Aggregates): unknown {
  const empty = aggregateNoRows(aggregates)
  return values.findLast((value) => value && !isSameValue(value, empty)) ?? empty
}

/**
 * Lets the hooks see each distinct value: they run again for one parent with that value, and get it as their answer. If
 * the hooks change the value, they run for every other parent that has it too.
 */
async function showEachValue(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
  values: unknown[],
): Promise<unknown[]> {
  const show = (position: number): Promise<unknown> => {
    const parent = parents[position]!
    const call = buildSummaryCall(sender, query, [parent])
    let isFirst = true
    const answer: KeyedCall['answer'] = async (final, database) => {
      // A hook that is shown this value may go on to make another query.
      if (!isFirst) return (await readFinalSummaries(database, query, [parent], final))[0]
      isFirst = false
      return copyValue(values[position])
    }
    return callWithKeys(sender, { ...call, answer }).then(({ result }) => result, failure)
  }
  const positionsByValue = new Map<string, number[]>()
  for (const [position, value] of values.entries()) {
    if (value !== undefined)
      getOrCreate(positionsByValue, describeValue(value, 'A result'), () => []).push(position)
  }
  const shown = [...values]
  const showGroup = async ([first, ...others]: number[]): Promise<void> => {
    shown[first!] = await show(first!)
    if (!isSameValue(shown[first!], values[first!]))
      setItems(shown, others, await Promise.all(others.map(show)))
  }
  await Promise.all([...positionsByValue.values()].map(showGroup))
  return shown
}
