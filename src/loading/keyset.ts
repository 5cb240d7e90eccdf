import { isFailure } from '../batching/queue.js'
import type { Column, Relation } from '../relations/datamodel.js'
import { codecOf, type Scalar } from './column-values.js'
import type { Position } from './cursors.js'
import { findRows } from './find-rows.js'
import { filterOf } from './key-filter.js'
import { type Fields, idOf, type Key, keyShapeOf } from './keys.js'
import type { OrderTerm } from './ordering.js'
import type { QueryArguments } from './query-arguments.js'
import { flags } from './selection.js'
import type { Session } from './session.js'

/** Filters for the rows on either side of a position in an order. The row at the position need not exist. */
export interface Sides {
  /** The rows after it, or with `backwards` before it. */
  readonly beyond: Fields
  /** All others. */
  readonly behind: Fields
}

export async function sidesOf(
  session: Session,
  relation: Relation,
  keys: Key[],
  args: QueryArguments,
  terms: OrderTerm[],
  position: Position,
  backwards: boolean,
): Promise<Sides> {
  const { provider } = session.facts
  const same = terms.map(({ column }, n) => equalTo(column, position[n] as Scalar | null, provider))
  const branches = (reversed: boolean): Fields[] =>
    terms.flatMap((term, n) =>
      pastValue(term, position[n] as Scalar | null, reversed, provider).map((past) => ({
        AND: [...same.slice(0, n), past],
      })),
    )
  const sides = {
    beyond: { OR: branches(backwards) },
    behind: { OR: [...branches(!backwards), { AND: same }] },
  }
  // Prisma ignores an empty OR in some places, and `in: []` matches nothing anywhere.
  if (sides.beyond.OR.length === 0) sides.beyond.OR.push({ [relation.target.id[0]!.name]: { in: [] } })

  const fine = terms.findIndex(({ column }, n) => position[n] !== null && hasMicroseconds(column, provider))
  if (fine < 0) return sides

  // A Date drops microseconds, so rows in the cursor's millisecond look tied though the database orders them.
  // While the cursor's row is among them, their real order shows which of them the filter puts on the wrong side.
  const shape = keyShapeOf(relation.target.id, provider)
  const idsWhere = async (...filters: Fields[]): Promise<Key[][]> => {
    const where = { AND: [...(args.where ? [args.where] : []), ...same.slice(0, fine + 1), ...filters] }
    const lists = await findRows(session, relation, keys, {
      where,
      orderBy: args.orderBy!,
      select: flags(shape.names, true),
    })
    return lists.map((rows) => (isFailure(rows) ? [] : rows.flatMap((row) => [shape.ofRow(row)!])))
  }
  const valueOf = (column: Column): Scalar => position[terms.findIndex((term) => term.column === column)]!
  const own = idOf(shape.columns.length === 1 ? valueOf(shape.columns[0]!) : shape.columns.map(valueOf))
  const tied = (await idsWhere()).find((ids) => ids.some((id) => idOf(id) === own))
  if (!tied || tied.length === 1) return sides

  if (backwards) tied.reverse()
  const at = tied.findIndex((id) => idOf(id) === own)
  const taken = new Set((await idsWhere(sides.beyond)).flat().map(idOf))
  const missed = tied.slice(at + 1).filter((id) => !taken.has(idOf(id)))
  const spare = tied.slice(0, at).filter((id) => taken.has(idOf(id)))
  const amend = (filter: Fields, add: Key[], remove: Key[]): Fields => {
    const kept = remove.length > 0 ? { AND: [filter, { NOT: filterOf(shape, remove) }] } : filter
    return add.length > 0 ? { OR: [kept, filterOf(shape, add)] } : kept
  }
  return { beyond: amend(sides.beyond, missed, spare), behind: amend(sides.behind, spare, missed) }
}

function hasMicroseconds(
  { type, nativeType = '', nativeArguments: [digits] }: Column,
  provider: string,
): boolean {
  if (type !== 'DateTime' || !/^(Time|DateTime)/.test(nativeType)) return false
  return digits === undefined ? provider !== 'mysql' : Number(digits) > 3
}

function equalTo(column: Column, value: Scalar | null, provider: string): Fields {
  if (value === null) return { [column.name]: null }
  const { write } = codecOf(column, provider)
  const isRange = hasMicroseconds(column, provider)
  return {
    [column.name]: isRange
      ? { gte: write(value), lt: write((value as number) + 1) }
      : { equals: write(value) },
  }
}

/** Alternatives that together match the values that sort after `value`. */
function pastValue(term: OrderTerm, value: Scalar | null, reversed: boolean, provider: string): Fields[] {
  const { column } = term
  const nullsAreHighest = provider === 'postgresql'
  const nullsLast = (term.nulls ? term.nulls === 'last' : nullsAreHighest !== term.descending) !== reversed
  if (value === null) return nullsLast ? [] : [{ [column.name]: { not: null } }]
  const test = testFor(column, value, term.descending !== reversed, provider)
  const nulls = nullsLast && !column.isRequired ? [{ [column.name]: null }] : []
  return test ? [{ [column.name]: test }, ...nulls] : nulls
}

/** Prisma has no `gt` or `lt` for booleans and enums, so their values are listed. */
function testFor(column: Column, value: Scalar, lower: boolean, provider: string): Fields | undefined {
  if (column.type === 'Boolean') return value === lower ? { equals: !value } : undefined
  if (column.values) {
    const stored = ({ name, dbName }: { name: string; dbName?: string | null }): Buffer =>
      Buffer.from(dbName ?? name)
    const sorted =
      provider === 'sqlite' ? column.values.toSorted((a, b) => stored(a).compare(stored(b))) : column.values
    const at = sorted.findIndex(({ name }) => name === value)
    const names = (lower ? sorted.slice(0, at) : sorted.slice(at + 1)).map(({ name }) => name)
    return names.length > 0 ? { in: names } : undefined
  }
  const { write } = codecOf(column, provider)
  if (lower) return { lt: write(value) }
  return hasMicroseconds(column, provider) ? { gte: write((value as number) + 1) } : { gt: write(value) }
}
