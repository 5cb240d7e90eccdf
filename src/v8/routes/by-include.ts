// Pages and many-to-many relations. The parents are read with an `include` of their rows' ids, which Prisma pages for
// each parent. Those ids are then read through the target, since an `include` skips a filter that middleware puts on
// the outer select, or that a collection class puts in `all()`.
import { copyValue } from '../../batching/values/copy-value.js'
import { isSameValue } from '../../batching/values/same-value.js'
import type { Scalar } from '../../keys/column-values.js'
import type { Fields } from '../../keys/key-shape.js'
import {
  type Collection,
  openCollection,
  type OrmClient,
  overrides,
  readWithoutClass,
} from '../collections.js'
import type { KeyFields, RowKey } from '../keys.js'
import { isPaged, type QueryPlan, readRewrittenPaging } from '../plan.js'
import type { KeyedRelation } from '../relations.js'
import type { PlannedLoad } from './load.js'
import { isComplete, selectAlso } from './read-rows.js'

/** The rows ahead of a page are read too. Past this many, a query for each parent is cheaper. */
const MAX_OFFSET = 100

/** `undefined` if an `include` cannot give these pages, as when `preloadOpts` locks rows. */
export function includeIds(
  orm: OrmClient['orm'],
  { name, contract, from, targetId }: KeyedRelation,
  plan: QueryPlan,
  refine: (related: Collection) => Collection,
): Collection | undefined {
  if (!targetId || plan.offset > MAX_OFFSET) return undefined
  const selectIds = (related: Collection): Collection =>
    fromFirstRow(refine(related), plan).select(...targetId.names)
  try {
    return openCollection(orm, contract.parent)
      .select(...from.names)
      .include(name, selectIds)
  } catch {
    return undefined
  }
}

/** A hidden row ahead of a page would shift the page, so those rows are read and checked too. */
function fromFirstRow(query: Collection, { limit, offset }: QueryPlan): Collection {
  if (offset === 0) return query
  return limit === Infinity ? query.offset(0) : query.offset(0).limit(offset + limit)
}

export async function fetchByInclude(load: PlannedLoad, keys: RowKey[]): Promise<(Fields[] | undefined)[]> {
  const { parentsWithIds, relation } = load
  const { targetId } = relation
  if (!parentsWithIds || !targetId) return []
  const trusted = await findTrustedLength(load, targetId, keys[0]!)
  if (trusted === undefined) return []

  const longest = Math.min(trusted, targetId.maxKeys)
  const included = await fetchIds(parentsWithIds, relation, targetId, keys)
  const idLists = included.map((ids) => (ids && ids.length <= longest ? ids : undefined))
  const lists: (Fields[] | undefined)[] = []
  for (const run of cutIntoRuns(idLists, targetId.maxKeys))
    for (const list of await fetchRun(load, targetId, run, keys.slice(lists.length))) lists.push(list)
  return lists
}

/**
 * The longest included list that no limit of middleware can have cut. `undefined` if a parent's own query may choose
 * other rows than the `include` does, hidden rows aside.
 */
async function findTrustedLength(
  load: PlannedLoad,
  targetId: KeyFields,
  key: RowKey,
): Promise<number | undefined> {
  const { client, query, plan, relation } = load
  const { through, target } = relation.contract
  // A class may add to the order in `all()`, which changes no page once the order has the id.
  const isOrderedById = targetId.names.every((name) => plan.order.includes(name))
  if (isPaged(plan) && overrides(query, 'all') && !isOrderedById) return undefined

  const sample = fromFirstRow(through ? query : query.where(relation.to.toFilter([key])), plan)
  const rewritten = await readRewrittenPaging(client, sample, target)
  if (!rewritten || rewritten.offset > 0 || rewritten.isDistinct !== plan.isDistinct) return undefined
  if (isPaged(plan) && !isSameValue(rewritten.order, plan.order)) return undefined
  const asked = plan.offset + plan.limit
  if (rewritten.limit === asked) return Infinity
  return rewritten.limit < asked ? rewritten.limit - 1 : undefined
}

