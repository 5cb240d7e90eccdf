import { copyValue } from '../batching/values/copy-value.js'
import { type Fields, identifyKey, type Key, type KeyShape } from '../keys/key-shape.js'
import { isLimited, normalise, only, type QueryArguments, without } from '../queries/arguments.js'
import { findKeptPlace, hasExactly, tryCall } from '../queries/calls/checked-call.js'
import { callWithKeys, type KeyedCall } from '../queries/calls/keyed-call.js'
import type { Sender } from '../queries/calls/sender.js'
import { hide, isOn, withColumns } from '../queries/columns.js'
import { noteWholeColumns } from '../queries/cut-fractions.js'
import { breakTies } from '../queries/ordering.js'
import {
  areSingle,
  buildCall,
  findRelationKeyShape,
  groupRowsByParent,
  listDistinctKeys,
  type ParentKeys,
  withKeyColumns,
} from '../queries/parents.js'
import { expectRows, findOneParentRows, type Pages } from '../queries/rows.js'
import { hasEmptyOr } from '../queries/where.js'
import type { Relation } from '../relations/datamodel.js'
import { computeBudget, TOO_MANY_CHILDREN } from './budget.js'
import { type FanOut, findFanOut } from './fan-out.js'
import { fillPage, type PageQuery } from './fill-pages.js'
import { fetchLargeParentPage } from './index-order.js'
import { ALL } from './page-job.js'
import { runRoute } from './run-route.js'
import { canSlice, slicePage } from './slice.js'

const DOES_NOT_ADD_UP = 'the client answers by itself, and its rows do not add up to its count'

/**
 * Several parents' rows from a client that answers by itself. All their rows are read, its `count` must agree
 * that none is missing, and pages are cut here. `given` is what it gave for the query as it stands, if it was asked.
 */
export async function fetchCheckedRows(
  sender: Sender,
  query: PageQuery,
  parents: ParentKeys[],
  given?: Fields[],
): Promise<Pages> {
  const { relation, filter } = query
  const { target, via } = relation
  const args = normalise(query.args)
  const keys = listDistinctKeys(parents)
  const shape = findRelationKeyShape(sender, relation)
  const alone = (reason: string, isLarge = false): Promise<Pages> =>
    fetchEachAlone(sender, query, parents, reason, isLarge)
  const { isMock } = sender.findAccess(target, 'findMany')
  const isPlain = !via && !isLimited(args) && areSingle(parents, keys)
  if (!canCutPages(sender, relation, args) || (isMock && !isPlain))
    return alone('the client answers by itself, and only it knows what these arguments mean')

  const unpaged = without(breakTies(target, query.args), 'take', 'skip', 'distinct')
  const wide = withColumns(sender.facts, target, unpaged, args.distinct ?? [])
  const shown = withKeyColumns(sender, relation, keys, wide.args)
  let call = buildCall(sender, relation, keys, 'findMany', shown.args, filter)
  if (filter) call = { ...call, place: await findKeptPlace(sender, call) }

  let rows: Fields[] | undefined
  if (args.take !== undefined) {
    sender.route ??= 'all-rows'
    const budget = computeBudget(args, parents.length)
    const count = await countUpTo(sender, call, relation, args, budget + 1)
    const isLarge = count !== undefined && count > budget
    findCheckedFanOut(sender, relation).scanned(isLarge)
    if (isLarge) return alone(TOO_MANY_CHILDREN, true)
    // A client that caps `take` then gives too few.
    if (count !== undefined)
      rows = await tryCall(sender, { ...call, args: { ...call.args, take: count + 1 } })
  } else if (given && isPlain && !hasEmptyOr(args.where) && !args.select && !args.omit) {
    rows = given
  } else {
    const { result } = await callWithKeys(sender, call)
    rows = expectRows(result)
  }

  const kept = rows && isMock ? keepAskedRows(shape, keys, rows) : rows
  if (!kept || !showLinks(kept, via)) return alone(DOES_NOT_ADD_UP)
  const hasRowForEachKey = isPlain && !relation.isList && kept.length === keys.length
  const isComplete = isMock || hasRowForEachKey || (await hasExactly(sender, call, kept.length))
  if (!isComplete) return alone(DOES_NOT_ADD_UP)

  noteWholeColumns(sender, target, kept)
  const hidden = [...wide.hidden, ...shown.hidden]
  const groups = groupRowsByParent(shape, parents, kept, via)
  const byParent = groups.map((all) => all && hide(slicePage(all, args), hidden))
  return { byParent: isPlain ? byParent : copyValue(byParent) }
}

/** Whether a page that is cut here from all of a parent's rows is the one that the client would give. */
function canCutPages({ facts }: Sender, { target, via }: Relation, args: QueryArguments): boolean {
  const skipsWithNoOrder = !!args.skip && !args.take && !args.orderBy?.length
  const selectsLinks = via !== undefined && isOn(args.select ?? args.include, via)
  return !args.cursor && canSlice(facts, target, args) && !skipsWithNoOrder && !selectsLinks
}

/** How many rows the call has, counting no further than `limit`. Nothing if the client will not say. */
async function countUpTo(
  sender: Sender,
  call: KeyedCall,
  { to, via }: Relation,
  args: QueryArguments,
  limit: number,
): Promise<number | undefined> {
  // Left to itself, Prisma would first sort all the rows by id.
  const byKey = via ? {} : { orderBy: to.map(({ name }) => ({ [name]: 'asc' })) }
  const counted = { ...only(args, 'where', 'cacheStrategy'), ...byKey, take: Math.min(ALL, limit) }
  const count = await tryCall(sender, { ...call, operation: 'count', args: counted })
  return typeof count === 'number' ? count : undefined
}

/** Whether each row of an implicit many-to-many relation came with a link to some parent. */
function showLinks(rows: Fields[], via: string | undefined): boolean {
  return !via || rows.every((row) => Array.isArray(row[via]) && row[via].length > 0)
}

/** A mock gives the same rows whatever it is asked. */
function keepAskedRows(shape: KeyShape, keys: Key[], rows: Fields[]): Fields[] {
  const asked = new Set(keys.map(identifyKey))
  return rows.filter((row) => {
    const id = shape.identifyRow(row)
    return id === undefined || asked.has(id)
  })
}

/** A wrapper is often made for each request, but a hook that forwards does so on its own client alone. */
export function findCheckedFanOut(sender: Sender, relation: Relation): FanOut {
  const isWrapped = sender.findAccess(relation.target, 'findMany').kind === 'wrapped'
  return findFanOut(isWrapped ? sender.facts.origin : sender.facts, relation)
}

/** A call for each parent. It breaks ties in the call itself, since no route gets to. */
export async function fetchEachAlone(
  sender: Sender,
  query: PageQuery,
  parents: ParentKeys[],
  reason: string,
  isLarge: boolean,
): Promise<Pages> {
  const { target } = query.relation
  sender.queryPerParent(reason)
  const args = breakTies(target, query.args)
  const fetchPage = (parent: ParentKeys): Promise<Fields[]> => {
    const ask = async (args: QueryArguments): Promise<Fields[]> => {
      const own = { ...query, args }
      const page = await findOneParentRows(sender, own, parent, runRoute)
      return query.fills ? fillPage(sender, own, parent, page) : page.rows
    }
    return isLarge && !query.fills ? fetchLargeParentPage(sender.facts, target, args, false, ask) : ask(args)
  }
  return { byParent: await Promise.all(parents.map(fetchPage)) }
}
