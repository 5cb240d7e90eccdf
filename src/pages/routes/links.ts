import { type Fields, findKeyShape } from '../../keys/key-shape.js'
import { isPaged, only } from '../../queries/arguments.js'
import { hide, withColumns } from '../../queries/columns.js'
import { noteWholeColumns } from '../../queries/cut-fractions.js'
import { readParents, sumCounts } from '../../queries/groups.js'
import { withTieBreak } from '../../queries/ordering.js'
import type { ParentKeys } from '../../queries/parents.js'
import { computeBudget, isBounded } from '../budget.js'
import type { Route } from '../page-job.js'
import { slicePage } from '../slice.js'

/**
 * Reads an implicit many-to-many relation from the parents' side. From the target's, Prisma would read every
 * link of the rows found, whoever their parent. For a page, parents with too many links are left out.
 */
export const links: Route = async (job) => {
  const { database, relation, parents, args } = job
  const { name, target } = relation

  let chosen = parents
  if (isBounded(job)) {
    // Prisma reads all links whatever the filter, so the links are counted without the filter.
    const counted = await readParents(database, relation, parents, { _count: { select: { [name]: true } } })
    const counts = sumCounts(counted, name)
    chosen = chooseWithinBudget(computeBudget(args, parents.length), parents, counts)
    if (chosen.length < parents.length)
      database.sender.queryPerParent('the parents have more links than one query may read')
    if (chosen.length === 0) return []
  }
  const order = isPaged(args) ? { orderBy: withTieBreak(target, args.orderBy ?? []) } : {}
  const query = { ...only(args, 'where', 'orderBy', 'select', 'include', 'omit'), ...order }
  const wide = withColumns(database.facts, target, query, args.distinct ?? [])
  const parentRows = await readParents(database, relation, chosen, { [name]: wide.args })

  const read = parentRows.flatMap((rows) => rows ?? [])
  noteWholeColumns(database.sender, relation.model, read)

  const ids = findKeyShape(target.id, database.facts.provider)
  const pages = new Map(
    chosen.map((parent, n) => {
      const rows = parentRows[n]?.flatMap((row) => row[name] as Fields[])
      // Past the bind limit Prisma splits a list, and a row that an OR also admits comes with each part.
      return [parent, rows && hide(slicePage(ids.distinct(rows), args), wide.hidden)]
    }),
  )
  return parents.map((parent) => pages.get(parent))
}

function chooseWithinBudget(
  budget: number,
  parents: ParentKeys[],
  counts: (number | undefined)[],
): ParentKeys[] {
  const sized = parents.map((parent, n) => ({ parent, count: counts[n] ?? Infinity }))
  const chosen: ParentKeys[] = []
  let left = budget
  for (const { parent, count } of sized.sort((a, b) => a.count - b.count || 0)) {
    left -= count
    if (left >= 0) chosen.push(parent)
  }
  return chosen
}
