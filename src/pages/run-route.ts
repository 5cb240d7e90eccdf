import { isPlainObject } from '../batching/values/value-kinds.js'
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { Database } from '../queries/calls/database.js'
import { countGroups } from '../queries/groups.js'
import { breakTies } from '../queries/ordering.js'
import type { ParentKeys, RowsByParent } from '../queries/parents.js'
import { askForLeftOut } from '../queries/query-parents.js'
import { withFilter } from '../queries/where.js'
import type { Relation } from '../relations/datamodel.js'
import { type Choice, chooseRoute, type RouteName } from './choose-route.js'
import { narrow, type PageJob, readTogether, type Route } from './page-job.js'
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

/**
 * For a cursor that gives rows only to the parent of the cursor's row. The other parents get empty pages, and that
 * parent is left to its own query.
 */
const cursorParent: Route = async (job) => {
  const { target } = job.relation
  const { where, cursor = {} } = job.args
  // A cursor nests a composite unique key under the key's name, which a plain `where` does not accept.
  const isCompoundKey = (name: string): boolean =>
    !target.columns.has(name) && !target.relationFields.has(name) && !/^(AND|NOT)$/.test(name)
  const own = Object.entries(cursor).map(([name, value]) =>
    isPlainObject(value) && isCompoundKey(name) ? value : { [name]: value },
  )
  const { byParent } = await readTogether(job, narrow({ where: withFilter(where, ...own) }, target))
  return byParent.map((rows) => (rows?.length === 0 ? rows : undefined))
}

const ROUTES: Record<Exclude<RouteName, 'per-parent' | 'sql'>, Route> = {
  scan,
  links,
  count,
  merge,
  'all-rows': allRows,
  'cursor-owner': cursorParent,
}

/** Gives each parent the rows that a query for that parent alone would give. */
export async function runRoute(
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  given: QueryArguments,
  isTest: boolean,
): Promise<RowsByParent> {
  const args = breakTies(relation.target, given)
  const maySendSql = parents.length > 1 && args.take !== undefined && database.facts.takesRawSql
  const tableSchema = maySendSql ? await database.engine.tableSchema() : undefined
  const job = { database, relation, parents, args, isTest, tableSchema }
  const choice = chooseRoute(job)
  const { sender } = database
  sender.route ??= choice.name
  const byParent = await readPages(job, choice)
  const reason =
    choice.name === 'cursor-owner'
      ? 'the cursor is one parent’s'
      : 'a row changed meanwhile, or a key has a look-alike'
  const askAlone = choosePerParent(job, choice)
  return askForLeftOut<ParentKeys, Fields[] | undefined>(parents, byParent, (left) => {
    sender.queryPerParent(reason)
    return askAlone({ ...job, parents: left })
  })
}

async function readPages(job: PageJob, choice: Choice): Promise<RowsByParent> {
  if (choice.name === 'sql') return readPagesWithSql(job, choice.plan)
  const { name, why, fanOut } = choice
  if (name === 'per-parent') {
    if (why) job.database.sender.queryPerParent(why)
    const byParent = await choosePerParent(job, choice)(job)
    fanOut?.skipped(byParent, job.args)
    return byParent
  }
  const byParent = await ROUTES[name](job)
  const missedMost = byParent.filter(Boolean).length * 2 < job.parents.length
  fanOut?.scanned(missedMost)
  return byParent
}

/** If only one query can be made, all parents are left out. Each then goes through the client in its own call. */
function choosePerParent({ database, parents }: PageJob, { fanOut }: Choice): Route {
  if (database.isSingleUse && parents.length > 1) return () => Promise.resolve([])
  return fanOut ? perLargeParent : perParent
}
