import { isLimited } from '../../queries/arguments.js'
import { hide, withColumns } from '../../queries/columns.js'
import { keyFilterOf, shapeOf } from '../../queries/owners.js'
import { checkFitsOneQuery } from '../../queries/split-owners.js'
import { isBounded } from '../budget.js'
import { indexOrderOf } from '../index-order.js'
import { ALL, type Route } from '../page-job.js'
import { pageOf } from '../slice.js'

/** How many rows are read past a page to see its last tie end. */
const SPARE_ROWS = 4

/** A query for each owner, which is right by definition. */
export const perParent: Route = ({ database, relation, owners, args }) => {
  const shape = shapeOf(database, relation)
  if (args.orderBy || isLimited(args))
    for (const owner of owners) checkFitsOneQuery(database.sender, relation, owner, args)
  return Promise.all(owners.map((owner) => database.rows(args, keyFilterOf(shape, relation, owner))))
}

/** The same for owners that a scan did not get to, which are likely to have many rows. */
export const perLargeParent: Route = (job) => {
  const { database, relation, owners, args } = job
  const order = isBounded(job) ? indexOrderOf(job) : undefined
  if (!order) return perParent(job)
  const { take = 0, skip = 0 } = args
  const size = Math.min(ALL, Math.abs(take) + skip + SPARE_ROWS)
  const query = { ...args, orderBy: order.orderBy, skip: 0, take: take < 0 ? -size : size }
  const wide = withColumns(database.facts, relation.target, query, order.names)
  return Promise.all(
    owners.map(async (owner) => {
      const [rows] = await perParent({ ...job, owners: [owner], args: wide.args })
      const page = pageOf(order.restore(rows!, rows!.length === size), args)
      const isWhole = page.length === Math.abs(take) || rows!.length < size
      return isWhole ? hide(page, wide.hidden) : (await perParent({ ...job, owners: [owner] }))[0]
    }),
  )
}
