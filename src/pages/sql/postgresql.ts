import type { Column } from '../../relations/datamodel.js'
import { type Dialect, doubleQuote, orderClause, partsOf } from './dialect.js'

const cellOf = ({ dbName }: Column): string => `t.${doubleQuote(dbName)}`

/** Joins the keys `LATERAL` to a limited subquery. */
export const postgresql: Dialect = {
  provider: 'postgresql',
  nativeTypes:
    /^(Integer|SmallInt|BigInt|Boolean|Text|VarChar|Char|Citext|Uuid|Timestamp|Timestamptz|Decimal|DoublePrecision)$/,
  sortsWhole: false,
  quote: doubleQuote,
  tableOf: (schema, table) => `${doubleQuote(schema ?? 'public')}.${doubleQuote(table)}`,
  placeholder: (position) => `$${position}`,
  like: (cell, parts) => `${cell}::text LIKE (${parts.join(' || ')})`,
  maxKeys: () => 10_000,

  statement(picking, bind) {
    const { keys, keyCells, columns, order } = picking
    // COALESCE gives each array the type of its column, so that keys compare as they do in findMany.
    // The inner one makes that a domain's base type, whose CHECK would otherwise refuse a key.
    const arrays = keyCells.map(({ table, column }, n) => {
      const values = keys.map((key) => String(partsOf(key)[n]))
      return `COALESCE(${bind(values)}, ARRAY[COALESCE((NULL::${table}).${doubleQuote(column.dbName)}, NULL)])`
    })
    const cells = [
      ...columns.map((column, n) => `${cellOf(column)} AS c${n}`),
      ...order.map(({ column }, n) => `${cellOf(column)} AS o${n}`),
    ]
    return (
      `SELECT k.n::int4 - 1 AS n, ${columns.map((_, n) => `p.c${n}`).join(', ')} ` +
      `FROM unnest(${arrays.join(', ')}) WITH ORDINALITY AS k(${keyCells.map((_, n) => `v${n}`).join(', ')}, n) ` +
      `CROSS JOIN LATERAL (SELECT ${cells.join(', ')} FROM ${picking.from} ` +
      `WHERE ${keyCells.map(({ cell }, n) => `${cell} = k.v${n}`).join(' AND ')} AND ${picking.condition(bind)}` +
      `${orderClause(picking.innerOrder, cellOf)} LIMIT ${bind(picking.limit)}) AS p` +
      orderClause(order, (_, n) => `p.o${n}`)
    )
  },
}
