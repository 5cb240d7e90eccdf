import type { RowsByParent } from '../../queries/parents.js'
import { hasExactId } from '../../relations/datamodel.js'
import type { PageJob } from '../page-job.js'
import { readRowsById } from '../read-by-id.js'
import { slicePage } from '../slice.js'
import { runPageStatement, toIdRow } from '../sql/page-rows.js'
import type { SqlPlan } from '../sql/plan.js'

/** Finds the pages in one statement of raw SQL. Rows that it cannot give whole are then read by id through Prisma. */
export async function readPagesWithSql(job: PageJob, plan: SqlPlan): Promise<RowsByParent> {
  const lists = await runPageStatement(job, plan)
  if (job.isTest) return lists.map((rows) => rows?.map(() => ({})))
  const areWhole = lists.every((rows) => !rows || rows.every(({ whole }) => whole))
  if (!areWhole && !hasExactId(job.relation.target)) return lists.map(() => undefined)
  const found = lists.map((rows) =>
    rows?.map((row) => (areWhole && row.whole ? row.whole : toIdRow(plan, row))),
  )
  // The rows that `skip` drops are read by id too, to check that they still exist.
  const pages = areWhole ? found : await readRowsById(job, found)
  return pages.map((rows) => rows && slicePage(rows, job.args))
}
