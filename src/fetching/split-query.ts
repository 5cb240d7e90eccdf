// Tells `queryParents` how many parents fit in one query for rows or for summaries, and when each must go alone.
import type { Sender } from '../queries/calls/sender.js'
import { selectsRelation } from '../queries/columns.js'
import { countKeyParameters } from '../queries/parameters.js'
import { type BatchKeys, findRelationKeyShape, type ParentKeys, toParents } from '../queries/parents.js'
import { queryParents, type Rows } from '../queries/query-parents.js'
import type { Relation } from '../relations/datamodel.js'
import type { RowQuery, RowResults, SummaryQuery } from './fetcher.js'

export function splitRowQuery(
  sender: Sender,
  query: RowQuery,
  parents: BatchKeys,
  ask: (part: BatchKeys, areApart: boolean) => Promise<RowResults>,
): Promise<Rows[]> {
  const { relation, args, filter } = query
  const shape = findRelationKeyShape(sender, relation)
  const parameters = countKeyParameters(sender, relation, args.where, args.cursor, args.orderBy, filter)
  const oneSpelling = hasOneSpelling(query)
  return queryParents(
    sender,
    { shape, parameters, oneSpelling, whyAlone: findWhyAlone(sender, query), ask },
    parents,
  )
}

export function splitSummaryQuery(
  sender: Sender,
  { relation, args, aggregates }: SummaryQuery,
  parents: BatchKeys,
  askForValues: (part: ParentKeys[]) => Promise<unknown[]>,
): Promise<unknown[]> {
  const query = {
    shape: findRelationKeyShape(sender, relation),
    parameters: countKeyParameters(sender, relation, args.where),
    oneSpelling: true,
    whyAlone:
      aggregates && relation.via ? 'Prisma cannot aggregate by a join table that it hides' : undefined,
    ask: async (part: BatchKeys) => ({ byParent: await askForValues(toParents(part)) }),
  }
  return queryParents(sender, query, parents)
}

/** Whether all rows of a key spell the key the same way, which is certain if a key has one row at most. */
export function hasOneSpelling({ relation, isUnique }: RowQuery): boolean {
  return !relation.isList || !!isUnique
}

/** Whether rows show the key as the database has it, which they do not if a result extension replaces a key column. */
export function showsKeys({ facts }: Sender, { target, to, via }: Relation): boolean {
  return via !== undefined || !to.some(({ name }) => facts.overrides(target.name, name))
}

/** Why each parent needs a query of its own, whatever the route. Returns `undefined` if parents can share one. */
function findWhyAlone(sender: Sender, { relation, args }: RowQuery): string | undefined {
  if (!showsKeys(sender, relation)) return 'a result extension replaces the key'
  const { target, to } = relation
  if (!sender.facts.includesById || target.id.length > 0 || !selectsRelation(target, args)) return undefined
  const mayShareIds = !to.every((column) => target.tieBreak.includes(column))
  return mayShareIds ? 'Prisma matches included rows by an id, which in a view may repeat' : undefined
}
