import type { Key } from '../../keys/key-shape.js'
import type { OrderTerm } from '../../queries/ordering.js'
import type { Column } from '../../relations/datamodel.js'

/** Binds a value as a parameter, and returns its placeholder. Call it in the order of the placeholders in the SQL. */
export type Bind = (value: unknown) => string

/**
 * Describes a statement that finds, for each key, the first matching rows of `from`. The target's table is `t`.
 * A result row holds the key's position, the `columns`, the `moreColumns` and the `shownTerms`. A last cell of 1 says
 * that the row may have been sorted by only the start of a long value.
 */
export interface PageStatement {
  readonly keys: Key[]
  readonly limit: number
  readonly table: string
  readonly from: string
  /** Each column that a key is looked up in, with its table and its SQL expression. */
  readonly keyCells: { readonly table: string; readonly column: Column; readonly cell: string }[]
  readonly id: readonly Column[]
  /** The id's columns, and then the key's. */
  readonly columns: readonly Column[]
  /** The other columns that are needed to give the rows whole. */
  readonly moreColumns: readonly Column[]
  /** If an index has the key and then the order: the index's first column, with the direction to read it in. */
  readonly indexStart: OrderTerm | undefined
  /** If no index has the order of an implicit many-to-many relation: the SQL for the join table's parent column. */
  readonly unorderedLink: string | undefined
  /** The order that each key's rows are chosen in. */
  readonly innerOrder: OrderTerm[]
  /** The order of the statement's rows, whatever their key. */
  readonly order: OrderTerm[]
  /** Whether the rows of several keys must come in one order. If not, the statement may give them key by key. */
  readonly interleaves: boolean
  /** How many of the order's first terms the statement also selects as text, so that ties can be seen. */
  readonly shownTerms: number
  condition(bind: Bind): string
}

export interface Dialect {
  /** The native types whose values raw SQL writes as Prisma does. */
  readonly nativeTypes: RegExp
  /** Whether the database sorts all of a key's rows when an index has only the start of their order. */
  readonly sortsWhole: boolean
  /** Whether the statement reads the table twice, and joins the two reads on the id. */
  readonly joinsOnId: boolean
  /** Whether the statement repeats the filter for each key, in text that must fit in a packet. */
  readonly repeatsFilter: boolean
  /** Whether the statement sends the keys as JSON, in which a NUL ends a string. */
  readonly sendsKeysAsJson: boolean
  /** Whether the statement converts the text of an id or a key to another character set. */
  readonly convertsKeyText: boolean
  quote(identifier: string): string
  writeTable(schema: string | undefined, table: string): string
  placeholder(position: number): string
  /** A test of a cell against a pattern made of these parts. */
  like(cell: string, parts: string[]): string
  /** How many keys one statement may have, if the filter takes this many parameters. */
  maxKeys(parameters: number, hasIndex: boolean): number
  /** Over how many statements, sent side by side, this many keys are best spread. One, if this is left out. */
  countStatements?(page: Pick<PageStatement, 'indexStart' | 'unorderedLink'>, keys: number): number
  statement(page: PageStatement, bind: Bind): string
}

export function doubleQuote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`
}

/** Gives the SQL for the column of the order term at `position`. */
export type WriteCell = (column: Column, position: number) => string

/** An `ORDER BY` in standard SQL, or `''` if there are no terms. */
export function writeOrderBy(terms: OrderTerm[], writeCell: WriteCell): string {
  const items = terms.map(({ column, descending, nulls }, position) => {
    const direction = descending ? 'DESC' : 'ASC'
    const placeOfNulls = nulls ? ` NULLS ${nulls.toUpperCase()}` : ''
    return `${writeCell(column, position)} ${direction}${placeOfNulls}`
  })
  return items.length > 0 ? ` ORDER BY ${items.join(', ')}` : ''
}
