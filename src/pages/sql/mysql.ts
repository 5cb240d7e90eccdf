import { listValues } from '../../keys/key-shape.js'
import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'
import type { Bind, Dialect, PageStatement, WriteCell } from './dialect.js'

const MAX_BRANCHES = 512
const MAX_PARAMETERS = 60_000

const quote = (identifier: string): string => `\`${identifier.replaceAll('`', '``')}\``
const writeCell = ({ dbName }: Column): string => `t.${quote(dbName)}`

/** A `UNION ALL` of one limited subquery per key, since MariaDB and MySQL 5.7 have no `LATERAL`. */
export const mysql: Dialect = {
  nativeTypes:
    /^((Unsigned)?(Tiny|Small|Medium|Big)?Int|VarChar|Char|(Tiny|Medium|Long)?Text|DateTime|Timestamp|Decimal|Double)$/,
  sortsWhole: true,
  joinsOnId: true,
  repeatsFilter: true,
  sendsKeysAsJson: false,
  convertsKeyText: true,
  quote,
  writeTable: (schema, table) => (schema ? `${quote(schema)}.${quote(table)}` : quote(table)),
  placeholder: () => '?',
  like: (cell, parts) => `${cell} LIKE CONCAT(${parts.join(', ')})`,
  maxKeys: (parameters) =>
    Math.min(MAX_BRANCHES, 2 ** Math.floor(Math.log2(MAX_PARAMETERS / (parameters + 1)))),

  statement(page, bind) {
    const { columns, moreColumns, order } = page
    // A native enum sorts by its place in the type, but a union turns it into text. The schema does not say which
    // columns are native enums. So if the order may have one, the union is joined to the table again and sorted by the
    // table's columns. That join also supplies `moreColumns`.
    const mayBeEnum = ({ column }: OrderTerm): boolean => column.type === 'String' || !!column.values
    const rejoins = moreColumns.length > 0 || order.some(mayBeEnum)
    const writeSortCell: WriteCell = (column, n) => (rejoins ? writeCell(column) : `p.o${n}`)

    const union = writeUnion(page, rejoins ? [] : order, bind)
    const sameRow = page.id.map((column) => `${writeCell(column)} = p.c${columns.indexOf(column)}`)
    const join = rejoins ? ` STRAIGHT_JOIN ${page.table} AS t ON ${sameRow.join(' AND ')}` : ''
    const cells = writeResultCells(page, writeSortCell)
    return `SELECT p.n, ${cells} FROM (${union}) AS p${join}${writeOrder(order, writeSortCell)}`
  },
}

/** Selects each key's first rows, with `page.columns` and the columns of the `carried` order terms. */
function writeUnion(page: PageStatement, carried: OrderTerm[], bind: Bind): string {
  const { keys, keyCells, columns } = page
  const cells = [
    ...columns.map((column, n) => `${writeCell(column)} AS c${n}`),
    ...carried.map(({ column }, n) => `${writeCell(column)} AS o${n}`),
  ].join(', ')
  const order = writeOrder(page.innerOrder, writeCell)
  // Branches with a null key pad the union to a power of two, so that a statement cache holds only a few texts.
  const length = 2 ** Math.ceil(Math.log2(keys.length))
  const branches = Array.from({ length }, (_, position) => {
    const key = keys[position]
    const values = key === undefined ? [] : listValues(key)
    const matches = keyCells.map(({ cell }, n) => `${cell} = ${bind(values[n] ?? null)}`)
    const where = [...matches, page.condition(bind)].join(' AND ')
    const limit = bind(BigInt(page.limit))
    return `(SELECT ${position} AS n, ${cells} FROM ${page.from} WHERE ${where}${order} LIMIT ${limit})`
  })
  return branches.join(' UNION ALL ')
}

function writeResultCells(page: PageStatement, writeSortCell: WriteCell): string {
  const { columns, moreColumns, order } = page
  const shownTerms = order.slice(0, page.shownTerms)
  const cells = [
    // The driver gives text with a binary collation as bytes.
    ...columns.map(({ type }, n) =>
      type === 'String' ? `CONVERT(p.c${n} USING utf8mb4) AS c${n}` : `p.c${n}`,
    ),
    ...moreColumns.map((column, n) => `${writeCell(column)} AS f${n}`),
    ...shownTerms.map(({ column }, n) => `CAST(${writeSortCell(column, n)} AS CHAR) AS v${n}`),
  ]
  // A sort compares only `max_sort_length` bytes of a value, while a query for one key may use an index that has the
  // whole value. So rows with longer values are flagged.
  const texts = order.filter(({ column }) => column.type === 'String')
  const isCut = texts.map(({ column }) => `CHAR_LENGTH(${writeCell(column)}) * 4 >= @@max_sort_length`)
  if (isCut.length > 0) cells.push(`(${isCut.join(' OR ')}) AS cut`)
  return cells.join(', ')
}

/** MySQL has no `NULLS FIRST` or `NULLS LAST`, and sorts null as the lowest value. */
function writeOrder(terms: OrderTerm[], writeCell: WriteCell): string {
  const items: string[] = []
  for (const [n, { column, descending, nulls }] of terms.entries()) {
    const cell = writeCell(column, n)
    const movesNulls = nulls !== undefined && (nulls === 'last') !== descending
    if (movesNulls) items.push(descending ? `${cell} IS NOT NULL` : `${cell} IS NULL`)
    items.push(descending ? `${cell} DESC` : `${cell} ASC`)
  }
  return items.length > 0 ? ` ORDER BY ${items.join(', ')}` : ''
}
