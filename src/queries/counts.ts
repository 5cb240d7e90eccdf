import { copyValue } from '../batching/values/copy-value.js'
import { isSameValue } from '../batching/values/same-value.js'
import { AssocError } from '../errors.js'
import { filterOf } from '../keys/key-filter.js'
import type { Fields } from '../keys/key-shape.js'
import type { Relation } from '../relations/datamodel.js'
import { isPaged, type QueryArguments, without } from './arguments.js'
import { callWithKeys, checkKeepsFilter, type KeyedCall } from './client/keyed-call.js'
import type { Sender } from './client/sender.js'
import { aggregateGroups, type Aggregates, countGroups, countInParts, overNoRows, sumsOf } from './groups.js'
import { areGroups, deal, keyFilterOf, keysOf, labelOf, type Owner, type Parents, shapeOf } from './owners.js'
import { keyParametersOf, queryByKeys } from './split-keys.js'
import { checkFitsOneQuery, partsOfOwner, queryByOwners } from './split-owners.js'
import { withFilter } from './where.js'

/** Each key's count, or with `aggregates` its aggregate. */
export function fetchSummaries(
  sender: Sender,
  relation: Relation,
  keys: Parents,
  args: QueryArguments,
  aggregates?: Aggregates,
): Promise<unknown[]> {
  const parameters = keyParametersOf(sender, relation, args.where)
  const ask = (owners: Owner[]): Promise<unknown[]> => summarise(sender, relation, owners, args, aggregates)
  if (areGroups(keys))
    return queryByOwners(
      sender,
      { parameters, whyAlone: undefined, ask },
      keys.map((group) => group.keys),
    )
  return queryByKeys<unknown>(
    sender,
    {
      shape: shapeOf(sender, relation),
      parameters,
      oneSpelling: true,
      whyAlone:
        aggregates && relation.via ? 'Prisma cannot aggregate by a join table that it hides' : undefined,
      ask: async (keys) => ({ shares: await ask(keys.map((key) => [key])) }),
    },
    keys,
  )
}

/**
 * What the client's `count`, or with `aggregates` its `aggregate`, gives each owner. That very operation is
 * called, so that its extensions apply, and is answered with a `groupBy`. Nothing for an owner to be asked alone.
 */
async function summarise(
  sender: Sender,
  relation: Relation,
  owners: Owner[],
  args: QueryArguments,
  aggregates?: Aggregates,
): Promise<unknown[]> {
  const shape = shapeOf(sender, relation)
  const keys = keysOf(owners)
  const filter = keyFilterOf(shape, relation, keys)
  const operation = aggregates ? 'aggregate' : 'count'
  const { shared, hasHooks } = sender.facts.habitsOf(relation.target.name, operation)
  let values: unknown[] = []
  let sample: unknown
  const call: KeyedCall = {
    model: relation.target,
    operation,
    args: { ...aggregates, ...args },
    filters: [filter],
    label: labelOf(keys),
    isColumnKey: !relation.via,
    async answer(final, database) {
      shared.hasAnswered = hasHooks
      const isSimple = aggregates
        ? !isPaged(final) && isSameValue(without(final, 'where', 'orderBy'), aggregates)
        : !final.cursor && !final.select
      if (owners.length === 1) {
        const parts = partsOfOwner(sender, relation, keys, final)
        if (parts.length > 1 && isSimple && !database.isSingleUse)
          return limit(await countInParts(database, relation, parts, final.where), final)
        checkFitsOneQuery(sender, relation, keys, final)
      }
      if (owners.length === 1 || !isSimple) return database.run(final, filter)
      values = aggregates
        ? await aggregateGroups(database, relation, owners, final.where, aggregates)
        : (await countGroups(database, relation, owners, final.where)).map((count) => limit(count, final))
      // The hooks get one value to look at. If it comes back changed, they must see each parent's own.
      sample = aggregates
        ? (values.findLast((value) => value && !isSameValue(value, overNoRows(aggregates))) ??
          overNoRows(aggregates))
        : totalOf(values)
      return copyValue(sample)
    },
  }
  const { result, isOurs } = await callWithKeys(sender, call)
  if (sender.isMocked(relation.target, operation)) {
    const groups =
      result === undefined && !aggregates && !relation.via
        ? await countUnfollowed(sender, relation, owners, args)
        : []
    if (groups.length > 0 && !groups.includes(undefined)) return groups
    if (owners.length > 1) return []
  } else if (!isOurs && !shared.hasAnswered && owners.length === 1) {
    checkFitsOneQuery(sender, relation, keys, args)
    await checkKeepsFilter(sender, call, keyFilterOf(shape, relation, []))
  }
  if (owners.length === 1) {
    if (result !== undefined) return [result]
    throw new AssocError(
      'NO_CLIENT',
      `The client's ${operation} gave nothing. Its extensions and doubles must return the result.`,
    )
  }
  if (isOurs) return isSameValue(result, sample) ? values : []
  return aggregates || result === undefined || relation.via || keys.length !== owners.length
    ? []
    : countUnfollowed(sender, relation, owners, args, result)
}

/** A `groupBy` through a client that we cannot follow is believed only if it adds up to the client's count. */
async function countUnfollowed(
  sender: Sender,
  relation: Relation,
  owners: Owner[],
  args: QueryArguments,
  total?: unknown,
): Promise<unknown[]> {
  const shape = shapeOf(sender, relation)
  const where = withFilter(args.where, filterOf(shape, keysOf(owners)))
  const groups = await sender.send<Fields[]>(() =>
    sender.methodOf(relation.target, 'groupBy')({ by: [...shape.names], where, _count: { _all: true } }),
  )
  if (!Array.isArray(groups)) return []
  const counts = sumsOf(deal(shape, owners, groups))
  return total === undefined || totalOf(counts) === total ? counts : []
}

function totalOf(counts: unknown[]): number {
  return counts.reduce((sum: number, count) => sum + Number(count ?? 0), 0)
}

/** A count under the `take` and `skip` of an extension. */
function limit(count: number | undefined, { take = Infinity, skip = 0 }: QueryArguments): number | undefined {
  return count && Math.min(Math.max(0, count - skip), Math.abs(take))
}
