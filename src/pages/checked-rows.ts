import { copyValue } from '../batching/values/copy-value.js'
import { type Fields, idOf } from '../keys/key-shape.js'
import { isLimited, normalise, only, type QueryArguments, without } from '../queries/arguments.js'
import { hasExactly, findKeptPlace, tryCall } from '../queries/calls/checked-call.js'
import { callWithKeys } from '../queries/calls/keyed-call.js'
import type { Sender } from '../queries/calls/sender.js'
import { hide, isOn, withColumns } from '../queries/columns.js'
import { tieBroken } from '../queries/ordering.js'
import {
  areSingle,
  buildCall,
  groupRowsByParent,
  listDistinctKeys,
  type ParentKeys,
  shapeOf,
  showingKeys,
} from '../queries/parents.js'
import { findRows, type Pages, expectRows } from '../queries/rows.js'
import { hasEmptyOr } from '../queries/where.js'
import type { Relation } from '../relations/datamodel.js'
import { computeBudget, TOO_MANY_CHILDREN } from './budget.js'
import { type FanOut, findFanOut } from './fan-out.js'
import { fillPages, type PageQuery } from './fill-pages.js'
import { pageOfLargeParent } from './index-order.js'
import { ALL } from './page-job.js'
import { runRoute } from './run-route.js'
import { canSlice, slicePage } from './slice.js'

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
  const { relation, args: own, filter } = query
  const { target, via } = relation
  const [args, keys, shape] = [normalise(own), listDistinctKeys(parents), shapeOf(sender, relation)]
  const alone = (reason: string, isLarge = false): Promise<Pages> =>
    eachAlone(sender, query, parents, reason, isLarge)
  const { isMock } = sender.accessTo(target, 'findMany')
  const isPlain = !via && !isLimited(args) && areSingle(parents, keys)
  if (
    args.cursor ||
    !canSlice(sender.facts, target, args) ||
    (args.skip && !args.take && !args.orderBy?.length) ||
    (isMock && !isPlain) ||
    (via && isOn(args.select ?? args.include, via))
  )
    return alone('the client answers by itself, and only it knows what these arguments mean')

  const unpaged = without(tieBroken(target, own), 'take', 'skip', 'distinct')
  const wide = withColumns(sender.facts, target, unpaged, args.distinct ?? [])
  const shown = showingKeys(sender, relation, keys, wide.args)
  let call = buildCall(sender, relation, keys, 'findMany', shown.args, filter)
  if (filter) call = { ...call, place: await findKeptPlace(sender, call) }

  let rows: Fields[] | undefined
  if (args.take !== undefined) {
    sender.route ??= 'all-rows'
    const budget = computeBudget(args, parents.length)
    // It stops past the budget. Left to itself, Prisma would first sort all the rows by id.
    const byKey = via ? {} : { orderBy: relation.to.map(({ name }) => ({ [name]: 'asc' })) }
    const counted = { ...only(args, 'where', 'cacheStrategy'), ...byKey, take: Math.min(ALL, budget + 1) }
    const count = await tryCall(sender, { ...call, operation: 'count', args: counted })
    const isLarge = typeof count === 'number' && count > budget
    findCheckedFanOut(sender, relation).scanned(isLarge)
    if (isLarge) return alone(TOO_MANY_CHILDREN, true)
    // A client that caps `take` then gives too few.
    if (typeof count === 'number')
      rows = await tryCall(sender, { ...call, args: { ...call.args, take: count + 1 } })
  } else
    rows =
      (isPlain && !hasEmptyOr(args.where) && !args.select && !args.omit && given) ||
      expectRows((await callWithKeys(sender, call)).result)

  const asked = new Set(keys.map(idOf))
  // A mock gives the same rows whatever it is asked.
  const kept = rows?.filter((row) => !isMock || asked.has(shape.idOfRow(row) ?? idOf(keys[0]!)))
  const isLinked = (row: Fields): boolean => !via || (Array.isArray(row[via]) && row[via].length > 0)
  const isTrusted = isMock || (isPlain && !relation.isList && kept?.length === keys.length)
  if (!kept?.every(isLinked) || !(isTrusted || (await hasExactly(sender, call, kept.length))))
    return alone('the client answers by itself, and its rows do not add up to its count')
  const hidden = [...wide.hidden, ...shown.hidden]
  const byParent = groupRowsByParent(shape, parents, kept, via).map(
    (all) => all && hide(slicePage(all, args), hidden),
  )
  return { byParent: isPlain ? byParent : copyValue(byParent) }
}

/** A wrapper is often made for each request, but a hook that forwards does so on its own client alone. */
export function findCheckedFanOut(sender: Sender, relation: Relation): FanOut {
  const isWrapped = sender.accessTo(relation.target, 'findMany').kind === 'wrapped'
  return findFanOut(isWrapped ? sender.facts.origin : sender.facts, relation)
}

/** A call for each parent. It breaks ties in the call itself, since no route gets to. */
export async function eachAlone(
  sender: Sender,
  query: PageQuery,
  parents: ParentKeys[],
  reason: string,
  isLarge: boolean,
): Promise<Pages> {
  const { target } = query.relation
  sender.queryPerParent(reason)
  const args = tieBroken(target, query.args)
  const pageOfOne = (parent: ParentKeys): Promise<Fields[]> => {
    const ask = async (args: QueryArguments): Promise<Fields[]> => {
      const own = { ...query, args }
      const pages = (await findRows(sender, own, [parent], runRoute)) as Pages
      return (query.fills ? await fillPages(sender, own, [parent], pages) : pages.byParent)[0]!
    }
    return isLarge && !query.fills ? pageOfLargeParent(sender.facts, target, args, false, ask) : ask(args)
  }
  return { byParent: await Promise.all(parents.map(pageOfOne)) }
}
