import type { Fields } from '../keys/key-shape.js'
import { countGroups } from '../queries/groups.js'
import { tieBroken } from '../queries/ordering.js'
import type { RowsByParent } from '../queries/parents.js'
import { askForLeftOut } from '../queries/query-parents.js'
import type { Pager } from '../queries/rows.js'
import { chooseRoute, type RouteName } from './choose-route.js'
import type { Route } from './page-job.js'
import { cursorParent } from './routes/cursor-parent.js'
import { links } from './routes/links.js'
import { merge } from './routes/merge.js'
import { perLargeParent, perParent } from './routes/per-parent.js'
import { allRows, scan } from './routes/scan.js'
import { readPagesWithSql } from './routes/sql.js'

/** Tells whether each parent has a row by counting them all in one query. */
const count: Route = async ({ database, relation, parents, args }) => {
  const counts = await countGroups(database, relation, parents, args.where)
  const standIns = (rows: number): Fields[] => (rows > 0 ? [{}] : [])
  return counts.map((rows) => (rows === undefined ? undefined : standIns(rows)))
}

const ROUTES: Record<Exclude<RouteName, 'per-parent' | 'sql'>, Route> = {
  scan,
  links,
  count,
  merge,
  'all-rows': allRows,
  'cursor-owner': cursorParent,
}

/** Gives each parent what the arguments would give it alone. */
export const runRoute: Pager = async (database, relation, parents, given, isTest) => {
  const args = tieBroken(relation.target, given)
  const maySendSql = parents.length > 1 && args.take !== undefined && database.facts.takesRawSql
  const tableSchema = maySendSql ? await database.engine.tableSchema() : undefined
  const job = { database, relation, parents, args, isTest, tableSchema }
  const choice = chooseRoute(job)
  const { name } = choice
  const { why, fanOut } = name === 'sql' ? {} : choice
  const { sender } = database
  sender.route ??= name
  if (name === 'per-parent' && why) sender.queryPerParent(why)
  // Where only one query can be made, those left out go through the client again, each in a call of its own.
  const isSpent = database.isSingleUse && parents.length > 1
  const alone = fanOut ? perLargeParent : perParent
  let byParent: RowsByParent = []
  if (name === 'sql') byParent = await readPagesWithSql(job, choice.plan)
  else if (name !== 'per-parent') byParent = await ROUTES[name](job)
  else if (!isSpent) byParent = await alone(job)
  if (name === 'per-parent') fanOut?.skipped(byParent, args)
  else fanOut?.scanned(byParent.filter(Boolean).length * 2 < parents.length)
  const reason =
    name === 'cursor-owner'
      ? 'the cursor is one parent’s'
      : 'a row changed meanwhile, or a key has a look-alike'
  return askForLeftOut(sender, reason, parents, byParent, async (left) =>
    isSpent ? [] : alone({ ...job, parents: left }),
  )
}
