import type { Route } from '../page-job.js'
import { readPicks } from '../read-picks.js'
import { pageOf } from '../slice.js'
import { pickWithSql } from '../sql/pick.js'
import { planSql, type SqlPlan } from '../sql/plan.js'

/** Picks the pages by id in one statement of raw SQL, and reads those rows whole through Prisma. */
export const sql: Route = async (job) => {
  const picks = await pickWithSql(job, planSql(job) as SqlPlan)
  if (!picks) return []
  if (job.isTest) return picks.map((rows) => rows.map(() => ({})))
  // The skipped rows are picked too, so that reading them back vouches for them.
  return (await readPicks(job, picks)).map((rows) => rows && pageOf(rows, job.args))
}
