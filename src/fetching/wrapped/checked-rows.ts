import { copyValue } from '../../batching/values/copy-value.js'
import type { Fields } from '../../keys/key-shape.js'
import { computeBudget, TOO_MANY_CHILDREN } from '../../pages/budget.js'
import { findFanOut } from '../../pages/fan-out.js'
import { readLargeParentPage } from '../../pages/index-order.js'
import { ALL } from '../../pages/page-job.js'
import { canSlice, slicePage } from '../../pages/slice.js'
import { isLimited, normalise, only, type QueryArguments, without } from '../../queries/arguments.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'
import { callWithKeys, type KeyedCall } from '../../queries/calls/keyed-call.js'
import { hide, isOn, withColumns } from '../../queries/columns.js'
import { noteWholeColumns } from '../../queries/cut-fractions.js'
import { groupRowsByParent } from '../../queries/match-parents.js'
import { breakTies } from '../../queries/ordering.js'
import {
  areSingle,
  buildCall,
  findRelationKeyShape,
  listDistinctKeys,
  type ParentKeys,
  withKeyColumns,
} from '../../queries/parents.js'
import { hasEmptyOr } from '../../queries/where.js'
import type { Relation } from '../../relations/datamodel.js'
import type { RowQuery, RowResults } from '../fetcher.js'
import { expectRows } from '../final-rows.js'
import { askForParentRows } from '../one-parent.js'
import { callAndCheckFilters, findKeptPlace, hasExactly, tryCall } from './checked-call.js'

export const ONLY_CLIENT_KNOWS = 'the client answers by itself, and only it knows what these arguments mean'
const DOES_NOT_ADD_UP = 'the client answers by itself, and its rows do not add up to its count'

/**
 * Several parents' rows from a client whose queries we cannot see. All rows are read, the client's `count` must agree
 * that none is missing, and pages are cut in memory. Whether parents are large is remembered under `source`. `given` is
 * the client's answer to the unchanged query, if that call was already made.
 */
export async function askAndCheckRows(
  sender: ClientSender,
  query: RowQuery,
  parents: ParentKeys[],
  source: object,
  given?: Fields[],
): Promise<RowResults> {
  const { relation, filter } = query
  const { target, via } = relation
  const args = normalise(query.args)
  const keys = listDistinctKeys(parents)
  const shape = findRelationKeyShape(sender, relation)
  const alone = (reason: string, isLarge = false): Promise<RowResults> =>
    askEachAlone(sender, query, parents, reason, isLarge)
  const fanOut = args.take === undefined ? undefined : findFanOut(source, relation)
  if (fanOut?.isLarge) {
    sender.route ??= 'per-parent'
    const results = await alone(TOO_MANY_CHILDREN, true)
    fanOut.skipped(results.byParent, args)
    return results
  }
  if (!canCutPages(sender, relation, args)) return alone(ONLY_CLIENT_KNOWS)

  const isPlain = !via && !isLimited(args) && areSingle(parents, keys)
  const unpaged = without(breakTies(target, query.args), 'take', 'skip', 'distinct')
  const wide = withColumns(sender.facts, target, unpaged, args.distinct ?? [])
  const shown = withKeyColumns(sender, relation, keys, wide.args)
  let call = buildCall(sender, relation, keys, 'findMany', shown.args, filter)
  if (filter) call = { ...call, place: await findKeptPlace(sender, call) }

  let rows: Fields[] | undefined
  if (fanOut) {
    sender.route ??= 'all-rows'
    const budget = computeBudget(args, parents.length)
    const count = await countUpTo(sender, call, relation, args, budget + 1)
    const isLarge = count !== undefined && count > budget
    fanOut.scanned(isLarge)
    if (isLarge) return alone(TOO_MANY_CHILDREN, true)
    // If the client caps `take`, it gives too few rows, which the check against its count catches below.
    if (count !== undefined)
      rows = await tryCall(sender, { ...call, args: { ...call.args, take: count + 1 } })
  } else if (given && isPlain && !hasEmptyOr(args.where) && !args.select && !args.omit) {
    rows = given
  } else {
    const { result } = await callWithKeys(sender, call)
    rows = expectRows(result)
  }

  if (!rows || !showLinks(rows, via)) return alone(DOES_NOT_ADD_UP)
  const hasRowForEachKey = isPlain && !relation.isList && rows.length === keys.length
  const isComplete = hasRowForEachKey || (await hasExactly(sender, call, rows.length))
  if (!isComplete) return alone(DOES_NOT_ADD_UP)

  noteWholeColumns(sender, target, rows)
  const hidden = [...wide.hidden, ...shown.hidden]
  const groups = groupRowsByParent(shape, parents, rows, via)
  const byParent = groups.map((all) => all && hide(slicePage(all, args), hidden))
  return { byParent: isPlain ? byParent : copyValue(byParent) }
}

/** Whether a page cut in memory from all of a parent's rows equals the page that the client would give. */
function canCutPages({ facts }: ClientSender, { target, via }: Relation, args: QueryArguments): boolean {
  const skipsWithNoOrder = !!args.skip && !args.take && !args.orderBy?.length
  const selectsLinks = via !== undefined && isOn(args.select ?? args.include, via)
  return !args.cursor && canSlice(facts, target, args) && !skipsWithNoOrder && !selectsLinks
}

/** Counts the call's rows, up to `limit`. Returns `undefined` if the client gives no count. */
async function countUpTo(
  sender: ClientSender,
  call: KeyedCall,
  { to, via }: Relation,
  args: QueryArguments,
  limit: number,
): Promise<number | undefined> {
  // Without an `orderBy`, Prisma would first sort all the rows by id.
  const byKey = via ? {} : { orderBy: to.map(({ name }) => ({ [name]: 'asc' })) }
  const counted = { ...only(args, 'where', 'cacheStrategy'), ...byKey, take: Math.min(ALL, limit) }
  const count = await tryCall(sender, { ...call, operation: 'count', args: counted })
  return typeof count === 'number' ? count : undefined
}

/** Whether each row of an implicit many-to-many relation came with a link to some parent. */
function showLinks(rows: Fields[], via: string | undefined): boolean {
  return !via || rows.every((row) => Array.isArray(row[via]) && row[via].length > 0)
}

/** A call for each parent. The tie-break goes in the call's arguments, since no page route of ours will add it. */
async function askEachAlone(
  sender: ClientSender,
  query: RowQuery,
  parents: ParentKeys[],
  reason: string,
  isLarge: boolean,
): Promise<RowResults> {
  const { target } = query.relation
  sender.queryPerParent(reason)
  const args = breakTies(target, query.args)
  const askForPage = (parent: ParentKeys): Promise<Fields[]> => {
    const ask = (args: QueryArguments): Promise<Fields[]> =>
      askForParentRows(callAndCheckFilters, sender, { ...query, args }, parent)
    return isLarge && !query.fills ? readLargeParentPage(sender.facts, target, args, false, ask) : ask(args)
  }
  return { byParent: await Promise.all(parents.map(askForPage)) }
}
