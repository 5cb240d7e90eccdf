import type { RawTable } from '../../client/dispatch.js'
import { type Fields, identifyKey, type Key } from '../../keys/key-shape.js'
import { getItems, setItems } from '../../positions.js'
import { areSingle, indexParentsByKey, listDistinctKeys } from '../../queries/parents.js'
import { isUnreadableValue, isValueError } from '../../queries/prisma-errors.js'
import type { PageJob } from '../page-job.js'
import type { Bind, PageStatement } from './dialect.js'
import type { SqlPlan } from './plan.js'
import { createRowReader } from './whole-rows.js'

/** To see where ties end, a statement reads about `SPARE_ROWS` extra rows, and at most `MAX_SPARE_ROWS` per key. */
const SPARE_ROWS = 80
const MAX_SPARE_ROWS = 20

/** A row of the statement. */
interface SqlRow {
  readonly keyPosition: number
  /** The values of the plan's `columns`, which start with the id. */
  readonly idCells: unknown[]
  /** Equal for rows that tie in the caller's order. Empty unless the statement has `shownTerms`. */
  readonly tie: string
  /** Whether the database may have sorted this row by only the start of a long value. */
  readonly isRoughlySorted: boolean
  /** The row as `findMany` would give it, or `undefined` if the statement cannot give that. */
  readonly whole: Fields | undefined
}

type RowChoice = Pick<PageStatement, 'limit' | 'innerOrder' | 'interleaves' | 'shownTerms'>

/**
 * Finds each parent's first `skip + take` rows, in order. Where an index has that order, the database reads no further.
 * Gives `undefined` for a parent that needs its own query, as every parent does if the database refuses a value.
 */
export async function runPageStatement(job: PageJob, plan: SqlPlan): Promise<(SqlRow[] | undefined)[]> {
  const { parents, args } = job
  const { take = 0, skip = 0 } = args
  const limit = Math.min(Math.abs(take) + skip, Number.MAX_SAFE_INTEGER - MAX_SPARE_ROWS)
  const keys = listDistinctKeys(parents)
  let lists: SqlRow[][]
  try {
    const find = areSingle(parents, keys) ? findPerKey : findMerged
    lists = await find(job, plan, keys, limit)
  } catch (error) {
    if (plan.wholeRows && isUnreadableValue(error))
      return runPageStatement(job, { ...plan, moreColumns: [], wholeRows: undefined })
    if (isValueError(error) && !job.database.engine.isFragile) return parents.map(() => undefined)
    throw error
  }
  return lists.map((rows) => {
    if (rows.filter((row) => row.isRoughlySorted).length > 1) return undefined
    const distinct = new Map(rows.map((row) => [identifyRow(plan, row), row]))
    // Two keys of one parent may be linked to the same row. Without links, a repeat means that the id is not unique.
    if (distinct.size < rows.length && !job.relation.via) return undefined
    const first = [...distinct.values()].slice(0, limit)
    return take < 0 ? first.reverse() : first
  })
}

/** The id and key columns of a statement's row, under their field names. */
export function toIdRow({ columns }: SqlPlan, { idCells }: SqlRow): Fields {
  return Object.fromEntries(columns.map(({ name }, n) => [name, idCells[n]]))
}

function identifyRow({ id }: SqlPlan, row: SqlRow): unknown {
  if (id.length === 0) return row
  const { idCells } = row
  return id.length === 1 ? idCells[0] : JSON.stringify(idCells.slice(0, id.length).map(String))
}

/**
 * An index read backwards gives ties by descending id, and MySQL would sort all of a key's rows to get ascending ids.
 * So a few extra rows are read in the index's order. Only a key whose tie runs past the extra rows is read again in the
 * exact order.
 */
