import type { Fields } from '../keys/key-shape.js'
import { only, type QueryArguments } from '../queries/arguments.js'
import { flags } from '../queries/columns.js'
import { type OrderTerm, readOrderTerms, withTieBreak } from '../queries/ordering.js'
import {
  buildRelationFilter,
  listDistinctKeys,
  findRelationKeyShape,
  type RowsByParent,
} from '../queries/parents.js'
import { findFanOut } from './fan-out.js'
import { ALL, type PageJob, readTogether } from './page-job.js'
import { slicePage } from './slice.js'

/** A scan may read this many rows per parent beyond its page, and this many in all however few the parents. */
const SPARE_ROWS = 64
const MIN_BUDGET = 1000
const MAX_SCANS = 3
/** Up to this many parents are quicker to ask one by one than to scan for on the off chance. */
const FEW = 32

export const TOO_MANY_CHILDREN = 'the parents have more children than a scan may read'

/** Whether the rows read for a page are bounded. With `distinct`, Prisma reads them all for one parent too. */
export function isBounded({ database, args }: PageJob): boolean {
  return args.take !== undefined && (!args.distinct?.length || database.facts.hasPreview('nativeDistinct'))
}

/** The most rows that one statement may read for this many parents. */
export function computeBudget({ take = 0, skip = 0 }: QueryArguments, parents: number): number {
  return Math.min(ALL, Math.max(MIN_BUDGET, parents * (Math.abs(take) + skip + SPARE_ROWS)))
}

/** Pages, and the fields that were added to their rows. */
type Scan = { byParent: RowsByParent; hidden: string[] }

/** Each parent's page of the rows that `query` selects. Nothing for a parent whose page lies past the budget. */
export async function scanPages(job: PageJob, query: QueryArguments): Promise<Scan> {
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
  let left = parents.map((_, position) => position)
  for (let round = 1; ; round++) {
    const scan = await scanOnce({ ...job, parents: left.map((position) => parents[position]!) }, query)
    for (const [n, position] of left.entries()) pages[position] = scan.byParent[n]
    const before = left.length
    left = left.filter((position) => !pages[position])
    // One large parent at the front may hide many small ones.
    const isWorthMore = left.length * 2 <= before || (round === 1 && scan.hasGiant && left.length > FEW)
    if (scan.isCut && isWorthMore && left.length > 1 && round < MAX_SCANS && !database.isSingleUse) continue
    if (scan.isCut && left.length > 0) database.sender.queryPerParent(TOO_MANY_CHILDREN)
    return { byParent: pages, hidden: scan.hidden }
  }
}

/** To scan, a database may have to sort all the children. A look for one row far past the budget needs only the key's index. */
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

/** `hasGiant` says that one parent took most of the budget. */
async function scanOnce(
  job: PageJob,
  query: QueryArguments,
): Promise<Scan & Record<'isCut' | 'hasGiant', boolean>> {
  const { parents, args } = job
  const { take = 0 } = args
  const budget = computeBudget(args, parents.length)
  const byKey = orderByKey(job)
  const limited = { ...query, ...(byKey && { orderBy: byKey }), take: take < 0 ? -budget : budget }
  const { rows, byParent, hidden } = await readTogether(job, limited)
  const isCut = rows.length >= budget
  const edge = rows.at(take < 0 ? 0 : -1)
  const isWhole = (own: Fields[]): boolean =>
    !isCut || (!!byKey && own.length > 0 && own.at(take < 0 ? 0 : -1) !== edge)
  const pages = byParent.map((own) => {
    const page = own && slicePage(own, args)
    return page && (page.length === Math.abs(take) || isWhole(own)) ? page : undefined
  })
  return { byParent: pages, hidden, isCut, hasGiant: byParent.some((own) => own && own.length * 2 > budget) }
}

/** The page's order behind the key, as an index has it, so that a scan goes through one parent after the other. */
function orderByKey({ relation: { target, to, via }, parents, args }: PageJob): Fields[] | undefined {
  if (via || args.cursor || parents.some((parent) => parent.length > 1)) return undefined
  const order = withTieBreak(target, args.orderBy ?? [])
  const readTerm = (item: Fields): OrderTerm | undefined => readOrderTerms(target, [item])?.[0]
  const rest = order.filter((item) => !to.some((column) => column === readTerm(item)?.column))
  const direction = rest[0] && readTerm(rest[0])?.descending ? 'desc' : 'asc'
  return order.length > 0 ? [...to.map(({ name }) => ({ [name]: direction })), ...rest] : undefined
}
