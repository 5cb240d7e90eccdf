import { hide, withColumns } from '../../queries/columns.js'
import { readTogether, type Route, unlimited } from '../page-job.js'
import { pageOf } from '../slice.js'

/** One query for every owner's rows, which are then cut down here. */
export const allRows: Route = async (job) => {
  const { database, relation, args } = job
  const wide = withColumns(database.facts, relation.target, unlimited(args), args.distinct ?? [])
  const { shares, hidden } = await readTogether(job, wide.args)
  return shares.map((rows) => rows && hide(pageOf(rows, args), [...wide.hidden, ...hidden]))
}
