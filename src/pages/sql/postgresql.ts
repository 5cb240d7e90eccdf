import { listValues } from '../../keys/key-shape.js'
import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'
import { type Bind, type Dialect, doubleQuote, type PageStatement, writeOrderBy } from './dialect.js'

/** The time to plan a union grows faster than its length. */
const MAX_BRANCHES = 250
const MAX_LATERAL_KEYS = 10_000
/** A union runs on one core, where a query per parent would use several. So a long one is split into a few. */
const MAX_UNIONS = 4
const MIN_BRANCHES = 10

const writeCell = ({ dbName }: Column): string => `t.${doubleQuote(dbName)}`

/**
 * `LATERAL` is planned once, for a key that the planner does not see. With skewed data that plan may walk the whole
 * table for each key, so `LATERAL` is used only where an index has the key and the order. A union is planned per key.
 */
export const postgresql: Dialect = {
  nativeTypes:
    /^(Integer|SmallInt|BigInt|Boolean|Text|VarChar|Char|Citext|Uuid|Timestamp|Timestamptz|Decimal|DoublePrecision)$/,
  sortsWhole: false,
  joinsOnId: false,
  repeatsFilter: false,
  sendsKeysAsJson: false,
  convertsKeyText: false,
  quote: doubleQuote,
  writeTable: (schema, table) => `${doubleQuote(schema ?? 'public')}.${doubleQuote(table)}`,
  placeholder: (position) => `$${position}`,
  like: (cell, parts) => `${cell}::text LIKE (${parts.join(' || ')})`,
  maxKeys: (_, hasIndex) => (hasIndex ? MAX_LATERAL_KEYS : MAX_BRANCHES),
  countStatements: ({ indexStart, unorderedLink }, keys) =>
    indexStart || unorderedLink ? 1 : Math.min(MAX_UNIONS, Math.floor(keys / MIN_BRANCHES) || 1),

  statement(page, bind) {
    const { order } = page
    const given = [...page.columns, ...page.moreColumns]
    // Each column is selected once, since wider rows take longer to sort.
    const selected = [...new Set([...given, ...order.map(({ column }) => column)])]
    const cells = selected.map((column, n) => `${writeCell(column)} AS c${n}`).join(', ')
    const writeSelected = (column: Column): string => `p.c${selected.indexOf(column)}`
    const shown = given.map(writeSelected).join(', ')
    const rows = writeRows(page, cells, bind)
    const sorting = writeOrderBy(order, writeSelected)
    // Unless the keys' rows must interleave, sorting by key first means that only each key's few rows are compared.
    const byKey = page.interleaves ? sorting : sorting.replace('ORDER BY', 'ORDER BY p.n,')
    return `SELECT p.n, ${shown} FROM (${costAsOneKey(rows, page.keys.length)}) AS p${byKey}`
  },
}

/**
 * PostgreSQL compiles a statement whose cost passes `jit_above_cost`, which takes seconds for a long union. The cost is
 * the sum over all keys, though no key's query alone would be compiled. A limit that the planner cannot read cuts the
 * cost to a tenth, and a null limit drops no rows. So one such limit is added per digit of the key count, plus a spare.
 */
function costAsOneKey(rows: string, keys: number): string {
  let sql = rows
  for (let share = keys; share >= 0.1; share /= 10)
    sql = `SELECT * FROM (${sql}) AS p LIMIT (SELECT NULL::bigint)`
  return sql
}

function writeRows(page: PageStatement, cells: string, bind: Bind): string {
  const { indexStart, unorderedLink } = page
  if (indexStart) return writeLateralJoin(page, indexStart, cells, bind)
  const branches = unorderedLink
    ? [writeRanking(page, unorderedLink, cells, bind)]
    : listBranches(page, cells, bind)
  // A limit does not lower the cost of the first row. A union takes that cost from its first branch, so ours is empty.
  const free = `SELECT 0 AS n, ${cells} FROM ${page.table} AS t LIMIT 0`
  return [free, ...branches].map((branch) => `(${branch})`).join(' UNION ALL ')
}

/** One SQL array for each key column, with all keys' values in that column. */
function listKeyArrays({ keys, keyCells }: PageStatement, bind: Bind): string[] {
  // COALESCE gives each array the type of its column, so that keys compare as they do in findMany.
  // The inner COALESCE turns a domain into its base type, since the domain's CHECK might refuse a key.
  return keyCells.map(({ table, column }, n) => {
    const values = keys.map((key) => String(listValues(key)[n]))
    return `COALESCE(${bind(values)}, ARRAY[COALESCE((NULL::${table}).${doubleQuote(column.dbName)}, NULL)])`
  })
}

function writeKeyTable(arrays: string[]): string {
  const names = arrays.map((_, n) => `v${n}`)
  return `unnest(${arrays.join(', ')}) WITH ORDINALITY AS k(${names.join(', ')}, n)`
}

function writeLateralJoin(page: PageStatement, indexStart: OrderTerm, cells: string, bind: Bind): string {
  const keyTable = writeKeyTable(listKeyArrays(page, bind))
  // With `= ANY`, the planner keeps the key column in the order, so it cannot choose another index, such as the id's.
  const matches = page.keyCells.map(({ cell, column }, n) =>
    column === indexStart.column ? `${cell} = ANY (ARRAY[k.v${n}])` : `${cell} = k.v${n}`,
  )
  const where = [...matches, page.condition(bind)].join(' AND ')
  const order = writeOrderBy([indexStart, ...page.innerOrder], writeCell)
  const firstRows = `SELECT ${cells} FROM ${page.from} WHERE ${where}${order} LIMIT ${bind(page.limit)}`
  return `SELECT k.n::int4 - 1 AS n, p.* FROM ${keyTable} CROSS JOIN LATERAL (${firstRows}) AS p`
}

/**
 * With no index on the order, each key's query would read all of the key's links, and might scan the whole table to
 * join them. So the links of all keys are joined once. Only ids are sorted, and the first rows are then read whole.
 */
function writeRanking(page: PageStatement, link: string, cells: string, bind: Bind): string {
  const arrays = listKeyArrays(page, bind)
  const id = page.id.map(writeCell).join(', ')
  const matches = page.keyCells.map(({ cell }, n) => `${cell} = k.v${n}`)
  // The `= ANY` filter is redundant, but lets the planner estimate how many links these particular keys have.
  const where = [...matches, `${link} = ANY (${arrays[0]})`, page.condition(bind)].join(' AND ')
  const place = `row_number() OVER (PARTITION BY k.n${writeOrderBy(page.innerOrder, writeCell)})`
  const ranked = `SELECT k.n, ${id} AS id, ${place} AS place FROM ${writeKeyTable(arrays)}, ${page.from} WHERE ${where}`
  const row = `SELECT ${cells} FROM ${page.table} AS t WHERE ${id} = r.id LIMIT 1`
  return `SELECT r.n::int4 - 1 AS n, p.* FROM (${ranked}) AS r CROSS JOIN LATERAL (${row}) AS p WHERE r.place <= ${bind(page.limit)}`
}

function listBranches(page: PageStatement, cells: string, bind: Bind): string[] {
  const rest = `${page.condition(bind)}${writeOrderBy(page.innerOrder, writeCell)} LIMIT ${bind(page.limit)}`
  return page.keys.map((key, position) => {
    const matches = page.keyCells.map(({ cell }, n) => `${cell} = ${bind(String(listValues(key)[n]))}`)
    return `SELECT ${position} AS n, ${cells} FROM ${page.from} WHERE ${matches.join(' AND ')} AND ${rest}`
  })
}
