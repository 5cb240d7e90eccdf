// An index read backwards gives ties by descending id, and MySQL would sort all of a parent's rows to get ascending
// ids. So the page and a few extra rows are read in the index's order, and ties are put in order here.
import { isSameValue } from '../batching/values/same-value.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { Fields } from '../keys/key-shape.js'
import type { QueryArguments } from '../queries/arguments.js'
import { hide, withColumns } from '../queries/columns.js'
import { listColumnNames, type OrderTerm, readOrderTerms } from '../queries/ordering.js'
import type { Model } from '../relations/datamodel.js'
import { ALL } from './page-job.js'
import { slicePage } from './slice.js'

/** How many extra rows are read, to see where the page's last tie ends. */
const SPARE_ROWS = 4

/** Reads the page of a parent with many rows. `isExact` says that no hook or wrapper changes what `ask` does. */
export async function readLargeParentPage(
  facts: ClientFacts,
  model: Model,
  args: QueryArguments,
  isExact: boolean,
  ask: (args: QueryArguments) => Promise<Fields[]>,
): Promise<Fields[]> {
  const { take = 0, skip = 0 } = args
  const terms = findDescendingTerms(facts, model, args)
  if (!terms) return ask(args)

  const end = Math.abs(take) + skip
  const size = Math.min(ALL, end + (isExact ? SPARE_ROWS : 1))
  const orderBy = listColumnNames(terms.all).map((name) => ({ [name]: 'desc' }))
  const inIndexOrder = { ...args, orderBy, skip: 0, take: take < 0 ? -size : size }
  const wide = withColumns(facts, model, inIndexOrder, listColumnNames(terms.given))
  const rows = await ask(wide.args)
  const ties = groupTies(take < 0 ? rows.toReversed() : rows, terms.given, isExact)
  if (!ties) return ask(args)

  // The last tie may go on past what was read.
  if (rows.length === size) ties.pop()
  const ordered = ties.flatMap((tie) => tie.reverse())
  const hasAllRows = isExact && rows.length < size
  if (ordered.length < end && !hasAllRows) return ask(args)
  return hide(slicePage(take < 0 ? ordered.reverse() : ordered, args), wide.hidden)
}

/**
 * For a MySQL page in descending order with an ascending tie-break: `all` order terms, and the `given` terms ahead of
 * the tie-break. Returns `undefined` for any other page.
 */
function findDescendingTerms(
  { provider }: ClientFacts,
  model: Model,
  { take, cursor, distinct, orderBy }: QueryArguments,
): { all: OrderTerm[]; given: OrderTerm[] } | undefined {
  if (!provider.needsIdInIndexOrder || !take || cursor || distinct) return undefined
  const all = readOrderTerms(model, orderBy) ?? []
  const given = all.slice(0, -model.id.length)
  // Only the database knows which strings are ties.
  const isDescending = ({ column, descending, nulls }: OrderTerm): boolean =>
    descending && !nulls && !/^(String|Json|Bytes)$/.test(column.type)
  const isAscendingId = ({ column, descending }: OrderTerm): boolean =>
    !descending && model.id.includes(column)
  const fits = given.length > 0 && given.every(isDescending) && all.slice(given.length).every(isAscendingId)
  return fits ? { all, given } : undefined
}

/** Groups sorted rows into runs that tie on `terms`. Returns `undefined` if it cannot tell whether two rows tie. */
function groupTies(rows: Fields[], terms: OrderTerm[], isExact: boolean): Fields[][] | undefined {
  // Two equal Dates may differ in their stored microseconds, so only whole numbers and enums prove a tie.
  const showsTies = isExact && terms.every(({ column }) => column.values || /^(Big)?Int$/.test(column.type))
  const ties: [Fields, ...Fields[]][] = []
  for (const row of rows) {
    const tie = ties.at(-1)
    const differing = tie
      ? listColumnNames(terms).findIndex((name) => !isSameValue(row[name], tie[0][name]))
      : 0
    if (!showsTies && differing !== 0) return undefined
    if (tie && differing === -1) tie.push(row)
    else ties.push([row])
  }
  return ties
}
