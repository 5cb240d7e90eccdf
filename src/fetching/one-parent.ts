// A call for one parent, through a client whose hooks or wrapper may change the call and its result.
import { type Fields, findKeyShape, identifyKey } from '../keys/key-shape.js'
import { isLimited, type QueryArguments } from '../queries/arguments.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import { hide } from '../queries/columns.js'
import { checkFitsOneQuery } from '../queries/parameters.js'
import { findRelationKeyShape, type ParentKeys } from '../queries/parents.js'
import { hasExactId } from '../relations/datamodel.js'
import type { CallForOne, RowQuery, SummaryQuery } from './fetcher.js'
import { buildRowsCall, expectRows, readFinalRows } from './final-rows.js'
import { buildSummaryCall, readFinalSummaries } from './final-summaries.js'
import { showsKeys } from './split-query.js'

/** What the client gave one parent. */
export interface ParentPage {
  readonly rows: Fields[]
  /** The arguments that reached the database, and the number of rows it gave. `undefined` if we read no page. */
  readonly seen: { readonly args: QueryArguments; readonly count: number | undefined } | undefined
}

/** Further reads grow to this many rows, so that a long run of dropped rows does not cost a query for each. */
const REFILL = 32

export async function askForParentRows(
  callForOne: CallForOne,
  sender: ClientSender,
  query: RowQuery,
  parent: ParentKeys,
): Promise<Fields[]> {
  const page = await callForPage(callForOne, sender, query, parent)
  return query.fills ? fillPage(callForOne, sender, query, parent, page) : page.rows
}

export async function askForParentSummary(
  callForOne: CallForOne,
  sender: ClientSender,
  query: SummaryQuery,
  parent: ParentKeys,
): Promise<unknown> {
  const answer: KeyedCall['answer'] = async (final, database) => {
    const [value] = await readFinalSummaries(database, query, [parent], final)
    return value
  }
  const call = { ...buildSummaryCall(sender, query, [parent]), answer }
  const { result, isOurs } = await callForOne(sender, call, () => true)
  if (!isOurs && result !== undefined) checkFitsOneQuery(sender, query.relation, parent, query.args)
  return result
}

async function callForPage(
  callForOne: CallForOne,
  sender: ClientSender,
  query: RowQuery,
  parent: ParentKeys,
): Promise<ParentPage> {
  const { relation, args } = query
  const { call, hidden } = buildRowsCall(sender, query, [parent])
  let seen: ParentPage['seen']
  const answer: KeyedCall['answer'] = async (final, database) => {
    const { rows, pages } = await readFinalRows(database, { ...query, args: final, isTest: false }, [parent])
    seen = pages && { args: final, count: pages[0]?.length }
    query.onRead?.(rows)
    return rows
  }
  const shape = findRelationKeyShape(sender, relation)
  const asked = new Set<unknown>(parent.map(identifyKey))
  const isStray = (row: Fields): boolean => !asked.has(shape.identifyRow(row))
  const isInDoubt = (result: unknown): boolean =>
    !!args.skip || !!relation.via || expectRows(result).some(isStray)
  const { result, isOurs } = await callForOne(sender, { ...call, answer }, isInDoubt)
  const rows = expectRows(result)
  if (isOurs) return { rows: hide(rows, hidden), seen }

  if (args.orderBy || isLimited(args)) checkFitsOneQuery(sender, relation, parent, args)
  const showsExactKeys = !shape.isLoose && !relation.via && showsKeys(sender, relation)
  const own = showsExactKeys
    ? rows.filter((row) => shape.identifyRow(row) === undefined || !isStray(row))
    : rows
  return { rows: hide(own, hidden), seen }
}

/** Reads more rows if an extension or a wrapper has left a parent's page short, though the database has more. */
export async function fillPage(
  callForOne: CallForOne,
  sender: ClientSender,
  query: RowQuery,
  parent: ParentKeys,
  { rows, seen }: ParentPage,
): Promise<Fields[]> {
  const { take = 0, skip = 0 } = query.args
  const asked = Math.abs(take)
  const limit = seen ? readLimit(seen.args) : asked
  if (limit < asked) query.onLimit?.(limit)
  const wanted = Math.min(asked, limit + 1)
  if (rows.length >= wanted || (seen?.count ?? Infinity) < limit) return rows

  const { target } = query.relation
  const ids = hasExactId(target) ? findKeyShape(target.id, sender.facts.provider) : undefined
  const page = new Map<unknown, Fields>()
  const add = (rows: Fields[]): void => {
    for (const row of take < 0 ? rows.toReversed() : rows) page.set(ids?.identifyRow(row) ?? row, row)
  }
  add(rows)
  let read = seen?.count ?? rows.length
  // If the client answered by itself, as a wrapper does, only an empty page proves that the list has ended.
  let hasMore = read > 0 && (!seen || (read >= limit && (seen.args.skip ?? 0) === skip))
  while (hasMore && page.size < wanted) {
    const size = Math.max(asked, Math.min(read * 4, REFILL))
    const args = { ...query.args, skip: skip + read, take: take < 0 ? -size : size }
    const next = await callForPage(callForOne, sender, { ...query, args }, parent)
    const sizeBefore = page.size
    add(next.rows)
    const count = next.seen?.count ?? next.rows.length
    read += count
    if (next.seen) hasMore = count >= readLimit(next.seen.args) && next.seen.args.skip === args.skip
    else hasMore = page.size > sizeBefore
  }
  const filled = [...page.values()].slice(0, wanted)
  return take < 0 ? filled.reverse() : filled
}

/** The most rows that the database was asked for. */
function readLimit({ take = Infinity }: QueryArguments): number {
  return Math.abs(take)
}
