import { type Fields, idOf, type Key, keyShapeOf } from '../../keys/key-shape.js'
import { areSingle, holdersOf, keysOf } from '../../queries/owners.js'
import { isValueError } from '../../queries/prisma-errors.js'
import type { PageJob } from '../page-job.js'
import type { Picking } from './dialect.js'
import type { SqlPlan } from './plan.js'

/** Where ties must be seen to end, a statement reads about this many rows more, and at most so many per key. */
const SPARE_ROWS = 400
const MAX_SPARE_ROWS = 20

/**
 * Picks each owner's first `skip + take` rows, for which a database reads no further where an index has the
 * order. Gives their id and key columns, in the order asked for. Nothing if the database refuses a value.
 */
export async function pickWithSql(job: PageJob, plan: SqlPlan): Promise<Fields[][] | undefined> {
  const { relation, owners, args } = job
  const { take = 0, skip = 0 } = args
  const limit = Math.min(Math.abs(take) + skip, Number.MAX_SAFE_INTEGER - MAX_SPARE_ROWS)
  const keys = keysOf(owners)
  let lists: Fields[][]
  try {
    lists = areSingle(owners, keys)
      ? await pickPerKey(job, plan, keys, limit)
      : await pickMerged(job, plan, keys, limit)
  } catch (error) {
    if (isValueError(error) && !job.database.engine.isFragile) return undefined
    throw error
  }
  const named = (row: Fields): Fields => {
    const pick: Fields = {}
    plan.columns.forEach(({ name }, n) => (pick[name] = row[`c${n}`]))
    return pick
  }
  const ids = keyShapeOf(relation.target.id, plan.dialect.provider)
  return lists.map((rows) => {
    let picks = rows.map(named)
    // Two keys of one owner may be linked to the same row.
    if (relation.via) picks = ids.distinct(picks)
    picks = picks.slice(0, limit)
    return take < 0 ? picks.reverse() : picks
  })
}

/**
 * An index read backwards gives ties by falling id, and MySQL would sort all the rows to have them by rising id.
 * So a few more are read in the index's order, and the true order is used only where a tie runs past them.
 */
async function pickPerKey(job: PageJob, plan: SqlPlan, keys: Key[], limit: number): Promise<Fields[][]> {
  const { order, ownTerms, dialect } = plan
  const descending = order[0]?.descending
  const [own, tieBreak] = [order.slice(0, ownTerms), order.slice(ownTerms)]
  const followsIndex =
    dialect.sortsWhole &&
    limit > 0 &&
    own.length > 0 &&
    own.every((term) => term.descending === descending && term.column.type !== 'String') &&
    tieBreak.some((term) => term.descending !== descending)
  if (!followsIndex) return listsOf(job, plan, keys, { limit, innerOrder: order, shownTerms: 0 })

  const most = limit + Math.max(1, Math.min(MAX_SPARE_ROWS, Math.floor(SPARE_ROWS / keys.length)))
  const innerOrder = [...own, ...tieBreak.map((term) => ({ ...term, descending: descending! }))]
  const lists = await listsOf(job, plan, keys, { limit: most, innerOrder, shownTerms: ownTerms })
  const isTied = (rows: Fields[]): boolean =>
    rows.length === most && own.every((_, n) => rows[limit - 1]![`v${n}`] === rows[most - 1]![`v${n}`])
  const tied = keys.filter((_, position) => isTied(lists[position]!))
  const exact = await listsOf(job, plan, tied, { limit, innerOrder: order, shownTerms: 0 })
  let next = 0
  return lists.map((rows) => (isTied(rows) ? exact[next++]! : rows))
}

type Choosing = Pick<Picking, 'limit' | 'innerOrder' | 'shownTerms'>

async function listsOf(job: PageJob, plan: SqlPlan, keys: Key[], choosing: Choosing): Promise<Fields[][]> {
  const lists = keys.map((): Fields[] => [])
  const size = Math.min(plan.maxKeys, job.database.sender.maxKeys)
  await Promise.all(
    Array.from({ length: Math.ceil(keys.length / size) }, async (_, chunk) => {
      const start = chunk * size
      for (const row of await send(job, plan, keys.slice(start, start + size), choosing))
        lists[start + Number(row.n)]!.push(row)
    }),
  )
  return lists
}

/** For owners with several keys: each key's first rows, in one order. */
async function pickMerged(job: PageJob, plan: SqlPlan, keys: Key[], limit: number): Promise<Fields[][]> {
  const holders = holdersOf(job.owners)
  const lists = job.owners.map((): Fields[] => [])
  for (const row of await send(job, plan, keys, { limit, innerOrder: plan.order, shownTerms: 0 }))
    for (const position of holders.get(idOf(keys[Number(row.n)]!))!) lists[position]!.push(row)
  return lists
}

function send({ database }: PageJob, plan: SqlPlan, keys: Key[], choosing: Choosing): Promise<Fields[]> {
  const { dialect } = plan
  const values: unknown[] = []
  const sql = dialect.statement({ ...plan, ...choosing, keys }, (value) =>
    dialect.placeholder(values.push(value)),
  )
  return database.raw(sql, values)
}
