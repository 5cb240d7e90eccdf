import { copyValue } from '../batching/copy-value.js'
import { isSameValue } from '../batching/same-value.js'
import { isRecord } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { filterOf } from '../keys/key-filter.js'
import type { Fields, Key } from '../keys/key-shape.js'
import type { Relation } from '../relations/datamodel.js'
import { countParameters, isPaged, type QueryArguments, without } from './arguments.js'
import type { Database } from './client/database.js'
import { callWithKeys, checkKeepsFilter, type KeyedCall } from './client/keyed-call.js'
import type { Sender } from './client/sender.js'
import { flags } from './columns.js'
import {
  deal,
  keyFilterOf,
  keysOf,
  keysShown,
  labelOf,
  type Owner,
  shapeOf,
  type Shares,
  showingKeys,
} from './owners.js'
import { parametersLeft, queryByKeys } from './split-keys.js'
import { withFilter } from './where.js'

/** Prisma's arguments of `aggregate`, such as `{ _count: true, _sum: { likes: true } }`. */
export type Aggregates = Record<string, true | Fields>

const COUNT = { _count: { select: { _all: true } } }

/** Each key's count, or with `aggregates` its aggregate. */
export function fetchSummaries(
  sender: Sender,
  relation: Relation,
  keys: Key[],
  args: QueryArguments,
  aggregates?: Aggregates,
): Promise<unknown[]> {
  const parameters = parametersLeft(sender, countParameters(args.where))
  return queryByKeys<unknown>(
    sender,
    {
      shape: shapeOf(sender, relation),
      // A count over a join table lists the keys twice.
      parameters: relation.via ? Math.ceil(parameters / 2) : parameters,
      oneSpelling: true,
      whyAlone:
        aggregates && relation.via ? 'Prisma cannot aggregate by a join table that it hides' : undefined,
      ask: async (keys) => ({
        shares: await summarise(
          sender,
          relation,
          keys.map((key) => [key]),
          args,
          aggregates,
        ),
      }),
    },
    keys,
  )
}

/**
 * What the client's `count`, or with `aggregates` its `aggregate`, gives each owner. That very operation is
 * called, so that its extensions apply, and is answered with a `groupBy`. Nothing for an owner to be asked alone.
 */
export async function summarise(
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
  if (!isOurs && !shared.hasAnswered && owners.length === 1)
    await checkKeepsFilter(sender, call, keyFilterOf(shape, relation, []))
  if (owners.length === 1) {
    if (result !== undefined) return [result]
    throw new AssocError(
      'NO_CLIENT',
      `The client's ${operation} gave nothing. Its extensions and doubles must return the result.`,
    )
  }
  if (isOurs) return isSameValue(result, sample) ? values : []
  return aggregates || relation.via || keys.length !== owners.length
    ? []
    : countUnfollowed(sender, relation, owners, args, result)
}

/** A `groupBy` through a client that we cannot follow is believed only if it adds up to the client's count. */
async function countUnfollowed(
  sender: Sender,
  relation: Relation,
  owners: Owner[],
  args: QueryArguments,
  total: unknown,
): Promise<unknown[]> {
  const shape = shapeOf(sender, relation)
  const where = withFilter(args.where, filterOf(shape, keysOf(owners)))
  const groups = await sender.send<Fields[]>(() =>
    sender.methodOf(relation.target, 'groupBy')({ by: [...shape.names], where, _count: { _all: true } }),
  )
  const counts = sumsOf(deal(shape, owners, keysShown(shape, relation, groups)))
  return totalOf(counts) === total ? counts : []
}

/** How many rows match `where` for each owner, in one query. */
export async function countGroups(
  database: Database,
  relation: Relation,
  owners: Owner[],
  where: Fields | undefined,
): Promise<(number | undefined)[]> {
  if (!relation.via) return sumsOf(await groupsOf(database, relation, owners, where, COUNT))
  const { model, name, target } = relation
  const shape = shapeOf(database, relation)
  const keys = keysOf(owners)
  const linked = withFilter(where, keyFilterOf(shape, relation, keys))
  if (owners.some((owner) => owner.length > 1)) {
    // Two keys of one owner may be linked to the same row, so only the rows themselves can be counted.
    const select = flags(
      target.id.map(({ name }) => name),
      true,
    )
    const rows = await database.other(
      target,
      'findMany',
      showingKeys(database, relation, keys, { where: linked, select }).args,
    )
    return deal(shape, owners, keysShown(shape, relation, rows)).map((share) => share?.length)
  }
  // Prisma cannot group by a join table that it hides, but it can count from the parent's side.
  const select = { ...flags(shape.names, true), _count: { select: { [name]: { where: linked } } } }
  const parents = await database.other(model, 'findMany', { where: filterOf(shape, keys), select })
  return sumsOf(
    deal(shape, owners, { rows: parents, keys: parents.map((parent) => shape.ofRow(parent)) }),
    name,
  )
}

async function aggregateGroups(
  database: Database,
  relation: Relation,
  owners: Owner[],
  where: Fields | undefined,
  aggregates: Aggregates,
): Promise<unknown[]> {
  const each = (valueOf: (name: string, fields: true | Fields) => unknown): Fields =>
    Object.fromEntries(Object.entries(aggregates).map(([name, fields]) => [name, valueOf(name, fields)]))
  const select = each((_, fields) => (fields === true ? COUNT._count : { select: fields }))
  return (await groupsOf(database, relation, owners, where, select)).map((groups) => {
    const group = groups?.[0]
    if (!group) return groups && overNoRows(aggregates)
    return each((name, fields) => (fields === true ? (group[name] as Fields)._all : group[name]))
  })
}

async function groupsOf(
  database: Database,
  relation: Relation,
  owners: Owner[],
  where: Fields | undefined,
  select: Fields,
): Promise<Shares> {
  const shape = shapeOf(database, relation)
  const groups = await database.other(relation.target, 'groupBy', {
    by: shape.names,
    where: withFilter(where, filterOf(shape, keysOf(owners))),
    select: { ...flags(shape.names, true), ...select },
  })
  return deal(shape, owners, keysShown(shape, relation, groups))
}

/** Nothing for an owner with a group that has no count. */
export function sumsOf(shares: Shares, field = '_all'): (number | undefined)[] {
  return shares.map((groups) => {
    const sum = groups?.reduce((sum, { _count }) => sum + Number(isRecord(_count) ? _count[field] : NaN), 0)
    return Number.isNaN(sum) ? undefined : sum
  })
}

function totalOf(counts: unknown[]): number {
  return counts.reduce((sum: number, count) => sum + Number(count ?? 0), 0)
}

/** A count under the `take` and `skip` of an extension. */
function limit(count: number | undefined, { take = Infinity, skip = 0 }: QueryArguments): number | undefined {
  return count && Math.min(Math.max(0, count - skip), Math.abs(take))
}

export function overNoRows(aggregates: Aggregates): Fields {
  const valueOf = (name: string, fields: true | Fields): unknown =>
    fields === true
      ? 0
      : Object.fromEntries(Object.keys(fields).map((field) => [field, name === '_count' ? 0 : null]))
  return Object.fromEntries(Object.entries(aggregates).map(([name, fields]) => [name, valueOf(name, fields)]))
}
