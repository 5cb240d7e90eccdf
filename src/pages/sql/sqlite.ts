import type { Key } from '../../keys/key-shape.js'
import type { Column } from '../../relations/datamodel.js'
import { type Dialect, doubleQuote, writeOrderBy } from './dialect.js'

const inner = ({ dbName }: Column): string => `t.${doubleQuote(dbName)}`
const outer = ({ dbName }: Column): string => `o.${doubleQuote(dbName)}`

/** Joins the keys, sent as one JSON list, to the rows whose ids a correlated subquery gives. */
export const sqlite: Dialect = {
  nativeTypes: /^$/,
  sortsWhole: false,
  joinsOnId: true,
  repeatsFilter: false,
  sendsKeysAsJson: true,
  convertsKeyText: false,
  quote: doubleQuote,
  writeTable: (_, table) => `main.${doubleQuote(table)}`,
  placeholder: () => '?',
  like: (cell, parts) => `${cell} LIKE (${parts.join(' || ')})`,
  maxKeys: () => 10_000,

  statement(page, bind) {
    const { keys, keyCells, id } = page
    const matches = keyCells.map(
      ({ cell }, n) => `${cell} = ${keyCells.length > 1 ? `json_extract(k.value, '$[${n}]')` : 'k.value'}`,
    )
    // The unary plus hides the column's declared type. In a Boolean column, Prisma would read any text as false.
    const cells = [...page.columns, ...page.moreColumns].map(
      (column, n) => `${column.type === 'Boolean' ? '+' : ''}${outer(column)} AS c${n}`,
    )
    // CROSS JOIN keeps the keys as the outer loop.
    const from = `json_each(${bind(toJson(keys))}) AS k CROSS JOIN ${page.table} AS o`
    const where = [...matches, page.condition(bind)].join(' AND ')
    const innerOrder = writeOrderBy(page.innerOrder, inner)
    const limit = bind(BigInt(page.limit))
    const firstIds = `SELECT ${id.map(inner).join(', ')} FROM ${page.from} WHERE ${where}${innerOrder} LIMIT ${limit}`
    const isInPage = `(${id.map(outer).join(', ')}) IN (${firstIds})`
    return `SELECT k.key AS n, ${cells.join(', ')} FROM ${from} WHERE ${isInPage}${writeOrderBy(page.order, outer)}`
  },
}

function toJson(value: Key | Key[]): string {
  if (Array.isArray(value)) return `[${value.map(toJson).join()}]`
  return typeof value === 'string' ? JSON.stringify(value) : String(value)
}
