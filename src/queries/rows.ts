import { copyValue } from '../batching/values/copy-value.js'
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, findKeyShape, identifyKey, type Key } from '../keys/key-shape.js'
import type { Found } from '../keys/match-rows.js'
import { traceRows } from '../keys/trace-rows.js'
import { namesOf, type Relation } from '../relations/datamodel.js'
import { isLimited, type QueryArguments } from './arguments.js'
import { callForOne } from './calls/checked-call.js'
import { type Database, findDistinctRows } from './calls/database.js'
import { callWithKeys, type KeyedCall } from './calls/keyed-call.js'
import type { Sender } from './calls/sender.js'
import { hide, prune, selectsRelation, withColumns } from './columns.js'
import { noteWholeColumns } from './cut-fractions.js'
import {
  areSingle,
  buildCall,
  findRelationKeyShape,
  listDistinctKeys,
  type ParentKeys,
  type RowsByParent,
} from './parents.js'
import { checkFitsOneQuery } from './parameters.js'
import { withFilter } from './where.js'

/** What is wanted of a relation's rows. */
export interface RowQuery {
  readonly relation: Relation
  /** The caller's arguments, which the extensions see and may change. */
  readonly args: QueryArguments
  /** A filter of our own. */
  readonly filter?: Fields
  /** An order of our own. */
  readonly orderBy?: Fields[]
  /** The only columns that will be read, if that is known. A hook gets all, since it may read any. */
  readonly columns?: ReadonlySet<string>
  /** Whether a key has one row at most, though the relation is a list. */
  readonly isUnique?: boolean
  /** Whether it only matters that there is a row. */
  readonly isTest?: boolean
}

/** Gives each parent its page, under the arguments that the extensions left. */
export type Pager = (
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  args: QueryArguments,
  isTest: boolean,
) => Promise<RowsByParent>

export interface Pages {
  readonly byParent: RowsByParent
  /** The arguments that reached the database, and how many rows it gave each parent. Nothing if we did not see it. */
  readonly seen?: { readonly args: QueryArguments; readonly counts: (number | undefined)[] }
}

/** What a client gave for several parents by itself, which may hold one limit for them all. */
interface Unchecked {
  readonly unchecked: Fields[]
}

/** The same for one parent. */
export interface Page {
  readonly rows: Fields[]
  readonly seen: { readonly args: QueryArguments; readonly count: number | undefined } | undefined
}

/** A `findMany` for some parents, which is answered beneath the client's hooks. */
interface RowsCall {
  readonly call: KeyedCall
  readonly keys: Key[]
  /** The fields that were added to the caller's selection. */
  readonly hidden: string[]
  /** Set once it has been answered with a page for each parent, and not with one plain query. */
  paged?: { readonly args: QueryArguments; readonly pages: RowsByParent; readonly hidden: string[] }
}

/** One call of the client for these parents. Plain rows come back as they are, to be matched by their keys. */
export async function findRows(
  sender: Sender,
  query: RowQuery,
  parents: ParentKeys[],
  pager: Pager,
): Promise<Found | Pages | Unchecked> {
  const [first] = parents
  if (first && parents.length === 1) {
    const { rows, seen } = await findOneParentRows(sender, query, first, pager)
    return { byParent: [rows], seen: seen && { args: seen.args, counts: [seen.count] } }
  }

  const { facts } = sender
  const { target } = query.relation
  const own = createRowsCall(sender, query, parents, pager)
  const { result, answers } = await callWithKeys(sender, { ...own.call, isForMany: true })
  const rows = expectRows(result)
  if (answers === 0) return { unchecked: rows }
  const { paged } = own
  const shape = findRelationKeyShape(sender, query.relation)
  if (!paged) return { rows: hide(rows, own.hidden), keys: rows.map((row) => shape.readRowKey(row)) }

  const showsIds = !target.id.some(({ name }) => facts.overrides(target.name, name))
  const ids = showsIds ? findKeyShape(target.id, facts.provider) : undefined
  const isPlainClient = sender.findAccess(target, 'findMany').kind === 'plain'
  // A hook that asks twice, or has a second source, may give rows that were paged for all parents at once.
  const byParent =
    answers > 1 ? parents.map(() => undefined) : traceRows(ids, paged.pages, rows, isPlainClient)
  const hidden = [...own.hidden, ...paged.hidden]
  return {
    byParent: byParent.map((page) => page && hide(page, hidden)),
    seen: { args: paged.args, counts: paged.pages.map((page) => page?.length) },
  }
}

