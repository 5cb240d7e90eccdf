import { countGroups } from '../../queries/groups.js'
import type { Route } from '../page-job.js'

/** Tells whether each owner has a row by counting them all in one query. */
export const count: Route = async ({ database, relation, owners, args }) => {
  const counts = await countGroups(database, relation, owners, args.where)
  return counts.map((rows) => (rows === undefined ? undefined : rows > 0 ? [{}] : []))
}
