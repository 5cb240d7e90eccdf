// A read merges only if its answer stays the same, and the database does no more work than for the calls alone.
import { currentTick } from '../batching/end-of-tick.js'
import { identifyReference } from '../batching/values/identity.js'
import { isPlainObject } from '../batching/values/value-kinds.js'
import { isSkip } from '../client/markers.js'
import type { ClientFacts } from '../client/client-facts.js'
import type { PlainCall } from '../client/intercepting/plain-call.js'
import { isBatchedByPrisma } from '../client/intercepting/prisma-batch.js'
import type { Fields } from '../keys/key-shape.js'
import { currentWatch } from '../loading/watch.js'
import { areArguments, isPaged, normalise, type QueryArguments } from '../queries/arguments.js'
import type { Aggregates } from '../queries/groups.js'
import { readOrderTerms } from '../queries/ordering.js'
import { describeArguments, isUnchanged, snapshot } from '../queries/snapshot.js'
import { hasEmptyOr } from '../queries/where.js'
import type { Model } from '../relations/datamodel.js'
import { type Conditions, splitUniqueWhere, splitWhere } from './conditions.js'
import { canAddKey, describeFieldOrder, hasNarrowCount, listNestedArguments } from './selection.js'

/** What is wanted for each value of the conditions. */
interface WantedResult {
  readonly operation: 'findMany' | 'count' | 'aggregate'
  readonly args: QueryArguments
  readonly aggregates?: Aggregates
}

/** A read, split into the shape that it shares with other reads and the values that it may differ in. */
export interface Mergeable extends WantedResult {
  /** The call with a copy of its arguments, since Prisma would have read them before the caller could change them. */
  readonly call: PlainCall
  readonly model: Model
  readonly conditions: Conditions
  /** Equal for reads that may share a query. */
  readonly shape: string
}

const SELECTION = ['select', 'include', 'omit', 'relationLoadStrategy']
const LIST = ['where', 'orderBy', 'take', 'skip', ...SELECTION]
const MERGEABLE_ARGUMENTS: Record<string, string[]> = {
  findMany: LIST,
  findFirst: LIST,
  findUnique: ['where', ...SELECTION],
  count: ['where', 'orderBy', 'select'],
  aggregate: ['where', 'orderBy', '_count', '_sum', '_avg', '_min', '_max'],
}
/** Arguments that do not prevent a merge while they are `undefined`, as when a helper passes its options on. */
const UNMERGEABLE_ARGUMENTS = ['take', 'skip', 'cursor']

/** Returns `undefined` if the call cannot merge, as when Prisma may refuse its arguments. */
export function toMergeable(given: PlainCall): Mergeable | undefined {
  try {
    const action = given.action.replace('OrThrow', '')
    if (given.isRerouted || !given.args || !hasKnownArguments(given.engine.facts, action, given.args))
      return undefined
    return describeRead(given.withArguments(snapshot(given.args) as Fields), action)
  } catch {
    // The arguments exceed our limits, or a getter in them throws. Prisma is left to judge them.
    return undefined
  }
}

function hasKnownArguments(facts: ClientFacts, action: string, args: Fields): boolean {
  const isKnown = ([name, value]: [string, unknown]): boolean => {
    if (MERGEABLE_ARGUMENTS[action]?.includes(name)) return value !== null && !isSkip(value)
    if (value !== undefined || action === 'findUnique') return false
    return UNMERGEABLE_ARGUMENTS.includes(name) || (name === 'distinct' && action.startsWith('find'))
  }
  const { omit, relationLoadStrategy: strategy } = args
  const isStrategy = (strategy === 'join' || strategy === 'query') && facts.hasPreview('relationJoins')
  return (
    Object.hasOwn(MERGEABLE_ARGUMENTS, action) &&
    Object.entries(args).every(isKnown) &&
    (!('relationLoadStrategy' in args) || isStrategy) &&
    Object.values(omit ?? {}).every((flag) => typeof flag === 'boolean')
  )
}

