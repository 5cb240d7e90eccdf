// MySQL sorts an ENUM or a SET by its list of values, but compares it as text. A schema may call such a column a
// String, and a filter for the rows past a cursor would then cut the order in the wrong place.
import { getOrCreate } from '../get-or-create.js'
import type { Fields, Key } from '../keys/key-shape.js'
import { fetchResult } from '../fetching/fetch.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import { keepOwnColumns, withColumns } from '../queries/columns.js'
import { withTieBreak } from '../queries/ordering.js'
import type { BatchKeys } from '../queries/parents.js'
import { unlessRefused } from '../queries/prisma-errors.js'
import { expectRows } from '../fetching/final-rows.js'
import type { Column, Model } from '../relations/datamodel.js'
import type { List } from './list.js'
import { buildListCall, chunkParentKeys } from './enum-order.js'

const LISTED_COLUMNS =
  'SELECT CONVERT(COLUMN_NAME USING utf8mb4) AS name, CONVERT(COLUMN_TYPE USING utf8mb4) AS type ' +
  "FROM information_schema.COLUMNS WHERE DATA_TYPE IN ('enum', 'set') AND TABLE_NAME = ? AND TABLE_SCHEMA = "

/** By database and model, the names and types of the ENUM and SET columns. */
const known = new WeakMap<object, Map<string, Fields[]>>()

/**
 * The column with enum `values`, if it is a String that is stored as an ENUM or a SET. `needed` are the cursors'
 * values in the column.
 */
export async function findStoredColumn(
  list: List,
  parents: BatchKeys,
  column: Column,
  needed: unknown[],
): Promise<Column> {
  const { sender, relation } = list
  const model = relation.target
  const { provider, origin } = sender.facts
  if (!provider.comparesEnumsAsText || column.type !== 'String') return column
  const models = getOrCreate(known, origin, () => new Map())
  const listed =
    models.get(model.name) ?? (await sender.once(`enums of ${model.name}`, () => ask(sender, model)))
  if (!listed) {
    const chunks = chunkParentKeys(list, parents)
    const keys = chunks.length === 1 ? chunks[0] : undefined
    const asText = await Promise.all(needed.map((value) => sortsAsText(list, keys, column, value)))
    return asText.every(Boolean) ? column : { ...column, values: [] }
  }
  models.set(model.name, listed)
  const stored = listed.find(({ name }) => String(name).toLowerCase() === column.dbName.toLowerCase())
  if (!stored) return column
  const quoted = String(stored.type).matchAll(/'((?:[^']|'')*)'/g)
  return {
    ...column,
    values: [...quoted].map(([, text = '']) => ({ name: text.replaceAll("''", "'"), dbName: null })),
  }
}

/** The model's ENUM and SET columns. Returns `undefined` if a wrapper lacks raw SQL or refuses it. */
async function ask(sender: ClientSender, model: Model): Promise<Fields[] | undefined> {
  const access = sender.findRawAccess(model)
  const rows = await unlessRefused(async () => {
    const schema = model.schema ?? (await access.tableSchema())?.name
    return sender.send(() =>
      schema
        ? access.raw(`${LISTED_COLUMNS}?`, [model.table, schema])
        : access.raw(`${LISTED_COLUMNS}DATABASE()`, [model.table]),
    )
  })
  return Array.isArray(rows) ? (rows as Fields[]) : undefined
}

/**
 * Whether `value` sorts ahead of every value that compares as greater, and behind every value that compares as less.
 * The rows of these parents settle that if one of them has the value. Otherwise the whole table is asked.
 */
async function sortsAsText(
  list: List,
  keys: Key[] | undefined,
  column: Column,
  value: unknown,
): Promise<boolean> {
  const { sender, relation, args } = list
  const { name } = column
  const own = keepOwnColumns(relation.target, args)
  const columns = withColumns(sender.facts, relation.target, own, [name]).args
  const fetchFirst = async (test: string, sort: string): Promise<unknown> => {
    const wanted = { ...columns, orderBy: withTieBreak(relation.target, [{ [name]: sort }]), take: 1 }
    const call = buildListCall(list, keys, 'findMany', wanted, { [name]: { [test]: value } })
    const result = await fetchResult(sender, call, () => true)
    return expectRows(result)[0]?.[name]
  }
  const same = await fetchFirst('equals', 'asc')
  if (same === undefined) return !keys || sortsAsText(list, undefined, column, value)
  const edges = await Promise.all([fetchFirst('gte', 'asc'), fetchFirst('lte', 'desc')])
  return edges.every((edge) => edge === same)
}
