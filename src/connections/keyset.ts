import { findCodec, type Scalar } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import type { OrderTerm } from '../queries/ordering.js'
import type { Provider } from '../providers.js'

/** One column of an `orderBy`, with a cursor's value in that column. */
export interface CursorTerm extends OrderTerm {
  readonly value: Scalar | null
  /** Set if the stored value may be more exact than `value`. A time then stands for its whole millisecond. */
  readonly isRounded?: boolean
}

/** Filters for the rows on either side of a position in an order. The row at the position need not exist. */
export interface Sides {
  /** The rows after the position, or before the position when paging backwards. */
  readonly beyond: Fields
  /** All other rows, including a row at the position itself. */
  readonly behind: Fields
  /**
   * `beyond` split into the nulls and the values of the first column, the nearer part first. Set if that column is
   * optional, since no single range of an index then holds all of `beyond`.
   */
  readonly parts?: Fields[] | undefined
}

/** `noRow` is the filter to give where no row can lie beyond the position. */
export function buildSides(
  terms: CursorTerm[],
  backwards: boolean,
  provider: Provider,
  noRow: Fields,
): Sides {
  const same = terms.map((term) => buildEqualFilter(term, provider))
  const listBranches = (reversed: boolean): Fields[] =>
    terms.flatMap((term, n) =>
      listPastFilters(term, reversed, provider).map((past) => ({ AND: [...same.slice(0, n), past] })),
    )
  const behind = { OR: [...listBranches(!backwards), { AND: same }] }
  const branches = listBranches(backwards)
  if (branches.length === 0) return { beyond: noRow, behind }
  const [first, ...rest] = terms
  if (!first || first.column.isRequired)
    return { beyond: { ...buildRange(first, backwards, provider), OR: branches }, behind }

  const { name } = first.column
  const areNullsBeyond = sortsNullsLast(first, provider) !== backwards
  const beyond = { OR: branches }
  if (first.value !== null) {
    const values = { [name]: { not: null }, ...buildRange(first, backwards, provider) }
    return { beyond, behind, parts: areNullsBeyond ? [values, { [name]: null }] : [values] }
  }
  const nulls = { AND: [{ [name]: null }, buildSides(rest, backwards, provider, noRow).beyond] }
  return { beyond, behind, parts: areNullsBeyond ? [nulls] : [nulls, { [name]: { not: null } }] }
}

/**
 * A range on the first column. The `OR` of `buildSides` implies this range, but a database needs it spelled out to
 * start at the position in an index.
 */
export function buildRange(first: CursorTerm | undefined, backwards: boolean, provider: Provider): Fields {
  if (!first || first.value === null) return {}
  const { column, descending, value } = first
  if (column.values || column.type === 'Boolean') return {}
  const { write } = findCodec(column, provider)
  if (descending === backwards) return { [column.name]: { gte: write(value) } }
  return { [column.name]: isRoundedTime(first) ? { lt: write(Number(value) + 1) } : { lte: write(value) } }
}

export function buildEqualFilter(term: CursorTerm, provider: Provider): Fields {
  const { column, value } = term
  if (value === null) return { [column.name]: null }
  const { write } = findCodec(column, provider)
  if (isRoundedTime(term)) return { [column.name]: { gte: write(value), lt: write(Number(value) + 1) } }
  return { [column.name]: { equals: write(value) } }
}

/** Filters for an `OR`, which together match the values that sort after the term's value. */
export function listPastFilters(term: CursorTerm, reversed: boolean, provider: Provider): Fields[] {
  const { column, value } = term
  const nullsLast = sortsNullsLast(term, provider) !== reversed
  if (value === null) return nullsLast ? [] : [{ [column.name]: { not: null } }]
  const test = buildTest(term, value, term.descending !== reversed, provider)
  const nulls = nullsLast && !column.isRequired ? [{ [column.name]: null }] : []
  return test ? [{ [column.name]: test }, ...nulls] : nulls
}

export function sortsNullsLast({ nulls, descending }: OrderTerm, provider: Provider): boolean {
  if (nulls) return nulls === 'last'
  return provider.sortsNullsHighest !== descending
}

/**
 * Prisma has no `gt` or `lt` for booleans and enums, so their values are listed. `withTrueOrder` has already put an
 * enum's values in the database's order.
 */
function buildTest(term: CursorTerm, value: Scalar, lower: boolean, provider: Provider): Fields | undefined {
  const { column } = term
  if (column.type === 'Boolean') return value === lower ? { equals: !value } : undefined
  if (column.values) {
    const at = column.values.findIndex(({ name }) => name === value)
    const past = lower ? column.values.slice(0, at) : column.values.slice(at + 1)
    return past.length > 0 ? { in: past.map(({ name }) => name) } : undefined
  }
  const { write } = findCodec(column, provider)
  if (lower) return { lt: write(value) }
  return isRoundedTime(term) ? { gte: write(Number(value) + 1) } : { gt: write(value) }
}

function isRoundedTime({ column, isRounded }: CursorTerm): boolean {
  return !!isRounded && column.type === 'DateTime'
}
