import type { Failure } from '../batching/queue.js'
import { AssocError } from '../errors.js'
import { chunksOf, filterOf, keyChunksOf } from '../keys/key-filter.js'
import type { Relation } from '../relations/datamodel.js'
import { countParameters, type QueryArguments } from './arguments.js'
import type { Sender } from './calls/sender.js'
import { type KeyGroup, keysOf, type Owner, shapeOf } from './owners.js'
import { isTooManyParameters } from './prisma-errors.js'
import { keyParametersOf, type KeyQuery } from './split-keys.js'

/** A query that can be made for any set of owners. */
export interface OwnerQuery<Value> extends Pick<KeyQuery, 'parameters' | 'whyAlone'> {
  /** Nothing for an owner that must be asked for alone. */
  readonly ask: (owners: Owner[]) => Promise<(Value | undefined)[]>
}

/** Gives each owner what it would get alone. An owner's keys always travel together, however many they are. */
export async function queryByOwners<Value>(
  sender: Sender,
  query: OwnerQuery<Value>,
  groups: KeyGroup[],
): Promise<(Value | Failure)[]> {
  const owners = groups.map(({ keys }) => keys)
  const inHalves = async (): Promise<(Value | Failure)[]> => {
    const middle = owners.length >> 1
    const halves = [groups.slice(0, middle), groups.slice(middle)]
    const [first, second] = await Promise.all(halves.map((half) => queryByOwners(sender, query, half)))
    return [...first!, ...second!]
  }
  if (owners.length > 1) {
    if (query.whyAlone) sender.giveUp(query.whyAlone)
    if (query.whyAlone || chunksOf(keysOf(owners), query.parameters, sender.maxKeys).length > 1)
      return inHalves()
  }
  let values: (Value | undefined)[]
  try {
    values = await query.ask(owners)
  } catch (error) {
    if (owners.length > 1 && isTooManyParameters(error)) return inHalves()
    throw error
  }
  return Promise.all(
    owners.map(async (owner, position) => {
      if (values[position] !== undefined) return values[position]
      sender.giveUp('an extension changes the result, or a key has a look-alike')
      return (await query.ask([owner]))[0]!
    }),
  )
}

/** One owner's keys, cut into parts that each fit a query with these arguments. */
export function partsOfOwner(
  sender: Sender,
  relation: Relation,
  owner: Owner,
  args: QueryArguments,
): Owner[] {
  const parameters = keyParametersOf(sender, relation, args.where, args.cursor, args.orderBy)
  return keyChunksOf(owner, parameters, sender.maxKeys)
}

/** Past the bind limit Prisma runs a query in parts, and neither orders, pages nor counts across them. */
export function checkFitsOneQuery(
  sender: Sender,
  relation: Relation,
  owner: Owner,
  args: QueryArguments,
): void {
  if (owner.length === 1) return
  const parameters = countParameters([filterOf(shapeOf(sender, relation), owner), args.where])
  if (parameters < sender.facts.maxParameters) return
  throw new AssocError(
    'LIMIT_EXCEEDED',
    `A path reaches ${relation.target.name} under ${owner.length} keys for one parent, which is more than a query takes, ` +
      'and this client or cursor does not allow it to be split. Narrow the path with "through".',
  )
}
