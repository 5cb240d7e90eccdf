import { toList } from '../batching/values/value-kinds.js'
import { isRecord } from '../check-arguments.js'
import type { Fields } from '../keys/key-shape.js'
import type { Column, Model } from '../relations/datamodel.js'
import { isPaged, type QueryArguments } from './arguments.js'

export interface OrderTerm {
  readonly column: Column
  readonly descending: boolean
  /** `undefined` leaves the place of nulls to the database. */
  readonly nulls: 'first' | 'last' | undefined
}

/** Returns `undefined` if the order goes beyond the model's own columns, or if Prisma would refuse it. */
export function readOrderTerms(model: Model, orderBy: readonly Fields[] = []): OrderTerm[] | undefined {
  const terms: OrderTerm[] = []
  for (const item of orderBy) {
    const [entry, ...more] = Object.entries(item).filter(([, value]) => value !== undefined)
    if (!entry) continue
    const [name, direction] = entry
    const column = model.columns.get(name)
    if (!column || more.length > 0 || column.isList) return undefined
    if (isRecord(direction) && column.isRequired) return undefined
    const { sort, nulls, ...rest } = isRecord(direction) ? direction : { sort: direction, nulls: undefined }
    if ((sort !== 'asc' && sort !== 'desc') || Object.keys(rest).length > 0) return undefined
    if (nulls !== undefined && nulls !== 'first' && nulls !== 'last') return undefined
    terms.push({ column, descending: sort === 'desc', nulls })
  }
  return terms
}

/** Ends an order with the model's id, so that every route breaks ties the same way. */
export function withTieBreak(model: Model, orderBy: readonly Fields[]): Fields[] {
  const missing = model.tieBreak.filter(
    ({ name }) => !orderBy.some((item) => Object.hasOwn(item, name) && item[name]),
  )
  return [...orderBy, ...missing.map(({ name }) => ({ [name]: 'asc' }))]
}

export const listColumnNames = (terms: OrderTerm[]): string[] => terms.map(({ column }) => column.name)

/**
 * Adds a tie-break to a page's order. An order with a cursor is left alone, since the cursor's meaning depends on it.
 */
export function breakTies(model: Model, args: QueryArguments): QueryArguments {
  const orderBy = toList(args.orderBy ?? [])
  return isPaged(args) && !args.cursor && orderBy.length > 0
    ? { ...args, orderBy: withTieBreak(model, orderBy) }
    : args
}
