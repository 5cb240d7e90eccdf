import type { Fields } from '../keys/key-shape.js'
import { countGroups } from '../queries/groups.js'
import { tieBroken } from '../queries/ordering.js'
import type { Shares } from '../queries/owners.js'
import { askForLeftOut } from '../queries/query-parents.js'
import type { Pager } from '../queries/rows.js'
import { chooseRoute, type RouteName } from './choose-route.js'
import type { Route } from './page-job.js'
import { cursorOwner } from './routes/cursor-owner.js'
import { links } from './routes/links.js'
import { merge } from './routes/merge.js'
import { perLargeParent, perParent } from './routes/per-parent.js'
import { allRows, scan } from './routes/scan.js'
import { readPagesWithSql } from './routes/sql.js'

/** Tells whether each owner has a row by counting them all in one query. */
const count: Route = async ({ database, relation, owners, args }) => {
  const counts = await countGroups(database, relation, owners, args.where)
  const standIns = (rows: number): Fields[] => (rows > 0 ? [{}] : [])
  return counts.map((rows) => (rows === undefined ? undefined : standIns(rows)))
}

const ROUTES: Record<Exclude<RouteName, 'per-parent' | 'sql'>, Route> = {
  scan,
  links,
  count,
  merge,
  'all-rows': allRows,
  'cursor-owner': cursorOwner,
}

/** Gives each owner what the arguments would give it alone. */
export const runRoute: Pager = async (database, relation, owners, given, isTest) => {
  const args = tieBroken(relation.target, given)
  const maySendSql = owners.length > 1 && args.take !== undefined && database.facts.takesRawSql
  const tableSchema = maySendSql ? await database.engine.tableSchema() : undefined
  const job = { database, relation, owners, args, isTest, tableSchema }
  const { name, why, plan, fanOut } = chooseRoute(job)
  const { sender } = database
  sender.route ??= name
  if (name === 'per-parent' && why) sender.queryPerParent(why)
  // Where only one query can be made, those left out go through the client again, each in a call of its own.
  const isSpent = database.isSingleUse && owners.length > 1
  const alone = fanOut ? perLargeParent : perParent
  let shares: Shares = []
  if (plan) shares = await readPagesWithSql(job, plan)
  else if (name !== 'per-parent' && name !== 'sql') shares = await ROUTES[name](job)
  else if (!isSpent) shares = await alone(job)
  if (name === 'per-parent') fanOut?.skipped(shares, args)
  else fanOut?.scanned(shares.filter(Boolean).length * 2 < owners.length)
  const reason =
    name === 'cursor-owner'
      ? 'the cursor is one parent’s'
      : 'a row changed meanwhile, or a key has a look-alike'
  return askForLeftOut(sender, reason, owners, shares, async (left) =>
    isSpent ? [] : alone({ ...job, owners: left }),
  )
}
