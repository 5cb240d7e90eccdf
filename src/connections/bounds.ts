// A cursor holds its row's values as Prisma read them, which is not always as the database has them: a Date
// drops microseconds and time zones, and SQLite keeps a time as whatever text was written. Filters on such
// values cut the order in the wrong place, and then the cursor's row must show the place itself.
import { createCodec, type Scalar } from '../keys/column-values.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import { type Fields, idOf, type Key, findKeyShape } from '../keys/key-shape.js'
import { only, type QueryArguments, without } from '../queries/arguments.js'
import { callForOne } from '../queries/calls/checked-call.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { Sender } from '../queries/calls/sender.js'
import { keepOwnColumns, withColumns } from '../queries/columns.js'
import { columnsIn, type OrderTerm } from '../queries/ordering.js'
import { expectRows } from '../queries/rows.js'
import type { Relation } from '../relations/datamodel.js'
import type { Position } from './cursors.js'
import { equalTo, pastValue, type Sides, buildSides } from './keyset.js'

/** The list that a connection pages. */
export interface List {
  readonly sender: Sender
  readonly relation: Relation
  readonly args: QueryArguments
  readonly terms: OrderTerm[]
}

/** Where a cursor cuts the list. */
export interface Bound {
  /** The id of the cursor's row, which no page from it holds. */
  readonly id: Key
  /** Set where filters on the cursor's values are right. */
  readonly sides?: Sides
  /** Whether the cursor's row is still in its place. */
  readonly isAnchored: boolean
  /** Whether a row comes before the cursor's place, or with `orAt` at it. */
  precedes(row: Fields, orAt: boolean): Promise<boolean>
}

export async function findBound(list: List, position: Position, backwards: boolean): Promise<Bound> {
  const { sender, relation, terms } = list
  const { target } = relation
  const { provider } = sender.facts
  const ids = findKeyShape(target.id, provider)
  const parts = target.id.map(
    (column) => position[terms.findIndex((term) => term.column.name === column.name)] as Scalar,
  )
  const id = parts.length === 1 ? parts[0]! : parts
  const valueAt = (n: number): Scalar | null => position[n] as Scalar | null
  const isOwn = (row: Fields): boolean => ids.idOfRow(row) === idOf(id)
  const readAt = (row: Fields, n: number): Scalar | null =>
    createCodec(terms[n]!.column, provider).read(row[terms[n]!.column.name]) ?? null
  const byFilter = (isRounded: boolean): Bound => ({
    ...bound,
    sides: buildSides(target, terms, position, backwards, provider, isRounded),
  })

  const bound: Bound = {
    id,
    isAnchored: true,
    async precedes(row, orAt) {
      if (isOwn(row)) return orAt
      const pair = buildKeyFilter(ids, [id, ids.ofRow(row)!])
      const rows = await findAmong(list, pair, (rows) => rows.length === 2)
      return !isOwn(rows[0] ?? {})
    },
  }
  // The schema does not say how these are stored: a plain DateTime may well have microseconds.
  const doubtful = terms.flatMap(({ column }, n) =>
    valueAt(n) !== null && /^(DateTime|Float|Decimal)$/.test(column.type) ? [n] : [],
  )
  if (doubtful.length === 0) return byFilter(false)

  const own = buildKeyFilter(ids, [id])
  const same = doubtful.map((n) => equalTo(terms[n]!.column, valueAt(n), provider))
  if ((await findAmong(list, { AND: [own, ...same] }, () => true)).length > 0) return byFilter(false)
  const [anchor] = await findAmong(list, own, (rows) => rows.length > 0)
  if (anchor && terms.every((_, n) => readAt(anchor, n) === valueAt(n))) return bound
  if (provider !== 'sqlite' || !doubtful.some((n) => terms[n]!.column.type === 'DateTime'))
    return byFilter(true)

  // The row is gone or has moved. Times are compared here, as they were read, and all else by the database.
  return {
    id,
    isAnchored: false,
    async precedes(row, orAt) {
      const itself = buildKeyFilter(ids, [ids.ofRow(row)!])
      const matches = async (...filters: Fields[]): Promise<boolean> =>
        filters.length > 0 &&
        (await findAmong(list, { AND: [itself, { OR: filters }] }, () => true)).length > 0
      for (const [n, term] of terms.entries()) {
        const [its, value] = [readAt(row, n), valueAt(n)]
        if (its === value) continue
        if (term.column.type === 'DateTime' && its !== null && value !== null)
          return its < value !== term.descending
        if (await matches(...pastValue(term, value, true, provider))) return true
        if (term.column.type === 'DateTime' || !(await matches(equalTo(term.column, value, provider))))
          return false
      }
      return orAt
    },
  }
}

/** A few rows of any parent, in the list's order. Those that have left the list are looked for without its filter. */
async function findAmong(
  { sender, relation, args, terms }: List,
  filter: Fields,
  isAll: (rows: Fields[]) => boolean,
): Promise<Fields[]> {
  const { target } = relation
  const find = async (given: QueryArguments): Promise<Fields[]> => {
    const wide = withColumns(sender.facts, target, given, columnsIn(terms))
    // No limit of an extension's applies to these.
    const answer: KeyedCall['answer'] = (final, database) =>
      database.rows(
        { ...without(final, 'take', 'skip', 'cursor', 'distinct'), orderBy: args.orderBy },
        filter,
      )
    const nothing = buildKeyFilter(findKeyShape(target.id, sender.facts.provider), [])
    const call = {
      model: target,
      operation: 'findMany',
      args: wide.args,
      nothing,
      isColumnKey: true,
      answer,
    } as const
    return expectRows(
      (await callForOne(sender, { ...call, filters: [filter] }, (rows) => expectRows(rows).length > 0))
        .result,
    )
  }
  const rows = await find({ ...keepOwnColumns(target, args), ...only(args, 'where', 'orderBy') })
  return isAll(rows) || !args.where
    ? rows
    : find({ ...keepOwnColumns(target, args), ...only(args, 'orderBy') })
}
