import { createCodec, type Scalar } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import type { OrderTerm } from '../queries/ordering.js'
import type { Column, Model } from '../relations/datamodel.js'
import type { Position } from './cursors.js'

/** Filters for the rows on either side of a position in an order. The row at the position need not exist. */
export interface Sides {
  /** The rows after it, or with `backwards` before it. */
  readonly beyond: Fields
  /** All others. */
  readonly behind: Fields
}

/** With `isRounded`, a time stands for its whole millisecond, since the position's own microseconds are lost. */
export function buildSides(
  model: Model,
  terms: OrderTerm[],
  position: Position,
  backwards: boolean,
  provider: string,
  isRounded: boolean,
): Sides {
  const isRange = (column: Column): boolean => isRounded && column.type === 'DateTime'
  const same = terms.map(({ column }, n) =>
    equalTo(column, position[n] as Scalar | null, provider, isRange(column)),
  )
  const branches = (reversed: boolean): Fields[] =>
    terms.flatMap((term, n) =>
      pastValue(term, position[n] as Scalar | null, reversed, provider, isRange(term.column)).map((past) => ({
        AND: [...same.slice(0, n), past],
      })),
    )
  const beyond = branches(backwards)
  return {
    // Prisma ignores an empty OR under an AND, and `in: []` matches nothing anywhere.
    beyond:
      beyond.length > 0
        ? {
            ...buildRange(terms[0]!, position[0] as Scalar | null, backwards, provider, isRounded),
            OR: beyond,
          }
        : { [model.id[0]!.name]: { in: [] } },
    behind: { OR: [...branches(!backwards), { AND: same }] },
  }
}

/** Says again what the `OR` implies of the first column, which lets a database start at the position in an index. */
function buildRange(
  { column, descending }: OrderTerm,
  value: Scalar | null,
  backwards: boolean,
  provider: string,
  isRounded: boolean,
): Fields {
  if (value === null || !column.isRequired || column.values || column.type === 'Boolean' || isRounded)
    return {}
  return {
    [column.name]: { [descending !== backwards ? 'lte' : 'gte']: createCodec(column, provider).write(value) },
  }
}

export function equalTo(column: Column, value: Scalar | null, provider: string, isRange = false): Fields {
  if (value === null) return { [column.name]: null }
  const { write } = createCodec(column, provider)
  return {
    [column.name]: isRange
      ? { gte: write(value), lt: write((value as number) + 1) }
      : { equals: write(value) },
  }
}

/** Alternatives that together match the values that sort after `value`. */
export function pastValue(
  term: OrderTerm,
  value: Scalar | null,
  reversed: boolean,
  provider: string,
  isRange = false,
): Fields[] {
  const { column } = term
  const nullsAreHighest = provider === 'postgresql'
  const nullsLast = (term.nulls ? term.nulls === 'last' : nullsAreHighest !== term.descending) !== reversed
  if (value === null) return nullsLast ? [] : [{ [column.name]: { not: null } }]
  const test = buildTest(column, value, term.descending !== reversed, provider, isRange)
  const nulls = nullsLast && !column.isRequired ? [{ [column.name]: null }] : []
  return test ? [{ [column.name]: test }, ...nulls] : nulls
}

/** Prisma has no `gt` or `lt` for booleans and enums, so their values are listed. `withTrueOrder` has sorted an enum's. */
function buildTest(
  column: Column,
  value: Scalar,
  lower: boolean,
  provider: string,
  isRange: boolean,
): Fields | undefined {
  if (column.type === 'Boolean') return value === lower ? { equals: !value } : undefined
  if (column.values) {
    const at = column.values.findIndex(({ name }) => name === value)
    const names = (lower ? column.values.slice(0, at) : column.values.slice(at + 1)).map(({ name }) => name)
    return names.length > 0 ? { in: names } : undefined
  }
  const { write } = createCodec(column, provider)
  if (lower) return { lt: write(value) }
  return isRange ? { gte: write((value as number) + 1) } : { gt: write(value) }
}
