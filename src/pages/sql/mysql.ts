import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'
import { type Dialect, listParts } from './dialect.js'

const MAX_BRANCHES = 512
const MAX_PARAMETERS = 60_000

const quote = (identifier: string): string => `\`${identifier.replaceAll('`', '``')}\``
const writeCell = ({ dbName }: Column): string => `t.${quote(dbName)}`

/** A `UNION ALL` of one limited subquery per key, since MariaDB and MySQL 5.7 have no `LATERAL`. */
export const mysql: Dialect = {
  provider: 'mysql',
  nativeTypes:
    /^((Unsigned)?(Tiny|Small|Medium|Big)?Int|VarChar|Char|(Tiny|Medium|Long)?Text|DateTime|Timestamp|Decimal|Double)$/,
  sortsWhole: true,
  quote,
  writeTable: (schema, table) => (schema ? `${quote(schema)}.${quote(table)}` : quote(table)),
  placeholder: () => '?',
  like: (cell, parts) => `${cell} LIKE CONCAT(${parts.join(', ')})`,
  maxKeys: (parameters) =>
    Math.min(MAX_BRANCHES, 2 ** Math.floor(Math.log2(MAX_PARAMETERS / (parameters + 1)))),

  statement(page, bind) {
    const { keys, keyCells, columns, moreColumns, order } = page
    // A union makes text of a native enum, which sorts by its place in the type. The schema does not say which
    // columns are such, so for any that may be, the rows are sorted by the table's own. Whole rows come from it too.
    const texts = order.filter(({ column }) => column.type === 'String')
    const rejoins = moreColumns.length > 0 || texts.length > 0 || order.some(({ column }) => column.values)
    const cells = [
      ...columns.map((column, n) => `${writeCell(column)} AS c${n}`),
      ...(rejoins ? [] : order).map(({ column }, n) => `${writeCell(column)} AS o${n}`),
    ].join(', ')
    const sortCell = (column: Column, n: number): string => (rejoins ? writeCell(column) : `p.o${n}`)
    const innerOrder = writeOrder(page.innerOrder, writeCell)
    // Branches with a null key fill it up to a power of two, so that a statement cache holds only a few texts.
    const branches = Array.from({ length: 2 ** Math.ceil(Math.log2(keys.length)) }, (_, position) => {
      const key = keys[position]
      const parts = key === undefined ? [] : listParts(key)
      const matches = keyCells.map(({ cell }, n) => `${cell} = ${bind(parts[n] ?? null)}`)
      return (
        `(SELECT ${position} AS n, ${cells} FROM ${page.from} WHERE ${matches.join(' AND ')} ` +
        `AND ${page.condition(bind)}${innerOrder} LIMIT ${bind(BigInt(page.limit))})`
      )
    })
    const shown = [
      // The driver gives text with a binary collation as bytes.
      ...columns.map(({ type }, n) =>
        type === 'String' ? `CONVERT(p.c${n} USING utf8mb4) AS c${n}` : `p.c${n}`,
      ),
      ...moreColumns.map((column, n) => `${writeCell(column)} AS f${n}`),
      ...order
        .slice(0, page.shownTerms)
        .map(({ column }, n) => `CAST(${sortCell(column, n)} AS CHAR) AS v${n}`),
    ]
    // A sort looks at only so many bytes of a value, where a query for one key may read an index that has it all.
    const isCut = texts.map(({ column }) => `CHAR_LENGTH(${writeCell(column)}) * 4 >= @@max_sort_length`)
    if (isCut.length > 0) shown.push(`(${isCut.join(' OR ')}) AS cut`)
    const sameRow = page.id.map((column) => `${writeCell(column)} = p.c${columns.indexOf(column)}`)
    const join = rejoins ? ` STRAIGHT_JOIN ${page.table} AS t ON ${sameRow.join(' AND ')}` : ''
    return `SELECT p.n, ${shown.join(', ')} FROM (${branches.join(' UNION ALL ')}) AS p${join}${writeOrder(order, sortCell)}`
  },
}

function writeOrder(terms: OrderTerm[], writeCell: (column: Column, n: number) => string): string {
  const items = terms.map(({ column, descending, nulls }, n) => {
    const cell = writeCell(column, n)
    const isDefault = nulls === undefined || (nulls === 'last') === descending
    return `${isDefault ? '' : `${cell} IS ${descending ? 'NOT ' : ''}NULL, `}${cell} ${descending ? 'DESC' : 'ASC'}`
  })
  return items.length > 0 ? ` ORDER BY ${items.join(', ')}` : ''
}