function describeRead(call: PlainCall, action: string): Mergeable | undefined {
  const { facts } = call.engine
  const given = call.args ?? {}
  if (call.model === undefined) return undefined
  if (!isPlainObject(given.where) || !areArguments(given) || hasEmptyOr(given.where)) return undefined
  const model = facts.datamodel(undefined).model(call.model)
  const split = action === 'findUnique' ? splitUniqueWhere : splitWhere
  const conditions = split(model, facts.provider, given.where)
  if (!conditions || conditions.values.size === 0) return undefined

  const args = normalise({ ...given, where: conditions.rest })
  const isSummary = action === 'count' || action === 'aggregate'
  const sharers = isSummary ? 'all' : findSharers(facts, model, action, given, conditions)
  if (sharers === 'none') return undefined
  const wanted = isSummary
    ? wantSummary(model, action, args)
    : wantRows(facts, model, action, args, conditions)
  if (!wanted) return undefined

  const signature = describeWanted(wanted)
  const mayLackValue = Object.values(given).includes(undefined) || signature.includes('undefined')
  if (mayLackValue && facts.hasPreview('strictUndefinedChecks')) return undefined
  // A result extension adds the columns that it needs to a selection, so such a read merges only within its client.
  const client =
    args.select || args.include || facts.listComputedFields(model.name) ? identifyReference(facts) : ''
  const columns = [...conditions.values.keys()].sort().join()
  const tick = sharers === 'this tick' ? currentTick() : ''
  const watch = currentWatch()
  const job = watch ? `${watch.watcher && identifyReference(watch.watcher)} ${watch.isInBatch}` : ''
  const shape = `${model.name} ${action === 'count'} ${client} ${tick} ${job} ${columns} ${signature}`
  return { call, model, conditions, shape, ...wanted }
}

let last: { readonly wanted: WantedResult; readonly signature: string } | undefined

/** Reuses the last signature if it can: reads of one shape mostly come in a row, and comparing beats describing. */
function describeWanted(wanted: WantedResult): string {
  if (last && isUnchanged(wanted, last.wanted)) return last.signature
  const { select, include } = wanted.args
  const fieldOrder = describeFieldOrder({ select, include, aggregates: wanted.aggregates })
  last = { wanted, signature: `${fieldOrder} ${describeArguments(wanted)}` }
  return last.signature
}

/**
 * Which calls a read with this selection may merge with. For one row, the database pages an included list and counts
 * only that row's children. For several rows it reads all children: no loss if Prisma would batch the tick's calls too.
 */
function findSharers(
  facts: ClientFacts,
  model: Model,
  action: string,
  given: Fields,
  { values }: Conditions,
): 'all' | 'this tick' | 'none' {
  if (!canAddKey(facts, model, given)) return 'none'
  if (!given.select && !given.include) return 'all'
  const nested = listNestedArguments(given)
  if (nested.has('cursor') || nested.has('distinct')) return 'none'
  const isList = action === 'findMany'
  const countsMore = nested.has('_count') && (!isList || hasNarrowCount(model, given, [...values.keys()]))
  const readsMore = (nested.has('take') || nested.has('skip')) && !(isList && facts.pagesChildrenInMemory)
  if (!countsMore && !readsMore) return 'all'
  return action === 'findUnique' && isBatchedByPrisma(model, given.where as Fields) ? 'this tick' : 'none'
}

function wantRows(
  facts: ClientFacts,
  model: Model,
  action: string,
  args: QueryArguments,
  { values }: Conditions,
): WantedResult | undefined {
  if (action === 'findFirst' && Math.abs(args.take ?? 1) !== 1) return undefined
  const isHeld = (key: readonly string[]): boolean => key.every((name) => values.has(name))
  const isUnique = model.uniques.some(isHeld) || [...model.compoundKeys.values()].some(isHeld)
  const isFirstOfMany = action === 'findFirst' && !isUnique
  if (!isPaged(args) && !isFirstOfMany) return { operation: 'findMany', args }
  // Only raw SQL can stop at the end of each call's page.
  const take = args.take ?? (action === 'findFirst' ? 1 : undefined)
  if (!facts.takesRawSql || take === undefined) return undefined
  // Prisma orders by id where a call gives a page and no order.
  const byId = isPaged(args) && readOrderTerms(model, args.orderBy)?.length === 0
  const orderBy = byId ? model.id.map(({ name }) => ({ [name]: 'asc' })) : (args.orderBy ?? [])
  return { operation: 'findMany', args: { ...args, orderBy, take } }
}

function wantSummary(model: Model, action: string, args: QueryArguments): WantedResult | undefined {
  const { where, orderBy, select, ...named } = args
  if (!readOrderTerms(model, orderBy)) return undefined
  if (action === 'count' && !select) return { operation: 'count', args: { where } }
  const aggregates = (action === 'count' ? { _count: select } : named) as Fields
  const entries = Object.entries(aggregates)
  if (entries.length === 0 || !entries.every(isPlainAggregate)) return undefined
  return { operation: 'aggregate', args: { where }, aggregates: aggregates as Aggregates }
}

function isPlainAggregate([name, fields]: [string, unknown]): boolean {
  if (!isPlainObject(fields)) return fields === true && name === '_count'
  const flags = Object.values(fields)
  return flags.length > 0 && flags.every((flag) => flag === true)
}
