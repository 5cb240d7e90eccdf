// The last stage for every kind of client: given arguments that no hook will change, reads each parent's rows.
import { copyValue } from '../batching/values/copy-value.js'
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import type { Fields } from '../keys/key-shape.js'
import { runRoute } from '../pages/run-route.js'
import { isLimited } from '../queries/arguments.js'
import { Database } from '../queries/calls/database.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { EngineSender, Sender, SharedFetch } from '../queries/calls/sender.js'
import { hide, withColumns } from '../queries/columns.js'
import { matchRowsToParents } from '../queries/match-parents.js'
import {
  areSingle,
  type BatchKeys,
  buildCall,
  findRelationKeyShape,
  listDistinctKeys,
  type ParentKeys,
  type RowsByParent,
  toParents,
} from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import { withFilter } from '../queries/where.js'
import type { RowQuery, RowResults } from './fetcher.js'
import { hasOneSpelling, splitRowQuery } from './split-query.js'

export interface FinalRows {
  /** All parents' rows, as a `findMany` gives them. */
  readonly rows: Fields[]
  /** Each parent's part of `rows`. `undefined` after one plain query, whose rows must still be matched by key. */
  readonly pages: RowsByParent | undefined
}

/** Whether these final arguments need a page for each parent, so that one plain query for all keys will not do. */
export function needsPages(database: Database, { relation, args }: RowQuery, parents: ParentKeys[]): boolean {
  return !!database.sharedQuery || !!relation.via || isLimited(args) || !areSingle(parents)
}

export async function readFinalRows(
  database: Database,
  query: RowQuery,
  parents: ParentKeys[],
): Promise<FinalRows> {
  const { relation, filter, orderBy } = query
  const ordered = orderBy ? { ...query.args, orderBy } : query.args
  if (!needsPages(database, query, parents)) {
    const { filters } = buildCall(
      database.sender,
      relation,
      listDistinctKeys(parents),
      'findMany',
      ordered,
      filter,
    )
    return { rows: await database.rows(ordered, ...filters), pages: undefined }
  }
  const args = filter ? { ...ordered, where: withFilter(ordered.where, filter) } : ordered
  const pages = copySharedRows(await readPages(database, { ...query, args }, parents))
  return { rows: pages.flatMap((rows) => rows ?? []), pages }
}

/** For calls whose hooks have already run: merged calls, and loads that several async contexts share. */
export function fetchRowsPastHooks(sender: EngineSender, query: RowQuery, keys: BatchKeys): Promise<Rows[]> {
  const database = new Database(sender, query.relation.target, sender.engine)
  return splitRowQuery(sender, query, keys, async (part, areApart) => {
    const parents = toParents(part)
    const { call, hidden } = buildRowsCall(sender, query, parents)
    const { rows, pages } = await readFinalRows(database, { ...query, args: call.args }, parents)
    if (!pages) return matchByKeys(sender, query, part, rows, hidden, areApart)
    return { byParent: pages.map((page) => page && hide(page, hidden)) }
  })
}

function readPages(database: Database, query: RowQuery, parents: ParentKeys[]): Promise<RowsByParent> {
  const { relation, args, isTest = false } = query
  const { sharedQuery, engine } = database
  if (!sharedQuery) return runRoute(database, relation, parents, args, isTest)
  const fetch: SharedFetch = (sender, keys) => fetchRowsPastHooks(sender, { relation, args }, keys)
  return sharedQuery({ engine, relation, parents, question: [args], fetch }) as Promise<RowsByParent>
}

/** Copies a row that is in several pages, so that each page has its own object. */
function copySharedRows(pages: RowsByParent): RowsByParent {
  const taken = new Set<Fields>()
  const take = (row: Fields): Fields => {
    if (taken.has(row)) return copyValue(row)
    taken.add(row)
    return row
  }
  return pages.map((rows) => rows?.map(take))
}

/** The client's `findMany` for these parents. `hidden` are the key's columns that the caller did not select. */
export function buildRowsCall(
  sender: Sender,
  { relation, args, filter }: RowQuery,
  parents: ParentKeys[],
): { call: KeyedCall; hidden: string[] } {
  const keyNames = relation.via ? [] : findRelationKeyShape(sender, relation).names
  const wide = withColumns(sender.facts, relation.target, args, keyNames)
  const call = buildCall(sender, relation, listDistinctKeys(parents), 'findMany', wide.args, filter)
  return { call, hidden: wide.hidden }
}

/** Gives each parent the rows that show its key, without the `hidden` fields. */
export function matchByKeys(
  sender: Sender,
  query: RowQuery,
  parents: BatchKeys,
  rows: Fields[],
  hidden: string[],
  areApart: boolean,
): RowResults {
  if (parents.length === 1) return { byParent: [hide(rows, hidden)] }
  const shape = findRelationKeyShape(sender, query.relation)
  const keyed = { rows: hide(rows, hidden), keys: rows.map((row) => shape.readRowKey(row)) }
  return matchRowsToParents(shape, parents, keyed, { areApart, oneSpelling: hasOneSpelling(query) })
}

export function expectRows(result: unknown): Fields[] {
  if (Array.isArray(result)) return result as Fields[]
  throw new AssocError(
    'NO_CLIENT',
    `The client's findMany gave ${show(result)}. Its extensions and doubles must return a list of rows.`,
  )
}

/** Cuts `rows` into lists of the same lengths as `pages`. */
export function cutLike(pages: RowsByParent, rows: Fields[]): RowsByParent {
  let end = 0
  return pages.map((page) => {
    if (!page) return undefined
    end += page.length
    return rows.slice(end - page.length, end)
  })
}
