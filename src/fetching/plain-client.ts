// A plain client has no hook or wrapper between it and the database, so the caller's arguments are final.
import { buildKeyFilter } from '../keys/key-filter.js'
import type { Key } from '../keys/key-shape.js'
import { isLimited, type QueryArguments } from '../queries/arguments.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import { findDistinctRows } from '../queries/calls/database.js'
import { callWithKeys, type KeyedCall } from '../queries/calls/keyed-call.js'
import { hide, prune, withColumns } from '../queries/columns.js'
import { noteWholeColumns } from '../queries/cut-fractions.js'
import {
  areGroups,
  type BatchKeys,
  findRelationKeyShape,
  type ParentKeys,
  toParents,
} from '../queries/parents.js'
import type { RowQuery, RowResults, SummaryQuery } from './fetcher.js'
import {
  buildRowsCall,
  cutLike,
  expectRows,
  type FinalRows,
  matchByKeys,
  readFinalRows,
} from './final-rows.js'
import { buildSummaryCall, readFinalSummaries } from './final-summaries.js'

export function askForRows(
  sender: ClientSender,
  query: RowQuery,
  parents: BatchKeys,
  areApart: boolean,
): Promise<RowResults> {
  const isOneFindMany = !query.relation.via && !isLimited(query.args) && !areGroups(parents)
  return isOneFindMany
    ? callFindMany(sender, query, parents, areApart)
    : askForPages(sender, query, parents, areApart)
}

/** The common case: the `findMany` that a user would write for these keys. */
async function callFindMany(
  sender: ClientSender,
  query: RowQuery,
  keys: Key[],
  areApart: boolean,
): Promise<RowResults> {
  const { target } = query.relation
  const shape = findRelationKeyShape(sender, query.relation)
  const { args, hidden } = withColumns(sender.facts, target, query.args, shape.names)
  const access = sender.findAccess(target, 'findMany')
  const filters = [buildKeyFilter(shape, keys)]
  const rows = await findDistinctRows(
    sender.facts,
    target,
    pruneArguments(sender, query, args),
    filters,
    (all) => sender.send(() => access.call(all)),
  )
  noteWholeColumns(sender, target, rows)
  return matchByKeys(sender, query, keys, rows, hidden, areApart)
}

/** Pages are read inside a call of the client's `findMany`, so that result extensions apply to the rows. */
async function askForPages(
  sender: ClientSender,
  query: RowQuery,
  keys: BatchKeys,
  areApart: boolean,
): Promise<RowResults> {
  const parents = toParents(keys)
  const { call, hidden } = buildRowsCall(sender, query, parents)
  let final: FinalRows | undefined
  const answer: KeyedCall['answer'] = async (given, database) => {
    const isTest = query.isTest && !given.skip && !given.cursor
    final = await readFinalRows(
      database,
      { ...query, args: pruneArguments(sender, query, given), isTest },
      parents,
    )
    return final.rows
  }
  const { result } = await callWithKeys(sender, { ...call, answer })
  const rows = expectRows(result)
  if (!final?.pages) return matchByKeys(sender, query, keys, rows, hidden, areApart)
  return { byParent: cutLike(final.pages, hide(rows, hidden)) }
}

function pruneArguments(
  sender: ClientSender,
  { relation, columns }: RowQuery,
  args: QueryArguments,
): QueryArguments {
  if (!columns) return args
  return prune(sender.facts, relation.target, args, [
    ...columns,
    ...findRelationKeyShape(sender, relation).names,
  ])
}

export async function askForSummaries(
  sender: ClientSender,
  query: SummaryQuery,
  parents: ParentKeys[],
): Promise<unknown[]> {
  let values: unknown[] = []
  const answer: KeyedCall['answer'] = async (final, database) => {
    values = await readFinalSummaries(database, query, parents, final)
    return values[0]
  }
  const { result } = await callWithKeys(sender, { ...buildSummaryCall(sender, query, parents), answer })
  return parents.length === 1 ? [result] : values
}
