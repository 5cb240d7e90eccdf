import { isLimited } from '../../queries/arguments.js'
import { keyFilterOf, shapeOf } from '../../queries/owners.js'
import { checkFitsOneQuery } from '../../queries/split-owners.js'
import { pageOfLargeParent } from '../index-order.js'
import type { Route } from '../page-job.js'

/** A query for each owner, which is right by definition. */
export const perParent: Route = ({ database, relation, owners, args }) => {
  const shape = shapeOf(database, relation)
  if (args.orderBy || isLimited(args))
    for (const owner of owners) checkFitsOneQuery(database.sender, relation, owner, args)
  return Promise.all(owners.map((owner) => database.rows(args, keyFilterOf(shape, relation, owner))))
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
