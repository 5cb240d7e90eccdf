// To-one relations, lists and counts: one query on the target, for all the keys.
import type { Fields } from '../../keys/key-shape.js'
import type { RowKey } from '../keys.js'
import { readRewrittenPaging } from '../plan.js'
import type { PlannedLoad } from './load.js'
import { isComplete, selectAlso } from './read-rows.js'

export async function fetchToOne(load: PlannedLoad, keys: RowKey[]): Promise<unknown[]> {
  const { relation, plan } = load
  const selection = selectAlso(load, relation.to.names)
  if (!selection) return []
  const { query, hideAdded } = selection
  // `budgets()` refuses a select with no limit.
  const limited = (plan.offset > 0 ? query.offset(0) : query).limit(keys.length)
  const keyed = limited.where(relation.to.toFilter(keys))
  const rows = await keyed.all()
  const lists = relation.to.match(keys, rows)
  if (!lists) return []

  const sample = (): typeof keyed => limited.where(relation.to.toFilter(keys.slice(0, 1)))
  const hasAll =
    lists.every((list) => list.length > 0) || (await isComplete(load, keyed, sample(), rows.length))
  return lists.map((list) => {
    if (list.length === 0 && !hasAll) return undefined
    return plan.limit === 0 ? null : (hideAdded(list)[plan.offset] ?? null)
  })
}

export async function fetchLists(load: PlannedLoad, keys: RowKey[]): Promise<Fields[][]> {
  const { to } = load.relation
  const selection = selectAlso(load, to.names)
  if (!selection) return []
  const { query, hideAdded } = selection
  const keyed = query.where(to.toFilter(keys))
  const rows = await keyed.all()
  const sample = query.where(to.toFilter(keys.slice(0, 1)))
  if (!(await isComplete(load, keyed, sample, rows.length))) return []
  return to.match(keys, rows)?.map(hideAdded) ?? []
}

/** No field of a model can have this name. */
const COUNT = 'prisma-assoc count'

export async function fetchGroupCounts(load: PlannedLoad, keys: RowKey[]): Promise<unknown[]> {
  const { client, query, relation } = load
  const groups = await query
    .where(relation.to.toFilter(keys))
    .groupBy(...relation.to.names)
    .limit(keys.length)
    .aggregate((aggregates) => ({ [COUNT]: aggregates.count() }))
  const counts = relation.to.match(keys, groups)?.map(([group]) => group?.[COUNT])
  if (!counts?.includes(undefined)) return counts ?? []

  // A key with no group has no rows, unless middleware has limited the groups.
  const sample = query.where(relation.to.toFilter(keys.slice(0, 1))).limit(keys.length)
  const rewritten = await readRewrittenPaging(client, sample, relation.contract.target)
  const hasAll = rewritten?.offset === 0 && groups.length < rewritten.limit
  return hasAll ? counts.map((count) => count ?? 0) : counts
}
