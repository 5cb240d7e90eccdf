import type { Fields } from '../../keys/key-shape.js'
import { getItems, setItems } from '../../positions.js'
import { only, type QueryArguments } from '../../queries/arguments.js'
import { flags, hide, withColumns } from '../../queries/columns.js'
import { type OrderTerm, readOrderTerms, withTieBreak } from '../../queries/ordering.js'
import {
  buildRelationFilter,
  findRelationKeyShape,
  listDistinctKeys,
  type RowsByParent,
} from '../../queries/parents.js'
import { computeBudget, isBounded, TOO_MANY_CHILDREN } from '../budget.js'
import { findFanOut } from '../fan-out.js'
import { ALL, narrow, type PageJob, readTogether, type Route, withoutLimits } from '../page-job.js'
import { readRowsById } from '../read-by-id.js'
import { slicePage } from '../slice.js'

const MAX_SCANS = 3
/** With this many parents left or fewer, a query for each is quicker than another scan that may miss them. */
const FEW = 32

/** Pages, and the fields that were added to their rows. */
interface Scan {
  readonly byParent: RowsByParent
  readonly hidden: string[]
}

interface BoundedScan extends Scan {
  /** Whether the scan ran out of budget. */
  readonly isCut: boolean
  /** Whether one parent took most of the budget. */
  readonly hasLargeParent: boolean
}

/** Reads the ids of the children, cuts each page from them, and reads those rows whole. */
export const scan: Route = async (job) => {
  const { relation, args } = job
  const { byParent } = await scanPages(job, narrow(withoutLimits(args), relation.target, args.distinct))
  return readRowsById(job, byParent)
}

/** Reads all children whole, and cuts each page in memory. */
export const allRows: Route = async (job) => {
  const { database, relation, args } = job
  const wide = withColumns(database.facts, relation.target, withoutLimits(args), args.distinct ?? [])
  const { byParent, hidden } = await scanPages(job, wide.args)
  return byParent.map((rows) => rows && hide(rows, [...wide.hidden, ...hidden]))
}

/** Each parent's page of the rows that `query` selects, or `undefined` if the page lies past the budget. */
async function scanPages(job: PageJob, query: QueryArguments): Promise<Scan> {
  const { database, parents, args } = job
  if (!isBounded(job)) {
    const { byParent, hidden } = await readTogether(job, query)
    return { byParent: byParent.map((rows) => rows && slicePage(rows, args)), hidden }
  }
  const pages: RowsByParent = parents.map(() => undefined)
  if (await isStillLarge(job)) {
    database.sender.queryPerParent(TOO_MANY_CHILDREN)
    return { byParent: pages, hidden: [] }
  }

  const maxScans = database.isSingleUse ? 1 : MAX_SCANS
  let left = [...parents.keys()]
  for (let round = 1; ; round++) {
    const asked = left
    const scan = await scanOnce({ ...job, parents: getItems(parents, asked) }, query)
    setItems(pages, asked, scan.byParent)
    left = asked.filter((position) => !pages[position])
    const result = { byParent: pages, hidden: scan.hidden }
    if (!scan.isCut || left.length === 0) return result

    const hasServedHalf = left.length * 2 <= asked.length
    // One large parent at the front may hide many small ones.
    const mayHideSmallOnes = round === 1 && scan.hasLargeParent && left.length > FEW
    const scansAgain = round < maxScans && left.length > 1 && (hasServedHalf || mayHideSmallOnes)
    if (scansAgain) continue
    database.sender.queryPerParent(TOO_MANY_CHILDREN)
    return result
  }
}

/**
 * Whether parents that were large still are. A scan may make the database sort all the children, whereas looking for
 * one row far past the budget needs only the key's index.
 */
async function isStillLarge({ database, relation, parents, args }: PageJob): Promise<boolean> {
  if (relation.via || database.isSingleUse || !findFanOut(database.facts.origin, relation).wasLarge)
    return false
  const shape = findRelationKeyShape(database, relation)
  const farRow = {
    ...only(args, 'where'),
    select: flags(shape.names, true),
    orderBy: shape.names.map((name) => ({ [name]: 'asc' })),
    skip: Math.min(ALL, computeBudget(args, parents.length) * 2),
    take: 1,
  }
  const rows = await database.rows(farRow, buildRelationFilter(shape, relation, listDistinctKeys(parents)))
  return rows.length > 0
}

async function scanOnce(job: PageJob, query: QueryArguments): Promise<BoundedScan> {
  const { parents, args } = job
  const { take = 0 } = args
  const budget = computeBudget(args, parents.length)
  const byKey = orderByKey(job)
  const limited = { ...query, ...(byKey && { orderBy: byKey }), take: take < 0 ? -budget : budget }
  const { rows, byParent, hidden } = await readTogether(job, limited)
  const isCut = rows.length >= budget

  const findLastRead = (list: Fields[]): Fields | undefined => (take < 0 ? list[0] : list.at(-1))
  // In key order, a scan that has reached a later parent has read all of this parent's rows.
  const wasPassed = (own: Fields[]): boolean =>
    !!byKey && own.length > 0 && findLastRead(own) !== findLastRead(rows)
  const pages = byParent.map((own) => {
    if (!own) return undefined
    const page = slicePage(own, args)
    const isComplete = !isCut || page.length === Math.abs(take) || wasPassed(own)
    return isComplete ? page : undefined
  })
  const hasLargeParent = byParent.some((own) => own && own.length * 2 > budget)
  return { byParent: pages, hidden, isCut, hasLargeParent }
}

/** Orders by the key and then by the page's order, as an index would, so that a scan reads parent after parent. */
function orderByKey({ relation: { target, to, via }, parents, args }: PageJob): Fields[] | undefined {
  if (via || args.cursor || parents.some((parent) => parent.length > 1)) return undefined
  const order = withTieBreak(target, args.orderBy ?? [])
  if (order.length === 0) return undefined
  const readTerm = (item: Fields): OrderTerm | undefined => readOrderTerms(target, [item])?.[0]
  const isOfKey = (item: Fields): boolean => to.some((column) => column === readTerm(item)?.column)
  const rest = order.filter((item) => !isOfKey(item))
  const [first] = rest
  const direction = first && readTerm(first)?.descending ? 'desc' : 'asc'
  return [...to.map(({ name }) => ({ [name]: direction })), ...rest]
}
