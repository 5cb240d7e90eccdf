import type { QueryArguments } from '../queries/arguments.js'
import { ALL, type PageJob } from './page-job.js'

/** A scan may read `SPARE_ROWS` per parent beyond the page, and `MIN_BUDGET` rows however few the parents are. */
const SPARE_ROWS = 64
const MIN_BUDGET = 1000

export const TOO_MANY_CHILDREN = 'the parents have more children than a scan may read'

/** Whether `take` bounds the rows read. With an in-memory `distinct`, Prisma reads all rows even for one parent. */
export function isBounded({ database, args }: PageJob): boolean {
  return args.take !== undefined && (!args.distinct?.length || database.facts.hasPreview('nativeDistinct'))
}

/** The most rows that one statement may read for this many parents. */
export function computeBudget({ take = 0, skip = 0 }: QueryArguments, parents: number): number {
  const perParent = Math.abs(take) + skip + SPARE_ROWS
  return Math.min(ALL, Math.max(MIN_BUDGET, parents * perParent))
}
