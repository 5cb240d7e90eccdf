// An index read backwards gives ties by falling id, and MySQL would sort all the rows to have them by rising id.
// So rows are read in the index's order, and each run of ties is turned round here.
import { isSameValue } from '../batching/values/same-value.js'
import type { Fields } from '../keys/key-shape.js'
import { columnsIn, type OrderTerm, termsOf } from '../queries/ordering.js'
import { hasMicroseconds } from './connection/keyset.js'
import type { PageJob } from './page-job.js'

export interface IndexOrder {
  /** The page's order, with its tie-break turned to the direction of the rest. */
  readonly orderBy: Fields[]
  /** The columns that tell ties. */
  readonly names: string[]
  /** One owner's rows in the page's order. If more may follow, less the last run of ties, which may go on. */
  restore(rows: Fields[], isCut: boolean): Fields[]
}

/** Nothing where the page's own order is as quick, or where ties cannot be told from the values that Prisma reads. */
export function indexOrderOf({ database, relation: { target }, args }: PageJob): IndexOrder | undefined {
  const { provider } = database.facts
  const terms =
    provider === 'mysql' && !args.cursor && !args.distinct ? termsOf(target, args.orderBy) : undefined
  const own = terms?.slice(0, -target.id.length) ?? []
  const tieBreak = terms?.slice(own.length) ?? []
  const isExact = ({ column }: OrderTerm): boolean =>
    (!!column.values || /^(Int|BigInt|Boolean|Decimal|DateTime)$/.test(column.type)) &&
    !hasMicroseconds(column, provider)
  const fits =
    own.length > 0 &&
    own.every((term) => term.descending && !term.nulls && isExact(term)) &&
    tieBreak.every(({ column, descending }) => !descending && target.id.includes(column))
  if (!fits) return undefined

  const names = columnsIn(own)
  return {
    orderBy: terms!.map(({ column }) => ({ [column.name]: 'desc' })),
    names,
    restore(rows, isCut) {
      const runs: Fields[][] = []
      for (const row of rows) {
        const run = runs.at(-1)
        if (run && names.every((name) => isSameValue(row[name], run[0]![name]))) run.push(row)
        else runs.push([row])
      }
      if (isCut) runs.splice(args.take! < 0 ? 0 : -1, 1)
      return runs.flatMap((run) => run.reverse())
    },
  }
}