async function findPerKey(job: PageJob, plan: SqlPlan, keys: Key[], limit: number): Promise<SqlRow[][]> {
  const { order, ownTerms, dialect } = plan
  const descending = order[0]?.descending ?? false
  const own = order.slice(0, ownTerms)
  const tieBreak = order.slice(ownTerms)
  const exactly = { limit, innerOrder: order, interleaves: false, shownTerms: 0 }
  const followsIndex =
    dialect.sortsWhole &&
    limit > 0 &&
    own.length > 0 &&
    own.every((term) => term.descending === descending && term.column.type !== 'String') &&
    tieBreak.some((term) => term.descending !== descending)
  if (!followsIndex) return sendInChunks(job, plan, keys, exactly)

  const most = limit + Math.max(1, Math.min(MAX_SPARE_ROWS, Math.floor(SPARE_ROWS / keys.length)))
  const innerOrder = [...own, ...tieBreak.map((term) => ({ ...term, descending }))]
  const lists = await sendInChunks(job, plan, keys, {
    limit: most,
    innerOrder,
    interleaves: false,
    shownTerms: ownTerms,
  })
  const isTied = (rows: SqlRow[]): boolean =>
    rows.length === most && rows[limit - 1]?.tie === rows[most - 1]?.tie
  const tied = lists.flatMap((rows, position) => (isTied(rows) ? [position] : []))
  const exact = await sendInChunks(job, plan, getItems(keys, tied), exactly)
  setItems(lists, tied, exact)
  return lists
}

async function sendInChunks(
  job: PageJob,
  plan: SqlPlan,
  keys: Key[],
  choice: RowChoice,
): Promise<SqlRow[][]> {
  const lists = keys.map((): SqlRow[] => [])
  const { engine, sender } = job.database
  // A transaction has one connection, so its statements cannot run side by side.
  const statements = engine.transactionId ? 1 : (plan.dialect.countStatements?.(plan, keys.length) ?? 1)
  const size = Math.min(Math.ceil(keys.length / statements), plan.maxKeys, sender.limits.maxKeys)
  const sendChunk = async (start: number): Promise<void> => {
    const rows = await send(job, plan, keys.slice(start, start + size), choice)
    for (const row of rows) lists[start + row.keyPosition]!.push(row)
  }
  const starts = Array.from({ length: Math.ceil(keys.length / size) }, (_, chunk) => chunk * size)
  await Promise.all(starts.map(sendChunk))
  return lists
}

/** For parents that have several keys or share a key. One statement gives all keys' first rows in one order. */
async function findMerged(job: PageJob, plan: SqlPlan, keys: Key[], limit: number): Promise<SqlRow[][]> {
  const parentsByKey = indexParentsByKey(job.parents)
  const lists = job.parents.map((): SqlRow[] => [])
  const rows = await send(job, plan, keys, {
    limit,
    innerOrder: plan.order,
    interleaves: true,
    shownTerms: 0,
  })
  for (const row of rows) {
    const key = keys[row.keyPosition]!
    for (const position of parentsByKey.get(identifyKey(key)) ?? []) lists[position]!.push(row)
  }
  return lists
}

async function send({ database }: PageJob, plan: SqlPlan, keys: Key[], choice: RowChoice): Promise<SqlRow[]> {
  const { dialect } = plan
  const values: unknown[] = []
  const bind: Bind = (value) => {
    values.push(value)
    return dialect.placeholder(values.length)
  }
  const sql = dialect.statement({ ...plan, ...choice, keys }, bind)
  return readTable(plan, choice, await database.rawTable(sql, values))
}

function readTable(plan: SqlPlan, { shownTerms }: RowChoice, table: RawTable): SqlRow[] {
  const { columns, moreColumns, wholeRows } = plan
  const given = [...columns, ...moreColumns]
  const tieStart = 1 + given.length
  const tieEnd = tieStart + shownTerms
  const readWhole = wholeRows && createRowReader(wholeRows, table, (column) => 1 + given.lastIndexOf(column))
  return table.rows.map((cells) => ({
    keyPosition: Number(cells[0]),
    idCells: cells.slice(1, 1 + columns.length),
    tie: shownTerms > 0 ? JSON.stringify(cells.slice(tieStart, tieEnd)) : '',
    isRoughlySorted: Number(cells[tieEnd]) === 1,
    whole: readWhole?.(cells),
  }))
}
