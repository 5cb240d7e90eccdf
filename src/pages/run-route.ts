import { isPaged } from '../queries/arguments.js'
import { withTieBreak } from '../queries/ordering.js'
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
import { sql } from './routes/sql.js'

const ROUTES: Record<RouteName, Route> = {
  sql,
  scan,
  links,
  count,
  merge,
  'all-rows': allRows,
  'cursor-owner': cursorOwner,
  'per-parent': perParent,
}

/** Gives each owner what the arguments would give it alone. */
export const runRoute: Pager = async (database, relation, owners, given, isTest) => {
  const breaksTies = isPaged(given) && !given.cursor && given.orderBy?.length
  const args = breaksTies ? { ...given, orderBy: withTieBreak(relation.target, given.orderBy) } : given
  const job = { database, relation, owners, args, isTest }
  const { name, why } = chooseRoute(job)
  const { sender } = database
  sender.route ??= name
  // Where only one query can be made, those left out go through the client again, each in a call of its own.
  const isSpent = database.isSingleUse && owners.length > 1
  const shares = isSpent && name === 'per-parent' ? [] : await ROUTES[name](job)
  if (name === 'per-parent' && why) sender.giveUp(why)
  const left = owners.filter((_, position) => !shares[position])
  if (left.length === 0) return shares
  sender.giveUp(
    name === 'cursor-owner'
      ? 'the cursor is one parent’s'
      : 'a row changed meanwhile, or a key has a look-alike',
  )
  const own = isSpent ? [] : await (name === 'scan' ? perLargeParent : perParent)({ ...job, owners: left })
  let next = 0
  return owners.map((_, position) => shares[position] ?? own[next++])
}
