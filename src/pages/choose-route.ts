import type { QueryArguments } from '../queries/arguments.js'
import type { Database } from '../queries/calls/database.js'
import { isOn } from '../queries/columns.js'
import { termsOf, withTieBreak } from '../queries/ordering.js'
import { partsOfOwner } from '../queries/parameters.js'
import { type Model, namesOf } from '../relations/datamodel.js'
import type { BatchEvent } from '../types/batch-event.js'
import { isBounded, TOO_MANY_CHILDREN } from './budget.js'
import { type FanOut, fanOutOf } from './fan-out.js'
import { canPick, type PageJob } from './page-job.js'
import { canSlice } from './slice.js'
import { planSql, type SqlPlan } from './sql/plan.js'

export type RouteName = Exclude<BatchEvent['route'], 'batch'>

export interface Choice {
  readonly name: RouteName
  /** What rules out the routes that would cost less. */
  readonly why?: string
  /** Set for the `sql` route. */
  readonly plan?: SqlPlan
  /** Set where a scan of the children is made or left out, which the next choice goes by. */
  readonly fanOut?: FanOut
}

/** How each owner gets its page. It only decides: `run-route.ts` acts on the choice. */
export function chooseRoute(job: PageJob): Choice {
  const { database, relation, owners, args, isTest } = job
  const { facts } = database
  const { target, via } = relation
  const perParent = (why: string): Choice => ({ name: 'per-parent', why })
  const reach = args.cursor && reachOfCursor(database, target, args)
  if (owners.length === 1) {
    const isSplit =
      owners[0]!.length > 1 && partsOfOwner(database.sender, relation, owners[0]!, args).length > 1
    return {
      name: isSplit && canPick(database, target) && (reach ?? 'all') === 'all' ? 'merge' : 'per-parent',
    }
  }

  if (reach === 'unknown') return perParent('only Prisma knows what a cursor means in this order')
  if (!canSlice(facts, target, args)) return perParent('only Prisma knows what this distinct means')
  // With a cursor Prisma does not join, and a join would round the Decimals of included rows.
  if (args.cursor && facts.hasPreview('relationJoins') && selectsRelation(target, args))
    return perParent('a cursor comes with included relations under relationJoins')

  const plan = canPick(database, target)
    ? planSql(job, withTieBreak(target, args.orderBy ?? []))
    : 'only one query can be made, or the rows have no id'
  if (typeof plan !== 'string') return { name: 'sql', plan }
  if (isTest) return { name: 'count', why: plan }
  if (reach === 'owner' && !via) return { name: 'cursor-owner' }
  if (via && owners.every((owner) => owner.length === 1)) {
    if (args.cursor) return perParent('a cursor on an implicit many-to-many relation has no bound')
    if (isBounded(job) && database.isSingleUse)
      return perParent('the links cannot be counted first in this transaction')
    return { name: 'links', why: plan }
  }
  // From the target's side, links are fetched under a name that the caller may want too.
  const needsLinks = via !== undefined && isOn(args.select ?? args.include, via)
  if (needsLinks && !canPick(database, target)) return perParent(`the selection includes "${via}"`)
  if (reach === 'owner') return { name: 'cursor-owner' }
  const picks = canPick(database, target) && (args.take !== undefined || needsLinks)
  const fanOut = isBounded(job) ? fanOutOf(facts.origin, relation) : undefined
  if (fanOut?.isLarge) return { ...perParent(TOO_MANY_CHILDREN), fanOut }
  return { name: picks ? 'scan' : 'all-rows', why: plan, fanOut }
}

function selectsRelation({ relationFields }: Model, { select, include }: QueryArguments): boolean {
  return [...relationFields.keys()].some((name) => isOn(select ?? include, name))
}

/**
 * Prisma compares rows with the cursor's in SQL when the order is unique and has no nulls, and then the
 * cursor applies to every parent. Otherwise it searches the fetched rows, and only the cursor's owner gets any.
 */
function reachOfCursor({ facts }: Database, model: Model, args: QueryArguments): 'all' | 'owner' | 'unknown' {
  if (args.distinct)
    return facts.hasPreview('nativeDistinct') || args.distinct.length === 0 ? 'unknown' : 'owner'
  const terms = termsOf(model, args.orderBy)
  if (!terms) return 'unknown'
  if (terms.some(({ column }) => !column.isRequired)) return 'owner'
  const covers = (names: readonly string[]): boolean =>
    names.every((name) => terms.some(({ column }) => column.name === name))
  if (terms.length > 0 ? model.uniques.some(covers) : model.id.length === 1) return 'all'
  return terms.length === 0 || covers(namesOf(model.id)) ? 'unknown' : 'owner'
}
