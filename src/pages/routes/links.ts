import { type Fields, keyShapeOf } from '../../keys/key-shape.js'
import { isPaged, only } from '../../queries/arguments.js'
import { hide, withColumns } from '../../queries/columns.js'
import { readParents, sumsOf } from '../../queries/groups.js'
import { withTieBreak } from '../../queries/ordering.js'
import type { Owner } from '../../queries/owners.js'
import { budgetOf, isBounded } from '../budget.js'
import type { Route } from '../page-job.js'
import { pageOf } from '../slice.js'

/**
 * Reads an implicit many-to-many relation from the parents' side. From the target's, Prisma would read every
 * link of the rows found, whoever their parent. For a page, parents with too many links are left out.
 */
export const links: Route = async (job) => {
  const { database, relation, owners, args } = job
  const { name, target } = relation

  let chosen = owners
  if (isBounded(job)) {
    // The links are read whatever the filter, so they are counted without it.
    const counts = sumsOf(
      await readParents(database, relation, owners, { _count: { select: { [name]: true } } }),
      name,
    )
    chosen = fewestWithin(budgetOf(args, owners.length), owners, counts)
    if (chosen.length < owners.length)
      database.sender.queryPerParent('the parents have more links than one query may read')
    if (chosen.length === 0) return []
  }
  const order = isPaged(args) ? { orderBy: withTieBreak(target, args.orderBy ?? []) } : {}
  const query = { ...only(args, 'where', 'orderBy', 'select', 'include', 'omit'), ...order }
  const wide = withColumns(database.facts, target, query, args.distinct ?? [])
  const parents = await readParents(database, relation, chosen, { [name]: wide.args })

  const ids = keyShapeOf(target.id, database.facts.provider)
  const pages = new Map(
    chosen.map((owner, n) => {
      const rows = parents[n]?.flatMap((parent) => parent[name] as Fields[])
      // Past the bind limit Prisma splits a list, and a row that an OR also admits comes with each part.
      return [owner, rows && hide(pageOf(ids.distinct(rows), args), wide.hidden)]
    }),
  )
  return owners.map((owner) => pages.get(owner))
}

function fewestWithin(budget: number, owners: Owner[], counts: (number | undefined)[]): Owner[] {
  const sized = owners.map((owner, n) => ({ owner, count: counts[n] ?? Infinity }))
  const chosen: Owner[] = []
  let left = budget
  for (const { owner, count } of sized.sort((a, b) => a.count - b.count || 0)) {
    left -= count
    if (left >= 0) chosen.push(owner)
  }
  return chosen
}
