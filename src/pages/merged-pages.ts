import type { Engine } from '../client/engine.js'
import type { Key } from '../keys/key-shape.js'
import { readPagesWithSql } from './routes/sql.js'
import { planSql } from './sql/plan.js'
import type { QueryArguments } from '../queries/arguments.js'
import { Database } from '../queries/calls/database.js'
import type { Sender } from '../queries/calls/sender.js'
import { mayHaveCutFractions } from '../queries/cut-fractions.js'
import { toParents } from '../queries/parents.js'
import type { Relation } from '../relations/datamodel.js'

/**
 * Plans a page for each key of merged calls, in the calls' own order with no tie-break. Returns `undefined` unless raw
 * SQL can read the pages, since any other route may read far more rows than the calls would alone.
 * The returned function may give `undefined` for a key, whose calls then go to Prisma unmerged.
 */
export async function planMergedPages(
  engine: Engine,
  sender: Sender,
  lookup: Relation,
  keys: Key[],
  args: QueryArguments,
): Promise<(() => Promise<unknown[]>) | undefined> {
  const database = new Database(sender, lookup.target, engine)
  const tableSchema = await engine.tableSchema()
  const job = {
    database,
    relation: lookup,
    parents: toParents(keys),
    args,
    isTest: false,
    tableSchema,
  }
  const plan = planSql(job, args.orderBy ?? [])
  if (typeof plan === 'string') return undefined
  return async (): Promise<unknown[]> => {
    sender.route = 'sql'
    const pages = await readPagesWithSql(job, plan)
    // If no row was read by id, Prisma has not validated the selection. An empty query lets Prisma refuse it.
    const isUnchecked = !plan.wholeRows && (args.select ?? args.include ?? args.omit)
    if (isUnchecked && pages.every((rows) => !rows?.length)) await database.run(args, { OR: [] })
    return (await mayHaveCutFractions(sender)) ? keys.map(() => undefined) : pages
  }
}
