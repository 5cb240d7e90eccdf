// A client with query extensions. One call for all parents goes through the hooks, and we answer beneath the last hook.
// A hook may also answer by itself, from a cache or a replica. Such an answer is checked like a wrapper's.
import { type Fields, findKeyShape } from '../../keys/key-shape.js'
import { findFanOut } from '../../pages/fan-out.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'
import { callWithKeys, type KeyedCall } from '../../queries/calls/keyed-call.js'
import { hide, withColumns } from '../../queries/columns.js'
import { type BatchKeys, type ParentKeys, type RowsByParent, toParents } from '../../queries/parents.js'
import { namesOf } from '../../relations/datamodel.js'
import type { RowQuery, RowResults } from '../fetcher.js'
import { buildRowsCall, expectRows, matchByKeys, needsPages, readFinalRows } from '../final-rows.js'
import { askForParentRows, fillPage } from '../one-parent.js'
import { callAndCheckFilters } from '../wrapped/checked-call.js'
import { askAndCheckRows } from '../wrapped/checked-rows.js'
import { traceRows } from './trace-rows.js'

/** The pages that were read beneath the hooks. */
interface PagesRead {
  readonly pages: RowsByParent
  readonly args: QueryArguments
  /** The id's columns that the caller did not select. */
  readonly hidden: string[]
}

export async function askForRows(
  sender: ClientSender,
  query: RowQuery,
  keys: BatchKeys,
  areApart: boolean,
): Promise<RowResults> {
  const parents = toParents(keys)
  const [first] = parents
  if (first && parents.length === 1)
    return { byParent: [await askForParentRows(callAndCheckFilters, sender, query, first)] }
  // A hook that has answered by itself for large parents is likely to do so again.
  const isKnownLarge = query.args.take !== undefined && findFanOut(sender.facts, query.relation).wasLarge
  if (isKnownLarge) return askAndCheckRows(sender, query, parents, sender.facts)

  const { call, hidden } = buildRowsCall(sender, query, parents)
  let read: PagesRead | undefined
  const answer: KeyedCall['answer'] = async (final, database) => {
    // If a hook drops or copies rows, the ids tell which page each remaining row belongs to.
    const { target } = query.relation
    const idNames = needsPages(database, { ...query, args: final }, parents) ? namesOf(target.id) : []
    const wide = withColumns(sender.facts, target, final, idNames)
    const { rows, pages } = await readFinalRows(
      database,
      { ...query, args: wide.args, isTest: false },
      parents,
    )
    if (pages) read = { pages, args: final, hidden: wide.hidden }
    query.onRead?.(rows)
    return rows
  }
  const { result, answers } = await callWithKeys(sender, { ...call, answer, isForMany: true })
  const rows = expectRows(result)
  if (answers === 0) return askAndCheckRows(sender, query, parents, sender.facts, rows)
  if (!read) return matchByKeys(sender, query, keys, rows, hidden, areApart)
  // A hook that asks twice, or has a second source, may give rows that were paged for all parents at once.
  if (answers > 1) return { byParent: [] }
  return {
    byParent: await recoverPages(sender, query, parents, rows, {
      ...read,
      hidden: [...hidden, ...read.hidden],
    }),
  }
}

/** Splits `rows`, which the hooks returned for all pages together, back into each parent's page. */
function recoverPages(
  sender: ClientSender,
  query: RowQuery,
  parents: ParentKeys[],
  rows: Fields[],
  { pages, args, hidden }: PagesRead,
): Promise<RowsByParent> {
  const { facts } = sender
  const { target } = query.relation
  const showsIds = !target.id.some(({ name }) => facts.overrides(target.name, name))
  const ids = showsIds ? findKeyShape(target.id, facts.provider) : undefined
  const traced = traceRows(ids, pages, rows).map((page) => page && hide(page, hidden))
  if (!query.fills) return Promise.resolve(traced)
  const filled = parents.map(async (parent, position) => {
    const page = traced[position]
    const seen = { args, count: pages[position]?.length }
    return page && fillPage(callAndCheckFilters, sender, query, parent, { rows: page, seen })
  })
  return Promise.all(filled)
}
