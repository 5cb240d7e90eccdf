import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'
import {
  type Bind,
  type Dialect,
  doubleQuote,
  orderClause,
  listParts,
  type PageStatement,
} from './dialect.js'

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
    const select = indexStart
      ? `SELECT k.n::int4 - 1 AS n, ${shown} FROM ${joinLateral(page, indexStart, cells, bind)}`
      : `SELECT p.n, ${shown} FROM ${unite(page, cells, bind)}`
    const sorting = orderClause(order, (_, n) => `p.o${n}`)
    // The keys come in their order already, so that leaves only each one's few rows to sort.
    return select + (indexStart && !page.interleaves ? sorting.replace('ORDER BY', 'ORDER BY k.n,') : sorting)
  },
}

function joinLateral(page: PageStatement, indexStart: OrderTerm, cells: string, bind: Bind): string {
  const { keys, keyCells } = page
  // COALESCE gives each array the type of its column, so that keys compare as they do in findMany.
  // The inner one makes that a domain's base type, whose CHECK would otherwise refuse a key.
  const arrays = keyCells.map(({ table, column }, n) => {
    const values = keys.map((key) => String(listParts(key)[n]))
    return `COALESCE(${bind(values)}, ARRAY[COALESCE((NULL::${table}).${doubleQuote(column.dbName)}, NULL)])`
  })
  // Under ANY the key stays part of the order, which no other index then has, such as that of the id.
  const matches = keyCells.map(({ cell, column }, n) =>
    column === indexStart.column ? `${cell} = ANY (ARRAY[k.v${n}])` : `${cell} = k.v${n}`,
  )
  return (
    `unnest(${arrays.join(', ')}) WITH ORDINALITY AS k(${keyCells.map((_, n) => `v${n}`).join(', ')}, n) ` +
    `CROSS JOIN LATERAL (SELECT ${cells} FROM ${page.from} WHERE ${matches.join(' AND ')} ` +
    `AND ${page.condition(bind)}${orderClause([indexStart, ...page.innerOrder], writeCell)} ` +
    `LIMIT ${bind(page.limit)}) AS p`
  )
}

function unite(page: PageStatement, cells: string, bind: Bind): string {
  const rest = `${page.condition(bind)}${orderClause(page.innerOrder, writeCell)} LIMIT ${bind(page.limit)}`
  const branches = page.keys.map((key, position) => {
    const matches = page.keyCells.map(({ cell }, n) => `${cell} = ${bind(String(listParts(key)[n]))}`)
    return `(SELECT ${position} AS n, ${cells} FROM ${page.from} WHERE ${matches.join(' AND ')} AND ${rest})`
  })
  return `(${branches.join(' UNION ALL ')}) AS p`
}
