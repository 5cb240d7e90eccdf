// A cursor is made from a row as the client gave it. A query extension may have rewritten a column of the order, to
// translate or mask the value. The cursor would then cut the list in the wrong place, so such an order is refused.
import { AssocError } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { findCodec } from '../keys/column-values.js'
import { type Fields, findKeyShape } from '../keys/key-shape.js'
import { describeListName, type List } from './list.js'
import { findOriginalRow } from './restore-fractions.js'

export interface RewriteCheck {
  /** Notes rows as the database gave them, before any extension changes them. */
  readonly note: (rows: Fields[]) => void
  /** Throws if one of the noted rows has come back with another value in a column of the order. */
  readonly check: (rows: Fields[]) => void
}

export function createRewriteCheck({ sender, relation, terms }: List): RewriteCheck {
  const { provider } = sender.facts
  const ids = findKeyShape(relation.target.id, provider)
  const readValues = (row: Fields): unknown[] =>
    terms.map(({ column }) => findCodec(column, provider).read(row[column.name]))
  /** By id, a row's values at each read. */
  const noted = new Map<unknown, unknown[][]>()
  return {
    note(rows) {
      for (const row of rows) {
        const id = ids.identifyRow(row)
        if (id !== undefined) getOrCreate(noted, id, () => []).push(readValues(row))
      }
    },
    check(rows) {
      for (const row of noted.size > 0 ? rows : []) {
        const reads = noted.get(ids.identifyRow(row))
        if (!reads) continue
        const changed = readValues(findOriginalRow(row)).findIndex((value, n) =>
          reads.every((read) => read[n] !== value),
        )
        if (changed < 0) continue
        throw new AssocError(
          'UNSUPPORTED',
          `Cannot page ${describeListName(relation)}: a query extension changes "${terms[changed]?.column.name}", ` +
            'so a cursor cannot hold its place. Order by other columns, or use take and skip.',
        )
      }
    },
  }
}
