import { hide, withColumns } from '../../queries/columns.js'
import { scanPages } from '../budget.js'
import { type Route, unlimited } from '../page-job.js'

/** Reads the children whole, and cuts them down here. */
export const allRows: Route = async (job) => {
  const { database, relation, args } = job
  const wide = withColumns(database.facts, relation.target, unlimited(args), args.distinct ?? [])
  const { shares, hidden } = await scanPages(job, wide.args)
  return shares.map((rows) => rows && hide(rows, [...wide.hidden, ...hidden]))
}
