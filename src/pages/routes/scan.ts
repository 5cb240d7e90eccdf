import { hide, withColumns } from '../../queries/columns.js'
import { scanPages } from '../budget.js'
import { narrow, type Route, withoutLimits } from '../page-job.js'
import { readRowsById } from '../read-by-id.js'

/** Reads the ids of the children, cuts each page from them, and reads those rows whole. */
export const scan: Route = async (job) => {
  const { relation, args } = job
  const { byParent } = await scanPages(job, narrow(withoutLimits(args), relation.target, args.distinct))
  return readRowsById(job, byParent)
}

/** Reads the children whole, and cuts them down here. */
export const allRows: Route = async (job) => {
  const { database, relation, args } = job
  const wide = withColumns(database.facts, relation.target, withoutLimits(args), args.distinct ?? [])
  const { byParent, hidden } = await scanPages(job, wide.args)
  return byParent.map((rows) => rows && hide(rows, [...wide.hidden, ...hidden]))
}
