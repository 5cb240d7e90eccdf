import type { Key } from '../../keys/key-shape.js'
import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'

/** Makes a value a parameter, and gives its placeholder. Placeholders must be made in the order of the text. */
export type Bind = (value: unknown) => string

/**
 * What a statement finds: for each key, the first rows of `from` that match. The target's table is `t`. Its cells
 * are the key's position, the `columns`, the `moreColumns`, the `shownTerms`, and 1 if a long value was cut to sort it.
 */
export interface PageStatement {
  readonly keys: Key[]
  readonly limit: number
  readonly table: string
  readonly from: string
  /** The table and the cell of each column that a key is looked up in. */
  readonly keyCells: { readonly table: string; readonly column: Column; readonly cell: string }[]
  readonly id: readonly Column[]
  /** Those of the id, and then those of the key. */
  readonly columns: readonly Column[]
  /** What else it takes to give the rows whole. */
  readonly moreColumns: readonly Column[]
  /** Where an index has the key and then the order: its first column, in the direction that it is read in. */
  readonly indexStart: OrderTerm | undefined
  /** For an implicit many-to-many relation whose order no index has: the join table's cell for the key. */
  readonly unorderedLink: string | undefined
  /** The order that each key's rows are chosen in. */
  readonly innerOrder: OrderTerm[]
  /** The order of the statement's rows, whatever their key. */
  readonly order: OrderTerm[]
  /** Whether the rows of several keys must come in one order. If not, it may give them key by key. */
  readonly interleaves: boolean
  /** How many of the order's first values to give as text. */
  readonly shownTerms: number
  condition(bind: Bind): string
}

export interface Dialect {
  /** The native types whose values raw SQL writes as Prisma does. */
  readonly nativeTypes: RegExp
  /** Whether it sorts all of a key's rows when an index has only the start of their order. */
  readonly sortsWhole: boolean
  /** Whether its statement reads the table twice, and joins the two on the id. */
  readonly joinsOnId: boolean
  /** Whether its statement has the filter once for each key, in text that must fit in a packet. */
  readonly repeatsFilter: boolean
  /** Whether its statement sends the keys as JSON, in which a NUL ends a string. */
  readonly sendsKeysAsJson: boolean
  /** Whether its statement converts the text of an id or a key to another character set. */
  readonly convertsKeyText: boolean
  quote(identifier: string): string
  writeTable(schema: string | undefined, table: string): string
  placeholder(position: number): string
  /** A test of a cell against a pattern made of these parts. */
  like(cell: string, parts: string[]): string
  /** How many keys one statement may have, if the filter takes this many parameters. */
  maxKeys(parameters: number, hasIndex: boolean): number
  statement(page: PageStatement, bind: Bind): string
}

export function doubleQuote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`
}

/** Gives the SQL for the column of an order's term, which has this position in the order. */
export type WriteCell = (column: Column, position: number) => string

/** An `ORDER BY` in standard SQL, or nothing for no terms. */
export function writeOrderBy(terms: OrderTerm[], writeCell: WriteCell): string {
  const items = terms.map(({ column, descending, nulls }, position) => {
    const direction = descending ? 'DESC' : 'ASC'
    const placeOfNulls = nulls ? ` NULLS ${nulls.toUpperCase()}` : ''
    return `${writeCell(column, position)} ${direction}${placeOfNulls}`
  })
  return items.length > 0 ? ` ORDER BY ${items.join(', ')}` : ''
}