/** One call of the client for one parent, whose rows need no matching. */
export async function findOneParentRows(
  sender: Sender,
  query: RowQuery,
  parent: ParentKeys,
  pager: Pager,
): Promise<Page> {
  const { relation, args } = query
  const shape = findRelationKeyShape(sender, relation)
  const own = createRowsCall(sender, query, [parent], pager)
  const asked = new Set<unknown>(own.keys.map(identifyKey))
  const isStray = (row: Fields): boolean => !asked.has(shape.identifyRow(row))
  const showsKey = (row: Fields): boolean => !relation.via && shape.identifyRow(row) !== undefined
  const isInDoubt = (rows: unknown): boolean =>
    !!args.skip || !!relation.via || expectRows(rows).some(isStray)
  const { result, answers } = await callForOne(sender, own.call, isInDoubt)
  let rows = expectRows(result)
  if (answers === 0 && (args.orderBy || isLimited(args))) checkFitsOneQuery(sender, relation, own.keys, args)
  const isExact = answers === 0 && !shape.isLoose && showsKeys(sender, relation)
  if (isExact) rows = rows.filter((row) => !showsKey(row) || !isStray(row))
  const { paged } = own
  return { rows: hide(rows, own.hidden), seen: paged && { args: paged.args, count: paged.pages[0]?.length } }
}

function createRowsCall(sender: Sender, query: RowQuery, parents: ParentKeys[], pager: Pager): RowsCall {
  const { relation, columns } = query
  const { facts } = sender
  const { target, via } = relation
  const shape = findRelationKeyShape(sender, relation)
  const isPlainClient = sender.findAccess(target, 'findMany').kind === 'plain'
  const shown = withColumns(facts, target, query.args, via ? [] : shape.names)
  const keys = listDistinctKeys(parents)
  const call = buildCall(sender, relation, keys, 'findMany', shown.args, query.filter)

  const answer: KeyedCall['answer'] = async (given, database) => {
    let args = query.orderBy ? { ...given, orderBy: query.orderBy } : given
    if (isPlainClient && columns) args = prune(facts, target, args, [...columns, ...shape.names])
    const { engine } = database
    const sharedQuery = engine.isSingleUse ? undefined : sender.sharedQuery
    if (!sharedQuery && !via && !isLimited(args) && areSingle(parents, keys))
      return database.rows(args, ...call.filters)
    const where = query.filter && { where: withFilter(args.where, query.filter) }
    // If a hook drops or copies rows, their ids tell whose the rest are.
    const traced = withColumns(
      facts,
      target,
      { ...args, ...where },
      parents.length === 1 ? [] : namesOf(target.id),
    )
    const isTest = isPlainClient && !!query.isTest && !args.skip && !args.cursor
    const found = sharedQuery
      ? await sharedQuery({ engine, relation, parents, args: traced.args })
      : await pager(database, relation, parents, traced.args, isTest)
    const pages = copySharedRows(found as RowsByParent)
    own.paged = { args, pages, hidden: traced.hidden }
    return pages.flatMap((rows) => rows ?? [])
  }
  const own: RowsCall = { call: { ...call, answer }, keys, hidden: shown.hidden }
  return own
}

/** The one `findMany` of a load that needs no page, on a client with no hook. */
export async function findPlainRows(
  sender: Sender,
  { relation, args, columns }: RowQuery,
  keys: Key[],
): Promise<Found> {
  const { facts } = sender
  const { target } = relation
  const shape = findRelationKeyShape(sender, relation)
  const shown = withColumns(facts, target, args, shape.names)
  const query = columns ? prune(facts, target, shown.args, [...columns, ...shape.names]) : shown.args
  const access = sender.findAccess(target, 'findMany')
  const rows = await findDistinctRows(facts, target, query, [buildKeyFilter(shape, keys)], (all) =>
    sender.send(() => access.call(all)),
  )
  noteWholeColumns(sender, target, rows)
  return { rows: hide(rows, shown.hidden), keys: rows.map((row) => shape.readRowKey(row)) }
}

/** Why each parent needs a query of its own, whatever the route. Returns `undefined` if parents can share one. */
export function findWhyAlone(sender: Sender, { relation, args }: RowQuery): string | undefined {
  if (!showsKeys(sender, relation)) return 'a result extension replaces the key'
  const { target, to } = relation
  if (!sender.facts.includesById || target.id.length > 0 || !selectsRelation(target, args)) return undefined
  const mayShareIds = !to.every((column) => target.tieBreak.includes(column))
  return mayShareIds ? 'Prisma matches included rows by an id, which in a view may repeat' : undefined
}

/** Whether rows show the key as the database has it. */
function showsKeys({ facts }: Sender, { target, to, via }: Relation): boolean {
  return via !== undefined || !to.some(({ name }) => facts.overrides(target.name, name))
}

export function expectRows(result: unknown): Fields[] {
  if (Array.isArray(result)) return result as Fields[]
  throw new AssocError(
    'NO_CLIENT',
    `The client's findMany gave ${show(result)}. Its extensions and doubles must return a list of rows.`,
  )
}

function copySharedRows(byParent: RowsByParent): RowsByParent {
  const taken = new Set<Fields>()
  const take = (row: Fields): Fields => {
    if (taken.has(row)) return copyValue(row)
    taken.add(row)
    return row
  }
  return byParent.map((rows) => rows?.map(take))
}
