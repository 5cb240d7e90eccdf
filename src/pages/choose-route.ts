import type { QueryArguments } from '../queries/arguments.js'
import type { Database } from '../queries/calls/database.js'
import { isOn, selectsRelation } from '../queries/columns.js'
import { readOrderTerms, withTieBreak } from '../queries/ordering.js'
import { splitParentKeys } from '../queries/parameters.js'
import { type Model, namesOf } from '../relations/datamodel.js'
import type { BatchEvent } from '../types/batch-event.js'
import { isBounded, TOO_MANY_CHILDREN } from './budget.js'
import { type FanOut, findFanOut } from './fan-out.js'
import { canReadById, type PageJob } from './page-job.js'
import { canSlice } from './slice.js'
import { planSql, type SqlPlan } from './sql/plan.js'

export type RouteName = Exclude<BatchEvent['route'], 'batch'>

interface Reasons {
  /** What rules out the routes that would cost less. */
  readonly why?: string
  /** Set if this choice makes or skips a scan of the children. The outcome is recorded here for later choices. */
  readonly fanOut?: FanOut
}

export type Choice = Reasons &
  ({ readonly name: 'sql'; readonly plan: SqlPlan } | { readonly name: Exclude<RouteName, 'sql'> })

/** Decides how each parent gets its page. `run-route.ts` acts on the choice. */
export function chooseRoute(job: PageJob): Choice {
  const { database, relation, parents, args, isTest } = job
  const { facts } = database
  const { target, via } = relation
  const perParent = (why: string): Choice => ({ name: 'per-parent', why })
  const reach = args.cursor && findCursorReach(database, target, args)
  const [first, second] = parents
  if (first && !second) {
    const isSplit = first.length > 1 && splitParentKeys(database.sender, relation, first, args).length > 1
    const canMerge = canReadById(database, target) && (reach ?? 'all') === 'all'
    return { name: isSplit && canMerge ? 'merge' : 'per-parent' }
  }

  if (reach === 'unknown') return perParent('only Prisma knows what a cursor means in this order or view')
  if (!canSlice(facts, target, args)) return perParent('only Prisma knows what this distinct means')
  // With a cursor Prisma does not join, and a join would round the Decimals of included rows.
  if (args.cursor && facts.hasPreview('relationJoins') && selectsRelation(target, args))
    return perParent('a cursor comes with included relations under relationJoins')

  const plan = database.isSingleUse
    ? 'only one query can be made'
    : planSql(job, withTieBreak(target, args.orderBy ?? []))
  if (typeof plan !== 'string') return { name: 'sql', plan }
  if (isTest) return { name: 'count', why: plan }
  if (reach === 'own parent' && !via) return { name: 'cursor-owner' }
  if (via && parents.every((parent) => parent.length === 1)) {
    if (args.cursor) return perParent('a cursor on an implicit many-to-many relation has no bound')
    if (isBounded(job) && database.isSingleUse)
      return perParent('the links cannot be counted first in this transaction')
    return { name: 'links', why: plan }
  }
  // A query from the target's side selects the links under `via`, a field that the caller may have selected too.
  const needsLinks = via !== undefined && isOn(args.select ?? args.include, via)
  if (needsLinks && !canReadById(database, target)) return perParent(`the selection includes "${via}"`)
  if (reach === 'own parent') return { name: 'cursor-owner' }
  const readsById = canReadById(database, target) && (args.take !== undefined || needsLinks)
  const fanOut = isBounded(job) ? findFanOut(facts.origin, relation) : undefined
  if (fanOut?.isLarge) return { name: 'per-parent', why: TOO_MANY_CHILDREN, fanOut }
  return { name: readsById ? 'scan' : 'all-rows', why: plan, fanOut }
}

/**
 * Which parents a cursor gives rows to. If the order is unique and has no nulls, Prisma compares rows with the cursor's
 * row in SQL, so the cursor applies to every parent. Otherwise Prisma searches the fetched rows for the cursor's row,
 * so only that row's parent gets any.
 */
function findCursorReach(
  { facts }: Database,
  model: Model,
  args: QueryArguments,
): 'all' | 'own parent' | 'unknown' {
  if (model.id.length === 0) return 'unknown'
  if (args.distinct)
    return facts.hasPreview('nativeDistinct') || args.distinct.length === 0 ? 'unknown' : 'own parent'
  const terms = readOrderTerms(model, args.orderBy)
  if (!terms) return 'unknown'
  if (terms.some(({ column }) => !column.isRequired)) return 'own parent'
  const covers = (names: readonly string[]): boolean =>
    names.every((name) => terms.some(({ column }) => column.name === name))
  if (terms.length > 0 ? model.uniques.some(covers) : model.id.length === 1) return 'all'
  return terms.length === 0 || covers(namesOf(model.id)) ? 'unknown' : 'own parent'
}
