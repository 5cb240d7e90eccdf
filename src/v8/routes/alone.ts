// One parent's own query. Every other route must give what this gives, and hands back the keys for which it cannot.
import type { Fields } from '../../keys/key-shape.js'
import { type Collection, openCollection, overrides, overridesOnly } from '../collections.js'
import type { ContractRelation } from '../contract.js'
import { KeyFields, type RowKey } from '../keys.js'
import type { RelationLoad } from './load.js'

export async function fetchAlone(load: RelationLoad, key: RowKey): Promise<unknown> {
  const { relation, plan } = load
  const own = await filterByParent(load, key)
  if (load.isCount) return countRows(own)
  if (relation.contract.isList) return own.all()
  if (overridesOnly(own, 'first')) return plan?.limit === 0 ? null : own.first()
  // `budgets()` refuses a select with no limit.
  const [row] = await (plan?.limit === Infinity ? own.limit(1) : own).all()
  return row ?? null
}

async function countRows(query: Collection): Promise<unknown> {
  // A class that hides rows only in `all()` must not show how many there are.
  if (overrides(query, 'all') && !overrides(query, 'aggregate')) return (await query.all()).length
  const { count } = await query.aggregate((aggregates) => ({ count: aggregates.count() }))
  return count
}

async function filterByParent({ orm, query, relation }: RelationLoad, key: RowKey): Promise<Collection> {
  const { contract, from, to } = relation
  const { through } = contract
  if (!through) return query.where(to.toFilter([key]))

  const back = findWayBack(contract)
  const parentKey = from.fromValues(key.values)
  if (back && parentKey) return query.where((row) => row[back]!.some(from.toFilter([parentKey])))

  const links = await openCollection(orm, through.model)
    .where(to.toFilter([key]))
    .all()
  const targetId = new KeyFields(through.to)
  const readId = (link: Fields): RowKey | undefined =>
    targetId.fromValues(through.from.map(({ name }) => link[name]))
  return query.where(targetId.toFilter(links.flatMap((link) => readId(link) ?? [])))
}

/** The name of the target's relation that leads back through the same join model, if it has one. */
function findWayBack({ target, through, to }: ContractRelation): string | undefined {
  const leadsBack = (other: ContractRelation): boolean =>
    other.through?.model === through?.model &&
    other.through?.from.length === to.length &&
    other.through.from.every((field, position) => field === to[position]) &&
    other.to.every((field, position) => field === through?.from[position])
  return [...target.relations.values()].find(leadsBack)?.name
}
