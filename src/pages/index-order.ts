// An index read backwards gives ties by falling id, and MySQL would sort all of a parent's rows to have them by
// rising id. So a few more rows than the page are read in the index's order, and their ties are looked at here.
import { isSameValue } from '../batching/values/same-value.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import { hide, withColumns } from '../queries/columns.js'
import { columnsIn, readOrderTerms } from '../queries/ordering.js'
import type { Model } from '../relations/datamodel.js'
import { ALL } from './page-job.js'
import { slicePage } from './slice.js'

/** How many rows are read past a page to see its last tie end. */
const SPARE_ROWS = 4

/** One large parent's page, read through `ask`. `isExact` says that no code can change the query or its rows. */
export async function pageOfLargeParent(
  facts: ClientFacts,
  model: Model,
  args: QueryArguments,
  isExact: boolean,
  ask: (args: QueryArguments) => Promise<Fields[]>,
): Promise<Fields[]> {
  const { take, skip = 0, cursor, distinct } = args
  const terms =
    facts.provider === 'mysql' && take && !cursor && !distinct
      ? readOrderTerms(model, args.orderBy)
      : undefined
  const own = terms?.slice(0, -model.id.length) ?? []
  // Only the database knows which strings are ties.
  const fits =
    own.length > 0 &&
    own.every(
      ({ column, descending, nulls }) => descending && !nulls && !/^(String|Json|Bytes)$/.test(column.type),
    ) &&
    terms!.slice(own.length).every(({ column, descending }) => !descending && model.id.includes(column))
  if (!fits) return ask(args)

  const end = Math.abs(take!) + skip
  const size = Math.min(ALL, end + (isExact ? SPARE_ROWS : 1))
  const orderBy = terms!.map(({ column }) => ({ [column.name]: 'desc' }))
  const names = columnsIn(own)
  const wide = withColumns(facts, model, { ...args, orderBy, skip: 0, take: take! < 0 ? -size : size }, names)
  const rows = await ask(wide.args)
  // A time that reads the same may differ in its microseconds, so only whole numbers and enums show a tie for sure.
  const showsTies = isExact && own.every(({ column }) => column.values || /^(Big)?Int$/.test(column.type))
  const runs: Fields[][] = []
  for (const row of take! < 0 ? rows.toReversed() : rows) {
    const last = runs.at(-1)?.[0]
    const differing = last && own.findIndex(({ column }) => !isSameValue(row[column.name], last[column.name]))
    if (!showsTies && last && differing !== 0) return ask(args)
    if (differing === -1) runs.at(-1)!.push(row)
    else runs.push([row])
  }
  if (rows.length === size) runs.pop()
  const ordered = runs.flatMap((run) => run.reverse())
  if (ordered.length < end && !(isExact && rows.length < size)) return ask(args)
  return hide(slicePage(take! < 0 ? ordered.reverse() : ordered, args), wide.hidden)
}
