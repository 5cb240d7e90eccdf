import { failure } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import { describeValue } from '../batching/values/identity.js'
import { isSameValue } from '../batching/values/same-value.js'
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import type { Fields, Key } from '../keys/key-shape.js'
import { setItems } from '../positions.js'
import type { Relation } from '../relations/datamodel.js'
import { isPaged, only, type QueryArguments, without } from './arguments.js'
import { callForOne, tryCall } from './calls/checked-call.js'
import type { Database } from './calls/database.js'
import { callWithKeys, type KeyedCall, type Reply } from './calls/keyed-call.js'
import type { Sender } from './calls/sender.js'
import { watchReads } from './calls/watch-reads.js'
import {
  aggregateGroups,
  aggregateNoRows,
  type Aggregates,
  countGroups,
  countInParts,
  sumCounts,
} from './groups.js'
import {
  type BatchKeys,
  buildCall,
  findRelationKeyShape,
  groupRowsByParent,
  type KeyGroup,
  listDistinctKeys,
  type ParentKeys,
  toParentKeys,
} from './parents.js'
import { isDatabaseError } from './prisma-errors.js'
import { queryParents } from './query-parents.js'
import { checkFitsOneQuery, countKeyParameters, splitParentKeys } from './parameters.js'

/** A count, or with `aggregates` an aggregate, of a relation's rows. */
interface Summary {
  readonly sender: Sender
  readonly relation: Relation
  readonly args: QueryArguments
  readonly aggregates: Aggregates | undefined
}

/**
 * What the client's `count`, or with `aggregates` its `aggregate`, gives each parent. That very operation is
 * called, so that its extensions apply, and is answered with a `groupBy`.
 */
export function fetchSummaries(
  sender: Sender,
  relation: Relation,
  keys: BatchKeys,
  args: QueryArguments,
  aggregates?: Aggregates,
): Promise<unknown[]> {
  const summary = { sender, relation, args, aggregates }
  const query = {
    shape: findRelationKeyShape(sender, relation),
    parameters: countKeyParameters(sender, relation, args.where),
    oneSpelling: true,
    whyAlone:
      aggregates && relation.via ? 'Prisma cannot aggregate by a join table that it hides' : undefined,
    async ask(items: (Key | KeyGroup)[]): Promise<{ byParent: unknown[] }> {
      const parents = items.map(toParentKeys)
      const summarise = parents.length === 1 ? summariseOne : summariseMany
      return { byParent: await summarise(summary, parents) }
    },
  }
  return queryParents(sender, query, keys)
}

async function summariseOne(summary: Summary, parents: ParentKeys[]): Promise<unknown[]> {
  const { sender, relation, args } = summary
  const keys = listDistinctKeys(parents)
  const call = buildSummaryCall(summary, keys)
  const answer: KeyedCall['answer'] = async (final, database) => {
    const shared = await fetchShared(summary, parents, final, database)
    if (shared) return shared[0]
    const parts = splitParentKeys(sender, relation, keys, final)
    if (parts.length > 1 && canGroup(summary, final) && !database.isSingleUse)
      return limit(await countInParts(database, relation, parts, final.where), final)
    checkFitsOneQuery(sender, relation, keys, final)
    return database.run(final, ...call.filters)
  }
  const { result, answers } = await callForOne(sender, { ...call, answer }, () => true)

  if (answers === 0) {
    const isUnansweredMock = result === undefined && sender.findAccess(call.model, call.operation).isMock
    const counts = isUnansweredMock ? await countWithGroupBy(summary, parents, call) : undefined
    if (counts) return counts
    checkFitsOneQuery(sender, relation, keys, args)
  }
  if (result !== undefined) return [result]
  throw new AssocError(
    'NO_CLIENT',
    `The client's ${call.operation} gave nothing. Its extensions and doubles must return the result.`,
  )
}