/** The ids of one parent's rows. `undefined` for a parent that is gone or hidden. */
type IdList = RowKey[] | undefined

async function fetchIds(
  parentsWithIds: Collection,
  { name, from }: KeyedRelation,
  targetId: KeyFields,
  keys: RowKey[],
): Promise<IdList[]> {
  // The parent's fields may have another type than the fields that the keys were read for.
  const parentKeys = keys.map(({ values }) => from.fromValues(values))
  if (!parentKeys.every((key) => key !== undefined)) return []
  const parents = await readWithoutClass(parentsWithIds.where(from.toFilter(parentKeys)).limit(keys.length))
  return (from.match(parentKeys, parents) ?? []).map(([parent]) => {
    const ids = (parent?.[name] as Fields[] | undefined)?.map((row) => targetId.fromRow(row))
    return ids?.every((id) => id !== undefined) ? ids : undefined
  })
}

/** Cuts the parents into runs whose ids fit in one query, so that one query orders all the rows of a parent. */
function cutIntoRuns(idLists: IdList[], maxIds: number): IdList[][] {
  const runs: IdList[][] = []
  let room = -1
  for (const ids of idLists) {
    const size = ids?.length ?? 0
    if (size > room) {
      runs.push([])
      room = maxIds
    }
    runs.at(-1)!.push(ids)
    room -= size
  }
  return runs
}

/** The rows of each parent in a run, whose keys stand at the start of `keys`. */
async function fetchRun(
  load: PlannedLoad,
  targetId: KeyFields,
  idLists: IdList[],
  keys: RowKey[],
): Promise<(Fields[] | undefined)[]> {
  const { plan, relation } = load
  const { to } = relation
  const checksOwner = !relation.contract.through && !to.isLoose
  const selection = selectAlso(load, [...new Set([...targetId.names, ...(checksOwner ? to.names : [])])])
  if (!selection) return idLists.map(() => undefined)
  const { query, hideAdded } = selection
  const ids = [...new Map(idLists.flatMap((list) => list ?? []).map((id) => [id.id, id])).values()]
  if (ids.length === 0) return idLists.map((list) => list && [])

  const unpaged = removePaging(query, plan, targetId).limit(ids.length)
  const keyed = unpaged.where(targetId.toFilter(ids))
  const rows = await keyed.all()
  const positionsById = new Map<Scalar | undefined, number>()
  rows.forEach((row, position) => positionsById.set(targetId.fromRow(row)?.id, position))
  // A class that sets a limit of its own in `all()` gives rows even for a limit of 0.
  const setsLimit = isPaged(plan) && overrides(query, 'all') && (await keyed.limit(0).all()).length > 0
  if (setsLimit || positionsById.has(undefined)) return idLists.map(() => undefined)
  // A hidden row is just left out of a whole list. In a page, another row would take its place.
  const dropsHidden =
    !isPaged(plan) &&
    (rows.length === ids.length ||
      (await isComplete(load, keyed, unpaged.where(targetId.toFilter(ids.slice(0, 1))), rows.length)))

  const given = new Set<number>()
  const takeRow = (position: number): Fields => {
    if (given.has(position)) return copyValue(rows[position]!)
    given.add(position)
    return rows[position]!
  }
  return idLists.map((list, parent) => {
    if (!list) return undefined
    const positions = [...new Set(list.flatMap(({ id }) => positionsById.get(id) ?? []))]
    if (positions.length < list.length && !dropsHidden) return undefined
    const own = positions.sort((a, b) => a - b).map(takeRow)
    // A row may have moved to another parent between the two queries.
    if (checksOwner && own.some((row) => to.fromRow(row)?.id !== keys[parent]!.id)) return undefined
    return hideAdded(own.slice(plan.offset))
  })
}

/** Prisma cannot unset a step, but a later one replaces it, and rows are always distinct by their id. */
function removePaging(query: Collection, { offset, isDistinct }: QueryPlan, targetId: KeyFields): Collection {
  const fromStart = offset > 0 ? query.offset(0) : query
  return isDistinct ? fromStart.distinct(...targetId.names) : fromStart
}
