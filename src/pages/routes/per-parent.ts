import { isPlainKey, type Scalar } from '../../keys/column-values.js'
import type { Fields } from '../../keys/key-shape.js'
import { isLimited } from '../../queries/arguments.js'
import { keyFilterOf, type Owner, shapeOf } from '../../queries/owners.js'
import { checkFitsOneQuery } from '../../queries/parameters.js'
import { pageOfLargeParent } from '../index-order.js'
import type { Route } from '../page-job.js'

/** A query for each owner, which is right by definition. */
export const perParent: Route = ({ database, relation, owners, args }) => {
  const shape = shapeOf(database, relation)
  if (args.orderBy || isLimited(args))
    for (const owner of owners) checkFitsOneQuery(database.sender, relation, owner, args)
  // Prisma reads a plain value sooner than a list of one.
  const isPlain = !relation.via && relation.to.length === 1 && isPlainKey(relation.to[0]!)
  const filterFor = (owner: Owner): Fields =>
    isPlain && owner.length === 1
      ? { [shape.names[0]!]: shape.codecs[0]!.write(owner[0] as Scalar) }
      : keyFilterOf(shape, relation, owner)
  return Promise.all(owners.map((owner) => database.rows(args, filterFor(owner))))
}

/** The same for owners that a scan did not get to, which are likely to have many rows. */
export const perLargeParent: Route = (job) =>
  Promise.all(
    job.owners.map((owner) =>
      pageOfLargeParent(job.database.facts, job.relation.target, job.args, true, async (args) => {
        const [rows] = await perParent({ ...job, owners: [owner], args })
        return rows!
      }),
    ),
  )
