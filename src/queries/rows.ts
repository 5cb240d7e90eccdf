import { copyValue } from '../batching/values/copy-value.js'
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, idOf, type Key, findKeyShape } from '../keys/key-shape.js'
import { type Found, traceRows } from '../keys/match-rows.js'
import { namesOf, type Relation } from '../relations/datamodel.js'
import { isLimited, type QueryArguments } from './arguments.js'
import { callForOne } from './calls/checked-call.js'
import { type Database, eachRowOnce } from './calls/database.js'
import { callWithKeys, type KeyedCall } from './calls/keyed-call.js'
import type { Sender } from './calls/sender.js'
import { hide, prune, withColumns } from './columns.js'
import {
  areSingle,
  buildCall,
  listDistinctKeys,
  type ParentKeys,
  shapeOf,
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
export interface Unchecked {
  readonly unchecked: Fields[]
}

/** One call of the client for these parents. Plain rows come back as they are, to be matched by their keys. */
export async function findRows(
  sender: Sender,
  query: RowQuery,
  parents: ParentKeys[],
  pager: Pager,
): Promise<Found | Pages | Unchecked> {
  const { relation, columns } = query
  const { facts } = sender
  const { target, via } = relation
  const shape = shapeOf(sender, relation)
  const idNames = namesOf(target.id)
  const isPlainClient = sender.accessTo(target, 'findMany').kind === 'plain'
  const isLone = parents.length === 1
  const shown = withColumns(facts, target, query.args, via ? [] : shape.names)
  const keys = listDistinctKeys(parents)
  const call = buildCall(sender, relation, keys, 'findMany', shown.args, query.filter)

  let last: { args: QueryArguments; pages: RowsByParent; hidden: string[] } | undefined
  const answer: KeyedCall['answer'] = async (given, database) => {
    let args = query.orderBy ? { ...given, orderBy: query.orderBy } : given
    if (isPlainClient && columns) args = prune(facts, target, args, [...columns, ...shape.names])
    const { engine } = database
    const sharedQuery = engine.isSingleUse ? undefined : sender.sharedQuery
    if (!sharedQuery && !via && !isLimited(args) && areSingle(parents, keys))
      return database.rows(args, ...call.filters)
    const where = query.filter && { where: withFilter(args.where, query.filter) }
    // If a hook drops or copies rows, their ids tell whose the rest are.
    const traced = withColumns(facts, target, { ...args, ...where }, isLone ? [] : idNames)
    const isTest = isPlainClient && !!query.isTest && !args.skip && !args.cursor
    const found = sharedQuery
      ? sharedQuery({ engine, relation, parents, args: traced.args })
      : pager(database, relation, parents, traced.args, isTest)
    const pages = ownCopies((await found) as RowsByParent)
    last = { args, pages, hidden: traced.hidden }
    return pages.flatMap((rows) => rows ?? [])
  }

  const seen = (): Pages['seen'] =>
    last && { args: last.args, counts: last.pages.map((page) => page?.length) }

  if (isLone) {
    const asked = new Set(keys.map(idOf))
    const isStray = (row: Fields): boolean => !asked.has(shape.idOfRow(row)!)
    const showsKey = (row: Fields): boolean => !via && shape.idOfRow(row) !== undefined
    const isInDoubt = (rows: unknown): boolean => !!query.args.skip || !!via || expectRows(rows).some(isStray)
    const { result, answers } = await callForOne(sender, { ...call, answer }, isInDoubt)
    let rows = expectRows(result)
    if (answers === 0 && (query.args.orderBy || isLimited(query.args)))
      checkFitsOneQuery(sender, relation, keys, query.args)
    const isExact = answers === 0 && !shape.isLoose && showsKeys(sender, relation)
    if (isExact) rows = rows.filter((row) => !showsKey(row) || !isStray(row))
    return { byParent: [hide(rows, shown.hidden)], seen: seen() }
  }

  const { result, answers } = await callWithKeys(sender, { ...call, answer, isForMany: true })
  const rows = expectRows(result)
  if (answers === 0) return { unchecked: rows }
  if (!last) return { rows: hide(rows, shown.hidden), keys: rows.map((row) => shape.ofRow(row)) }

  const ids = idNames.some((name) => facts.overrides(target.name, name))
    ? undefined
    : findKeyShape(target.id, facts.provider)
  // A hook that asks twice, or has a second source, may give rows that were paged for all parents at once.
  const byParent =
    answers > 1 ? parents.map(() => undefined) : traceRows(ids, last.pages, rows, isPlainClient)
  const hidden = [...shown.hidden, ...last.hidden]
  return { byParent: byParent.map((own) => own && hide(own, hidden)), seen: seen() }
}

/** The one `findMany` of a load that needs no page, on a client with no hook. */
export async function findPlainRows(
  sender: Sender,
  { relation, args, columns }: RowQuery,
  keys: Key[],
): Promise<Found> {
  const { facts } = sender
  const { target } = relation
  const shape = shapeOf(sender, relation)
  const shown = withColumns(facts, target, args, shape.names)
  const query = columns ? prune(facts, target, shown.args, [...columns, ...shape.names]) : shown.args
  const access = sender.accessTo(target, 'findMany')
  const rows = await eachRowOnce(facts, target, query, [buildKeyFilter(shape, keys)], (all) =>
    sender.send(() => access.call(all)),
  )
  return { rows: hide(rows, shown.hidden), keys: rows.map((row) => shape.ofRow(row)) }
}

/** Whether rows show the key as the database has it. */
export function showsKeys({ facts }: Sender, { target, to, via }: Relation): boolean {
  return via !== undefined || !to.some(({ name }) => facts.overrides(target.name, name))
}

export function expectRows(result: unknown): Fields[] {
  if (Array.isArray(result)) return result as Fields[]
  throw new AssocError(
    'NO_CLIENT',
    `The client's findMany gave ${show(result)}. Its extensions and doubles must return a list of rows.`,
  )
}

function ownCopies(byParent: RowsByParent): RowsByParent {
  const taken = new Set<Fields>()
  const take = (row: Fields): Fields => {
    if (taken.has(row)) return copyValue(row)
    taken.add(row)
    return row
  }
  return byParent.map((rows) => rows?.map(take))
}
