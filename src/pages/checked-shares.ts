import { copyValue } from '../batching/values/copy-value.js'
import { type Fields, idOf } from '../keys/key-shape.js'
import { isLimited, isPaged, normalise, only, without } from '../queries/arguments.js'
import { hasExactly, keptPlaceFor, tryCall } from '../queries/calls/checked-call.js'
import { callWithKeys } from '../queries/calls/keyed-call.js'
import type { Sender } from '../queries/calls/sender.js'
import { hide, isOn, withColumns } from '../queries/columns.js'
import { withTieBreak } from '../queries/ordering.js'
import { areSingle, callFor, deal, keysOf, type Owner, shapeOf, showingKeys } from '../queries/owners.js'
import { type Pages, type RowQuery, rowsIn } from '../queries/rows.js'
import { hasEmptyOr } from '../queries/where.js'
import { budgetOf } from './budget.js'
import { pageOf } from './slice.js'

/**
 * Several owners' rows from a client that answers by itself. All their rows are read, its `count` must agree
 * that none is missing, and pages are cut here. `given` is what it gave for the query as it stands, if it was asked.
 */
export async function checkedShares(
  sender: Sender,
  { relation, args: own, filter }: RowQuery,
  owners: Owner[],
  given?: Fields[],
): Promise<Pages> {
  const { target, via } = relation
  const [args, keys, shape] = [normalise(own), keysOf(owners), shapeOf(sender, relation)]
  const alone = (reason: string): Pages => (sender.giveUp(reason), { shares: owners.map(() => undefined) })
  const { isMock } = sender.accessTo(target, 'findMany')
  const isPlain = !via && !isLimited(args) && areSingle(owners, keys)
  if (
    args.cursor ||
    (args.skip && !args.take && !args.orderBy?.length) ||
    (isMock && !isPlain) ||
    (via && isOn(args.select ?? args.include, via))
  )
    return alone('the client answers by itself, and only it knows what these arguments mean')

  const order = isPaged(args) && args.orderBy?.length ? { orderBy: withTieBreak(target, args.orderBy) } : {}
  const unpaged = { ...without(own, 'take', 'skip', 'distinct'), ...order }
  const wide = withColumns(sender.facts, target, unpaged, args.distinct ?? [])
  const shown = showingKeys(sender, relation, keys, wide.args)
  let call = callFor(sender, relation, keys, 'findMany', shown.args, filter)
  if (filter) call = { ...call, place: await keptPlaceFor(sender, call) }

  let rows: Fields[] | undefined
  if (args.take !== undefined) {
    sender.route ??= 'all-rows'
    const count = await tryCall(sender, {
      ...call,
      operation: 'count',
      args: only(args, 'where', 'cacheStrategy'),
    })
    if (typeof count === 'number' && count > budgetOf(args, owners.length))
      return alone('the parents have more children than a scan may read')
    // A client that caps `take` then gives too few.
    if (typeof count === 'number')
      rows = await tryCall(sender, { ...call, args: { ...call.args, take: count + 1 } })
  } else
    rows =
      (isPlain && !hasEmptyOr(args.where) && !args.select && !args.omit && given) ||
      rowsIn((await callWithKeys(sender, call)).result)

  const asked = new Set(keys.map(idOf))
  // A mock gives the same rows whatever it is asked.
  const kept = rows?.filter((row) => !isMock || asked.has(shape.idOfRow(row) ?? idOf(keys[0]!)))
  const isLinked = (row: Fields): boolean => !via || (Array.isArray(row[via]) && row[via].length > 0)
  const isTrusted = isMock || (isPlain && !relation.isList && kept?.length === keys.length)
  if (!kept?.every(isLinked) || !(isTrusted || (await hasExactly(sender, call, kept.length))))
    return alone('the client answers by itself, and its rows do not add up to its count')
  const hidden = [...wide.hidden, ...shown.hidden]
  const shares = deal(shape, owners, kept, via).map((share) => share && hide(pageOf(share, args), hidden))
  return { shares: isPlain ? shares : copyValue(shares) }
}
