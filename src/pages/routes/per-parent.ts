import { isPlainKey, type Scalar } from '../../keys/column-values.js'
import type { Fields } from '../../keys/key-shape.js'
import { isLimited } from '../../queries/arguments.js'
import { buildRelationFilter, type ParentKeys, shapeOf } from '../../queries/parents.js'
import { checkFitsOneQuery } from '../../queries/parameters.js'
import { pageOfLargeParent } from '../index-order.js'
import type { Route } from '../page-job.js'

/** A query for each parent, which is right by definition. */
export const perParent: Route = ({ database, relation, parents, args }) => {
  const shape = shapeOf(database, relation)
  if (args.orderBy || isLimited(args))
    for (const parent of parents) checkFitsOneQuery(database.sender, relation, parent, args)
  // Prisma reads a plain value sooner than a list of one.
  const isPlain = !relation.via && relation.to.length === 1 && isPlainKey(relation.to[0]!)
  const filterFor = (parent: ParentKeys): Fields =>
    isPlain && parent.length === 1
      ? { [shape.names[0]!]: shape.codecs[0]!.write(parent[0] as Scalar) }
      : buildRelationFilter(shape, relation, parent)
  return Promise.all(parents.map((parent) => database.rows(args, filterFor(parent))))
}

/** The same for parents that a scan did not get to, which are likely to have many rows. */
export const perLargeParent: Route = (job) =>
  Promise.all(
    job.parents.map((parent) =>
      pageOfLargeParent(job.database.facts, job.relation.target, job.args, true, async (args) => {
        const [rows] = await perParent({ ...job, parents: [parent], args })
        return rows!
      }),
    ),
  )
