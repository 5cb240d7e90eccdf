import { tieBroken } from '../queries/ordering.js'
import type { Shares } from '../queries/owners.js'
import type { Pager } from '../queries/rows.js'
import { chooseRoute, type RouteName } from './choose-route.js'
import type { Route } from './page-job.js'
import { allRows } from './routes/all-rows.js'
import { count } from './routes/count.js'
import { cursorOwner } from './routes/cursor-owner.js'
import { links } from './routes/links.js'
import { merge } from './routes/merge.js'
import { perLargeParent, perParent } from './routes/per-parent.js'
import { scan } from './routes/scan.js'
import { readPagesWithSql } from './routes/sql.js'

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
  if (name === 'per-parent' && why) sender.giveUp(why)
  // Where only one query can be made, those left out go through the client again, each in a call of its own.
  const isSpent = database.isSingleUse && owners.length > 1
  const alone = fanOut ? perLargeParent : perParent
  let shares: Shares = []
  if (plan) shares = await readPagesWithSql(job, plan)
  else if (name !== 'per-parent' && name !== 'sql') shares = await ROUTES[name](job)
  else if (!isSpent) shares = await alone(job)
  const left = owners.filter((_, position) => !shares[position])
  if (name === 'per-parent') fanOut?.skipped(shares, args)
  else fanOut?.scanned(left.length * 2 > owners.length)
  if (left.length === 0) return shares
  sender.giveUp(
    name === 'cursor-owner'
      ? 'the cursor is one parent’s'
      : 'a row changed meanwhile, or a key has a look-alike',
  )
  const own = isSpent ? [] : await alone({ ...job, owners: left })
  let next = 0
  return owners.map((_, position) => shares[position] ?? own[next++])
}
