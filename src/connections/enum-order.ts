// Prisma has no `gt` for enums, so a filter must list the values that sort past a cursor. The schema does not give
// that order: a native enum sorts as its values were added, and an enum that is stored as text sorts by its collation.
import { splitKeys } from '../keys/key-filter.js'
import type { Fields, Key } from '../keys/key-shape.js'
import { only, type QueryArguments } from '../queries/arguments.js'
import { tryCall } from '../fetching/wrapped/checked-call.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import { areGroups, type BatchKeys, buildCall, listDistinctKeys } from '../queries/parents.js'
import { countKeyParameters } from '../queries/parameters.js'
import type { Column } from '../relations/datamodel.js'
import { AssocError } from '../errors.js'
import type { List } from './list.js'
import type { Provider } from '../providers.js'

type Values = NonNullable<Column['values']>

/**
 * The column with its `values` in the database's order. That order is certain only for the values in these parents'
 * rows and for the cursors' values, which are `needed`.
 */
export async function withTrueOrder(
  list: List,
  parents: BatchKeys,
  column: Column,
  values: Values,
  needed: unknown[],
): Promise<Column> {
  const known = await fetchKnownOrder(list, parents, column, needed)
  // `values` may have been read from the database earlier, and may lack a value that was added since.
  const unlisted = [...new Set([...known, ...needed])]
    .filter((value) => !values.some(({ name }) => name === value))
    .map((name) => ({ name: name as string, dbName: null }))
  const likely = listLikelyOrders([...values, ...unlisted], list.sender.facts.provider)
  const fits = (order: Values): boolean =>
    order.filter(({ name }) => known.includes(name)).every(({ name }, n) => name === known[n])
  const rank = ({ name }: Values[number]): number =>
    known.includes(name) ? known.indexOf(name) : known.length
  return { ...column, values: likely.find(fits) ?? likely[0].toSorted((a, b) => rank(a) - rank(b)) }
}

/**
 * The column's values in order, from the parents' rows. The whole table is asked instead if the parents take several
 * queries, or if none of their rows has a needed value.
 */
async function fetchKnownOrder(
  list: List,
  parents: BatchKeys,
  column: Column,
  needed: unknown[],
): Promise<unknown[]> {
  const chunks = chunkParentKeys(list, parents)
  const [first = [], ...more] = await Promise.all(chunks.map((keys) => fetchValues(list, keys, column)))
  const isEnough = more.length === 0 && needed.every((value) => first.includes(value))
  return isEnough ? first : fetchValues(list, undefined, column)
}

/**
 * A column's values in order, among the rows of these parents. If `keys` is `undefined`, among all rows of the table.
 */
async function fetchValues(list: List, keys: Key[] | undefined, { name }: Column): Promise<unknown[]> {
  const grouping = { by: [name], orderBy: [{ [name]: 'asc' }] }
  const groups = await tryCall<Fields[]>(list.sender, buildListCall(list, keys, 'groupBy', grouping))
  if (Array.isArray(groups)) return groups.map((group) => group[name]).filter((value) => value !== null)
  throw new AssocError(
    'UNSUPPORTED',
    `Cannot page by the enum ${list.relation.target.name}.${name}: the client's groupBy, which shows how it sorts, ` +
      'is missing or refuses. Allow it, or order by another column.',
  )
}

/** The parents' keys, in lists that each fit one query. */
export function chunkParentKeys({ sender, relation, args }: List, parents: BatchKeys): Key[][] {
  const keys = areGroups(parents) ? listDistinctKeys(parents.map((group) => group.keys)) : parents
  return splitKeys(keys, countKeyParameters(sender, relation, args.where), Infinity)
}

/** A call for the list's rows of these parents. If `keys` is `undefined`, the call is for all rows of the table. */
export function buildListCall(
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

/** The orders in which the database may sort an enum, the likeliest first. They place a value that no row has. */
function listLikelyOrders(values: Values, provider: Provider): [Values, ...Values[]] {
  const sortBy = (toText: (stored: string) => string): Values => {
    const toBytes = ({ name, dbName }: Values[number]): Buffer => Buffer.from(toText(dbName ?? name))
    return values.toSorted((a, b) => toBytes(a).compare(toBytes(b)))
  }
  const binary = sortBy((text) => text)
  const caseless = sortBy((text) => text.toUpperCase())
  return provider.storesEnumsAsText ? [binary, caseless] : [values, caseless, binary]
}
