import type { Route } from '../page-job.js'
import { readPicks } from '../read-picks.js'
import { pageOf } from '../slice.js'
import { pickWithSql } from '../sql/statement.js'

/** Picks the pages by id in one statement of raw SQL, and reads those rows whole through Prisma. */
export const sql: Route = async (job) => {
  const picks = await pickWithSql(job)
  // The skipped rows are picked too, so that reading them back vouches for them.
  return picks ? (await readPicks(job, picks)).map((rows) => rows && pageOf(rows, job.args)) : []
}