/** It gives no value to a parent that must be asked for alone. */
async function summariseMany(summary: Summary, parents: ParentKeys[]): Promise<unknown[]> {
  const { sender, aggregates } = summary
  const call = buildSummaryCall(summary, listDistinctKeys(parents))
  let values: unknown[] = []
  let sample: unknown
  const reads = new Set<string>()
  const answer: KeyedCall['answer'] = async (final, database) => {
    if (!canGroup(summary, final)) return database.run(final, ...call.filters)
    const shared = await fetchShared(summary, parents, final, database)
    values = shared ?? (await fetchGroups(summary, parents, final, database))
    // The hooks need one value to pass back up.
    sample = aggregates ? chooseSample(values, aggregates) : addUp(values)
    return aggregates ? watchReads(copyValue(sample as Fields), reads) : sample
  }
  let reply: Reply
  try {
    reply = await callWithKeys(sender, { ...call, answer, isForMany: true })
  } catch (error) {
    // A hook may refuse the sum, and yet take each parent's own count.
    if (sample === undefined || isDatabaseError(error)) throw error
    return showEachValue(summary, parents, values)
  }
  const { result, answers } = reply
  if (answers > 1 || (answers === 1 && sample === undefined)) return []
  if (answers === 1) {
    const isSeen = reply.isResultSeen && (!aggregates || reads.size > 0 || !isSameValue(result, sample))
    return isSeen ? showEachValue(summary, parents, values) : values
  }

  const { isMock } = sender.findAccess(call.model, call.operation)
  if (isMock && result !== undefined) return []
  const counts = await countWithGroupBy(summary, parents, call)
  // A `groupBy` of a client that answers by itself is believed only if it adds up to the client's count.
  return counts && (isMock || addUp(counts) === result) ? counts : []
}

/**
 * Runs the hooks again for one parent of each value, and answers with that value. Where they change a value, they run for
 * every parent that has it. This sends no query of ours.
 */
async function showEachValue(summary: Summary, parents: ParentKeys[], values: unknown[]): Promise<unknown[]> {
  const show = async (position: number): Promise<unknown> => {
    const call = buildSummaryCall(summary, parents[position]!)
    const answer = (): Promise<unknown> => Promise.resolve(copyValue(values[position]))
    return callWithKeys(summary.sender, { ...call, answer }).then(({ result }) => result, failure)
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

function buildSummaryCall({ sender, relation, args, aggregates }: Summary, keys: Key[]): KeyedCall {
  return buildCall(sender, relation, keys, aggregates ? 'aggregate' : 'count', { ...aggregates, ...args })
}

/** Whether a `groupBy` can answer the arguments as the hooks left them. */
function canGroup({ aggregates }: Summary, final: QueryArguments): boolean {
  if (!aggregates) return !final.cursor && !final.select
  return !isPaged(final) && isSameValue(without(final, 'where', 'orderBy'), aggregates)
}

/** Nothing unless the query can be shared with the same load in other async contexts. */
function fetchShared(
  summary: Summary,
  parents: ParentKeys[],
  final: QueryArguments,
  { engine }: Database,
): Promise<unknown[]> | undefined {
  const { sender, relation, aggregates } = summary
  if (!sender.sharedQuery || engine.isSingleUse || !canGroup(summary, final)) return undefined
  const args = aggregates ? only(final, 'where') : only(final, 'where', 'take', 'skip')
  return sender.sharedQuery({ engine, relation, parents, args, summary: { aggregates } })
}

async function fetchGroups(
  { relation, aggregates }: Summary,
  parents: ParentKeys[],
  final: QueryArguments,
  database: Database,
): Promise<unknown[]> {
  if (aggregates) return aggregateGroups(database, relation, parents, final.where, aggregates)
  const counts = await countGroups(database, relation, parents, final.where)
  return counts.map((count) => limit(count, final))
}

/** The aggregate of a parent that has rows, if there is one. */
function chooseSample(values: unknown[], aggregates: Aggregates): unknown {
  const empty = aggregateNoRows(aggregates)
  return values.findLast((value) => value && !isSameValue(value, empty)) ?? empty
}

/** Each parent's count from the client's own `groupBy`. Nothing if that cannot tell them all. */
async function countWithGroupBy(
  { sender, relation, args, aggregates }: Summary,
  parents: ParentKeys[],
  call: KeyedCall,
): Promise<unknown[] | undefined> {
  if (aggregates || relation.via || listDistinctKeys(parents).length !== parents.length) return undefined
  const shape = findRelationKeyShape(sender, relation)
  const grouping = { ...args, by: [...shape.names], _count: { _all: true } }
  const groups = await tryCall<Fields[]>(sender, { ...call, operation: 'groupBy', args: grouping })
  if (!Array.isArray(groups)) return undefined
  const counts = sumCounts(groupRowsByParent(shape, parents, groups))
  return counts.includes(undefined) ? undefined : counts
}

function addUp(counts: unknown[]): number {
  return counts.reduce((sum: number, count) => sum + Number(count ?? 0), 0)
}

/** A count under the `take` and `skip` of an extension. */
function limit(count: number | undefined, { take = Infinity, skip = 0 }: QueryArguments): number | undefined {
  return count && Math.min(Math.max(0, count - skip), Math.abs(take))
}
