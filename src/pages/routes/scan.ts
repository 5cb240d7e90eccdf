import { scanPages } from '../budget.js'
import { narrow, type Route, unlimited } from '../page-job.js'
import { readPicks } from '../read-picks.js'

/** Reads the ids of the children, picks each page from them, and reads those rows whole. */
export const scan: Route = async (job) => {
  const { relation, args } = job
  const { shares } = await scanPages(job, narrow(unlimited(args), relation.target, args.distinct))
  return readPicks(job, shares)
}
