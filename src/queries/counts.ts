import { copyValue } from '../batching/values/copy-value.js'
import { isSameValue } from '../batching/values/same-value.js'
import { AssocError } from '../errors.js'
import type { Fields, Key } from '../keys/key-shape.js'
import type { Relation } from '../relations/datamodel.js'
import { isPaged, only, type QueryArguments, without } from './arguments.js'
import { callForOne, tryCall } from './calls/checked-call.js'
import { callWithKeys, type KeyedCall } from './calls/keyed-call.js'
import type { Sender } from './calls/sender.js'
import {
  aggregateGroups,
  type Aggregates,
  countGroups,
  countInParts,
  overNoRows,
  sumCounts,
} from './groups.js'
import {
  buildCall,
  groupRowsByParent,
  type KeyGroup,
  listDistinctKeys,
  type ParentKeys,
  type BatchKeys,
  shapeOf,
  toParentKeys,
} from './parents.js'
import { queryParents } from './query-parents.js'
import { checkFitsOneQuery, countKeyParameters, splitParentKeys } from './parameters.js'

/** Each key's count, or with `aggregates` its aggregate. */
export function fetchSummaries(
  sender: Sender,
  relation: Relation,
  keys: BatchKeys,
  args: QueryArguments,
  aggregates?: Aggregates,
): Promise<unknown[]> {
  const query = {
    shape: shapeOf(sender, relation),
    parameters: countKeyParameters(sender, relation, args.where),
    oneSpelling: true,
    whyAlone:
      aggregates && relation.via ? 'Prisma cannot aggregate by a join table that it hides' : undefined,
    ask: async (items: (Key | KeyGroup)[]) => ({
      byParent: await summarise(sender, relation, items.map(toParentKeys), args, aggregates),
    }),
  }
  return queryParents(sender, query, keys)
}

/**
 * What the client's `count`, or with `aggregates` its `aggregate`, gives each parent. That very operation is
 * called, so that its extensions apply, and is answered with a `groupBy`. Nothing for a parent to be asked alone.
 */
async function summarise(
  sender: Sender,
  relation: Relation,
  parents: ParentKeys[],
  args: QueryArguments,
  aggregates?: Aggregates,
): Promise<unknown[]> {
  const keys = listDistinctKeys(parents)
  const operation = aggregates ? 'aggregate' : 'count'
  const call = buildCall(sender, relation, keys, operation, { ...aggregates, ...args })
  const { isMock } = sender.accessTo(relation.target, operation)
  let values: unknown[] = []
  let sample: unknown
  const answer: KeyedCall['answer'] = async (final, database) => {
    const isSimple = aggregates
      ? !isPaged(final) && isSameValue(without(final, 'where', 'orderBy'), aggregates)
      : !final.cursor && !final.select
    const { engine } = database
    const args = aggregates ? only(final, 'where') : only(final, 'where', 'take', 'skip')
    const shared =
      isSimple &&
      !engine.isSingleUse &&
      (await sender.sharedQuery?.({ engine, relation, parents, args, summary: { aggregates } }))
    if (parents.length === 1) {
      if (shared) return shared[0]
      const parts = splitParentKeys(sender, relation, keys, final)
      if (parts.length > 1 && isSimple && !database.isSingleUse)
        return limit(await countInParts(database, relation, parts, final.where), final)
      checkFitsOneQuery(sender, relation, keys, final)
    }
    if (parents.length === 1 || !isSimple) return database.run(final, ...call.filters)
    values =
      shared ||
      (aggregates
        ? await aggregateGroups(database, relation, parents, final.where, aggregates)
        : (await countGroups(database, relation, parents, final.where)).map((count) => limit(count, final)))
    // The hooks get one value to look at. If it comes back changed, they must see each parent's own.
    sample = aggregates
      ? (values.findLast((value) => value && !isSameValue(value, overNoRows(aggregates))) ??
        overNoRows(aggregates))
      : addUp(values)
    return copyValue(sample)
  }
  const { result, answers } = await (parents.length === 1
    ? callForOne(sender, { ...call, answer }, () => true)
    : callWithKeys(sender, { ...call, answer, isForMany: true }))

  const mayGroup = answers === 0 && !aggregates && !relation.via && keys.length === parents.length
  if (mayGroup && (isMock ? result === undefined : parents.length > 1)) {
    // A `groupBy` of a client that answers by itself is believed only if it adds up to the client's count.
    const shape = shapeOf(sender, relation)
    const grouping = { ...args, by: [...shape.names], _count: { _all: true } }
    const groups = await tryCall(sender, { ...call, operation: 'groupBy', args: grouping })
    const counts = Array.isArray(groups)
      ? sumCounts(groupRowsByParent(shape, parents, groups as Fields[]))
      : [undefined]
    if (!counts.includes(undefined) && (isMock || addUp(counts) === result)) return counts
  }
  if (parents.length > 1) return answers === 1 && isSameValue(result, sample) ? values : []
  if (answers === 0) checkFitsOneQuery(sender, relation, keys, args)
  if (result !== undefined) return [result]
  throw new AssocError(
    'NO_CLIENT',
    `The client's ${operation} gave nothing. Its extensions and doubles must return the result.`,
  )
}

function addUp(counts: unknown[]): number {
  return counts.reduce((sum: number, count) => sum + Number(count ?? 0), 0)
}

/** A count under the `take` and `skip` of an extension. */
function limit(count: number | undefined, { take = Infinity, skip = 0 }: QueryArguments): number | undefined {
  return count && Math.min(Math.max(0, count - skip), Math.abs(take))
}
