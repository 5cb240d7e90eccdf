// The schema does not say how an enum sorts. A native one sorts as its values were added, and one that is stored
// as text sorts by its collation. Prisma has no `gt` for enums, so a cursor needs the order itself.
import { splitKeys } from '../keys/key-filter.js'
import type { Fields, Key } from '../keys/key-shape.js'
import { only, type QueryArguments } from '../queries/arguments.js'
import { tryCall } from '../queries/calls/checked-call.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import { areGroups, buildCall, listDistinctKeys, type BatchKeys } from '../queries/parents.js'
import { countKeyParameters } from '../queries/parameters.js'
import type { Column } from '../relations/datamodel.js'
import { AssocError } from '../errors.js'
import type { List } from './bounds.js'

type Values = NonNullable<Column['values']>

/** The column with its values in the database's order, as far as these parents' rows and the `needed` values go. */
export async function withTrueOrder(
  list: List,
  parents: BatchKeys,
  column: Column,
  needed: unknown[],
): Promise<Column> {
  const { sender, relation } = list
  const grouping = { by: [column.name], orderBy: [{ [column.name]: 'asc' }] }
  const ask = async (chunk: Key[] | undefined): Promise<unknown[]> => {
    const groups = await tryCall<Fields[]>(sender, callAmong(list, chunk, 'groupBy', grouping))
    if (Array.isArray(groups))
      return groups.map((group) => group[column.name]).filter((value) => value !== null)
    throw new AssocError(
      'UNSUPPORTED',
      `Cannot page by the enum ${relation.target.name}.${column.name}: the client's groupBy, which shows how it sorts, ` +
        'is missing or refuses. Allow it, or order by another column.',
    )
  }
  const seen = await Promise.all(chunksOfParents(list, parents).map(ask))
  // One list holds the order of all that matters, unless there are several, or the cursor's value has gone from it.
  if (seen.length > 1 || needed.some((value) => !seen[0]!.includes(value))) seen.unshift(await ask(undefined))

  const known = seen[0]!
  const fits = (values: Values): boolean =>
    values.filter(({ name }) => known.includes(name)).every(({ name }, n) => name === known[n])
  // A list that was read from the database may have changed since.
  const unlisted = [...new Set([...known, ...needed])]
    .filter((value) => !column.values!.some(({ name }) => name === value))
    .map((name) => ({ name: name as string, dbName: null }))
  const likely = listLikelyOrders([...column.values!, ...unlisted], sender.facts.provider)
  const rankOf = ({ name }: Values[number]): number =>
    known.includes(name) ? known.indexOf(name) : known.length
  return { ...column, values: likely.find(fits) ?? likely[0]!.toSorted((a, b) => rankOf(a) - rankOf(b)) }
}

/** The parents' keys, in lists that each fit one query. */
export function chunksOfParents({ sender, relation, args }: List, parents: BatchKeys): Key[][] {
  const keys = areGroups(parents) ? listDistinctKeys(parents.map((group) => group.keys)) : parents
  return splitKeys(keys, countKeyParameters(sender, relation, args.where), Infinity)
}

/** A call for the list's rows under these keys, or with no keys for the rows of the whole table. */
export function callAmong(
  { sender, relation, args }: List,
  keys: Key[] | undefined,
  operation: KeyedCall['operation'],
  wanted: QueryArguments,
  filter?: Fields,
): KeyedCall {
  return keys
    ? buildCall(sender, relation, keys, operation, { ...only(args, 'where'), ...wanted }, filter)
    : { ...buildCall(sender, relation, [], operation, wanted), filters: [filter ?? {}] }
}

/** These place a value that no row has. */
function listLikelyOrders(values: Values, provider: string): Values[] {
  const by = (toText: (stored: string) => string): Values =>
    values.toSorted((a, b) =>
      Buffer.from(toText(a.dbName ?? a.name)).compare(Buffer.from(toText(b.dbName ?? b.name))),
    )
  const [binary, caseless] = [by((text) => text), by((text) => text.toUpperCase())]
  return provider === 'sqlite' ? [binary, caseless] : [values, caseless, binary]
}
