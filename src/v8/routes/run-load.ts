// Runs a batch: chooses its route, cuts its keys into queries, and asks alone for each key that the route hands back.
import { failure } from '../../batching/queue.js'
import { getItems } from '../../positions.js'
import { overrides, overridesOnly } from '../collections.js'
import type { RowKey } from '../keys.js'
import { isPaged, type QueryPlan } from '../plan.js'
import type { KeyedRelation } from '../relations.js'
import { fetchAlone } from './alone.js'
import { fetchByInclude } from './by-include.js'
import { fetchGroupCounts, fetchLists, fetchToOne } from './by-keys.js'
import type { BatchRoute, PlannedLoad, RelationLoad } from './load.js'

/** Fewer than the 10 connections of Prisma's pool, so that one load leaves some for other requests. */
const QUERIES_AT_ONCE = 8

/** PostgreSQL takes 65,535 parameters. With more than this many in `preloadOpts`, a query's keys may not fit. */
const MAX_OWN_PARAMETERS = 40_000

/** One outcome per key. A query that fails rejects only the keys that it was for. */
export async function runRelationLoad(load: RelationLoad, keys: RowKey[]): Promise<unknown[]> {
  const outcomes = new Array<unknown>(keys.length)
  const { plan, relation } = load
  if (plan && plan.parameters <= MAX_OWN_PARAMETERS) {
    const planned = { ...load, plan }
    const route = chooseBatchRoute(planned)
    const groups = relation.to.split(keys, load.maxKeys).filter((group) => group.length > 1)
    await forEachInTurn(groups, async (positions) => {
      const answers = await route(planned, getItems(keys, positions)).catch((error: unknown) =>
        positions.map(() => failure(error)),
      )
      for (const [n, position] of positions.entries()) outcomes[position] = answers[n]
    })
  }
  const left = [...keys.keys()].filter((position) => outcomes[position] === undefined)
  await forEachInTurn(left, async (position) => {
    outcomes[position] = await fetchAlone(load, keys[position]!).catch(failure)
  })
  return outcomes
}

export function needsInclude({ contract }: KeyedRelation, plan: QueryPlan): boolean {
  return contract.through !== undefined || (contract.isList && isPaged(plan))
}

function chooseBatchRoute(load: PlannedLoad): BatchRoute {
  const { relation, plan } = load
  if (load.isCount) return chooseCountRoute(load)
  if (needsInclude(relation, plan)) return fetchByInclude
  if (relation.contract.isList) return fetchLists
  return plan.isDistinct || overridesOnly(load.query, 'first') ? handBack : fetchToOne
}

/** `groupBy` skips what a class does in `all()` or `aggregate()`, and knows no field of a variant. */
function chooseCountRoute({ query, relation: { contract } }: PlannedLoad): BatchRoute {
  if (overridesOnly(query, 'aggregate')) return handBack
  if (contract.through) return countEach(fetchByInclude)
  return overrides(query, 'all') || contract.target.variant ? countEach(fetchLists) : fetchGroupCounts
}

function countEach(
  route: (load: PlannedLoad, keys: RowKey[]) => Promise<(unknown[] | undefined)[]>,
): BatchRoute {
  return async (load, keys) => (await route(load, keys)).map((rows) => rows?.length)
}

function handBack(): Promise<unknown[]> {
  return Promise.resolve([])
}

async function forEachInTurn<Item>(items: Item[], job: (item: Item) => Promise<void>): Promise<void> {
  const waiting = items.values()
  const work = async (): Promise<void> => {
    for (const item of waiting) await job(item)
  }
  await Promise.all(Array.from({ length: Math.min(items.length, QUERIES_AT_ONCE) }, work))
}
