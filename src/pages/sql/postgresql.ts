import { listValues } from '../../keys/key-shape.js'
import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'
import { type Bind, type Dialect, doubleQuote, type PageStatement, writeOrderBy } from './dialect.js'

/** The time to plan a union grows faster than its length. */
const MAX_BRANCHES = 250
const MAX_LATERAL_KEYS = 10_000

const writeCell = ({ dbName }: Column): string => `t.${doubleQuote(dbName)}`

/**
 * `LATERAL` is planned once, for a key that the planner does not see. With skewed data that plan may walk the whole
 * table for each key, so it is used only where an index has the key and the order. A union is planned for each key.
 */
export const postgresql: Dialect = {
  provider: 'postgresql',
  nativeTypes:
    /^(Integer|SmallInt|BigInt|Boolean|Text|VarChar|Char|Citext|Uuid|Timestamp|Timestamptz|Decimal|DoublePrecision)$/,
  sortsWhole: false,
  joinsOnId: false,
  quote: doubleQuote,
  writeTable: (schema, table) => `${doubleQuote(schema ?? 'public')}.${doubleQuote(table)}`,
  placeholder: (position) => `$${position}`,
  like: (cell, parts) => `${cell}::text LIKE (${parts.join(' || ')})`,
  maxKeys: (_, hasIndex) => (hasIndex ? MAX_LATERAL_KEYS : MAX_BRANCHES),

  statement(page, bind) {
    const { order, indexStart } = page
    const given = [...page.columns, ...page.moreColumns]
    const cells = [
      ...given.map((column, n) => `${writeCell(column)} AS c${n}`),
      ...order.map(({ column }, n) => `${writeCell(column)} AS o${n}`),
    ].join(', ')
    const shown = given.map((_, n) => `p.c${n}`).join(', ')
    const rows = indexStart ? writeLateralJoin(page, indexStart, cells, bind) : writeUnion(page, cells, bind)
    const sorting = writeOrderBy(order, (_, n) => `p.o${n}`)
    // Unless keys share an order, only each key's few rows are compared by their values.
    const byKey = page.interleaves ? sorting : sorting.replace('ORDER BY', 'ORDER BY p.n,')
    return `SELECT p.n, ${shown} FROM (${costAsOneKey(rows, page.keys.length)}) AS p${byKey}`
  },
}

/**
 * PostgreSQL compiles a statement whose cost passes `jit_above_cost`, which for a long union takes seconds. The cost is
 * the sum over all keys, though none alone would be compiled. A limit that the planner cannot read takes the cost
 * down to a tenth, and a null limit cuts nothing off, so there is one for each digit in the number of keys.
 */
function costAsOneKey(rows: string, keys: number): string {
  let sql = rows
  for (let share = keys; share >= 1; share /= 10)
    sql = `SELECT * FROM (${sql}) AS p LIMIT (SELECT NULL::bigint)`
  return sql
}

function writeLateralJoin(page: PageStatement, indexStart: OrderTerm, cells: string, bind: Bind): string {
  const { keys, keyCells } = page
  // COALESCE gives each array the type of its column, so that keys compare as they do in findMany.
  // The inner one makes that a domain's base type, whose CHECK would otherwise refuse a key.
  const arrays = keyCells.map(({ table, column }, n) => {
    const values = keys.map((key) => String(listValues(key)[n]))
    return `COALESCE(${bind(values)}, ARRAY[COALESCE((NULL::${table}).${doubleQuote(column.dbName)}, NULL)])`
  })
  // Under ANY the key stays part of the order, which no other index then has, such as that of the id.
  const matches = keyCells.map(({ cell, column }, n) =>
    column === indexStart.column ? `${cell} = ANY (ARRAY[k.v${n}])` : `${cell} = k.v${n}`,
  )
  const names = keyCells.map((_, n) => `v${n}`)
  const keyTable = `unnest(${arrays.join(', ')}) WITH ORDINALITY AS k(${names.join(', ')}, n)`
  const where = [...matches, page.condition(bind)].join(' AND ')
  const order = writeOrderBy([indexStart, ...page.innerOrder], writeCell)
  const firstRows = `SELECT ${cells} FROM ${page.from} WHERE ${where}${order} LIMIT ${bind(page.limit)}`
  return `SELECT k.n::int4 - 1 AS n, p.* FROM ${keyTable} CROSS JOIN LATERAL (${firstRows}) AS p`
}

function writeUnion(page: PageStatement, cells: string, bind: Bind): string {
  const rest = `${page.condition(bind)}${writeOrderBy(page.innerOrder, writeCell)} LIMIT ${bind(page.limit)}`
  const branches = page.keys.map((key, position) => {
    const matches = page.keyCells.map(({ cell }, n) => `${cell} = ${bind(String(listValues(key)[n]))}`)
    return `(SELECT ${position} AS n, ${cells} FROM ${page.from} WHERE ${matches.join(' AND ')} AND ${rest})`
  })
  // A union also costs what its first branch does before its first row, which no limit takes down.
  const free = `(SELECT 0 AS n, ${cells} FROM ${page.table} AS t LIMIT 0)`
  return [free, ...branches].join(' UNION ALL ')
}
