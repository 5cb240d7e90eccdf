import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'
import { type Dialect, partsOf } from './dialect.js'

const MAX_BRANCHES = 500
const MAX_PARAMETERS = 60_000

const quote = (identifier: string): string => `\`${identifier.replaceAll('`', '``')}\``
const cellOf = ({ dbName }: Column): string => `t.${quote(dbName)}`

/** A `UNION ALL` of one limited subquery per key, since MariaDB and MySQL 5.7 have no `LATERAL`. */
export const mysql: Dialect = {
  provider: 'mysql',
  nativeTypes:
    /^((Unsigned)?(Tiny|Small|Medium|Big)?Int|VarChar|Char|(Tiny|Medium|Long)?Text|DateTime|Timestamp|Decimal|Double)$/,
  sortsWhole: true,
  quote,
  tableOf: (_, table) => quote(table),
  placeholder: () => '?',
  like: (cell, parts) => `${cell} LIKE CONCAT(${parts.join(', ')})`,
  maxKeys: (parameters) => Math.min(MAX_BRANCHES, Math.floor(MAX_PARAMETERS / (parameters + 1))),

  statement(picking, bind) {
    const { keys, keyCells, columns, order } = picking
    const cells = [
      ...columns.map((column, n) => `${cellOf(column)} AS c${n}`),
      // A union makes text of an enum, which sorts by its place in the type.
      ...order.map(({ column }, n) => `${cellOf(column)}${column.values ? ' + 0' : ''} AS o${n}`),
    ].join(', ')
    const innerOrder = orderOf(picking.innerOrder, cellOf)
    const branches = keys.map((key, position) => {
      const matches = partsOf(key).map((part, n) => `${keyCells[n]!.cell} = ${bind(part)}`)
      return (
        `(SELECT ${position} AS n, ${cells} FROM ${picking.from} WHERE ${matches.join(' AND ')} ` +
        `AND ${picking.condition(bind)}${innerOrder} LIMIT ${bind(BigInt(picking.limit))})`
      )
    })
    const shown = [
      // The driver gives text with a binary collation as bytes.
      ...columns.map(({ type }, n) =>
        type === 'String' ? `CONVERT(c${n} USING utf8mb4) AS c${n}` : `c${n}`,
      ),
      ...order.slice(0, picking.shownTerms).map((_, n) => `CAST(o${n} AS CHAR) AS v${n}`),
    ]
    return `SELECT n, ${shown.join(', ')} FROM (${branches.join(' UNION ALL ')}) AS p${orderOf(order, (_, n) => `o${n}`)}`
  },
}

function orderOf(terms: OrderTerm[], nameOf: (column: Column, n: number) => string): string {
  const items = terms.map(({ column, descending, nulls }, n) => {
    const cell = nameOf(column, n)
    const isDefault = nulls === undefined || (nulls === 'last') === descending
    return `${isDefault ? '' : `${cell} IS ${descending ? 'NOT ' : ''}NULL, `}${cell} ${descending ? 'DESC' : 'ASC'}`
  })
  return items.length > 0 ? ` ORDER BY ${items.join(', ')}` : ''
}
