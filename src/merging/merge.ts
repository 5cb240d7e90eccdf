import { isFailure } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import type { Dispatch } from '../client/dispatch.js'
import { getOrCreate } from '../get-or-create.js'
import { type Fields, identifyKey, type Key, findKeyShape } from '../keys/key-shape.js'
import { fetchRows } from '../loading/fetch-rows.js'
import { type Load, runLoad } from '../loading/load.js'
import { summaryLoad } from '../loading/loads/aggregates.js'
import { rowsLoad } from '../loading/loads/rows.js'
import type { QueryArguments } from '../queries/arguments.js'
import { Sender } from '../queries/calls/sender.js'
import { returns, withColumns } from '../queries/columns.js'
import { isNotFound } from '../queries/prisma-errors.js'
import { withKeys } from '../queries/where.js'
import type { Relation } from '../relations/datamodel.js'
import { findLookup } from '../relations/lookup.js'
import type { BatchEvent } from '../types/batch-event.js'
import { dispatchAfterFailure, shareFirstFailure } from './failures.js'
import type { Mergeable } from './mergeable.js'
import { planPageLoad } from './page-load.js'
import { reportCall } from './report-call.js'

export interface MergeOptions {
  readonly maxBatchSize?: number
  readonly onBatch?: (event: BatchEvent) => unknown
}

/** A call's result, or how it gets its error from Prisma. Nothing for one that must be sent by itself. */
export type Answer = { readonly value: unknown } | { readonly dispatch: Dispatch } | undefined

/** Answers reads of one shape with one load, keyed by the columns that they differ in. */
export async function merge(reads: Mergeable[], options: MergeOptions): Promise<Answer[]> {
  const [first] = reads
  if (!first || reads.length === 1) return []
  const { call, model, operation } = first
  const lookup = chooseLookup(first, reads)
  const { keys, positions } = collectKeys(lookup, reads)
  // Prisma's own batch of `findUnique` calls is one statement, however wide its `OR`.
  const maxBranches = call.action.startsWith('findUnique') ? Infinity : undefined
  const sender = new Sender(call.engine.as(operation), [model], options.maxBatchSize ?? Infinity, maxBranches)
  const load = await planLoad(first, lookup, sender, keys)
  if (!load) return []
  const end = reportCall(call, { merging: 'on', batch: { keys, callers: reads.length } })
  let outcomes: unknown[] | undefined
  try {
    outcomes = await runLoad(sender, load, keys, options.onBatch)
    return distribute(reads, positions, outcomes, sender)
  } catch (error) {
    const dispatch = await dispatchAfterFailure(error, call.engine, sender)
    return dispatch ? reads.map(() => ({ dispatch })) : []
  } finally {
    end(sender.queries, outcomes)
  }
}

function chooseLookup({ model, conditions: { values } }: Mergeable, reads: Mergeable[]): Relation {
  const names = [...values.keys()]
  const varies = (name: string): boolean =>
    reads.some((read) => read.conditions.values.get(name) !== values.get(name))
  const varying = names.filter(varies)
  return findLookup(model, varying.length > 0 ? varying : names, true)
}

/** The distinct keys, and the position among them of each read's. */
function collectKeys({ to }: Relation, reads: Mergeable[]): { keys: Key[]; positions: number[] } {
  const known = new Map<unknown, number>()
  const keys: Key[] = []
  const positions = reads.map(({ conditions: { values } }) => {
    const key = to.length > 1 ? to.map(({ name }) => values.get(name)!) : values.get(to[0]!.name)!
    const position = known.get(identifyKey(key)) ?? keys.length
    if (position < keys.length) return position
    keys.push(key)
    known.set(identifyKey(key), position)
    return position
  })
  return { keys, positions }
}

function planLoad(
  read: Mergeable,
  lookup: Relation,
  sender: Sender,
  keys: Key[],
): Load | Promise<Load | undefined> {
  const args = { ...read.args, where: withKeys(read.args.where, [filterConstants(read, lookup)]) }
  if (read.operation !== 'findMany') return summaryLoad(lookup, args, read.aggregates)
  const wide = withNeeds(read, args)
  if (args.take !== undefined)
    return planPageLoad(read.call.engine.as('findMany'), sender, lookup, keys, wide)
  const query = { relation: lookup, args: wide, isUnique: read.call.action !== 'findMany' }
  return { ...rowsLoad(lookup, wide), fetch: () => fetchRows(sender, query, keys) }
}

/** The conditions that all reads have in common. */
function filterConstants({ call, model, conditions: { values } }: Mergeable, lookup: Relation): Fields {
  const columns = [...model.columns.values()].filter(
    (column) => values.has(column.name) && !lookup.to.includes(column),
  )
  const { names, codecs } = findKeyShape(columns, call.engine.facts.provider)
  return Object.fromEntries(names.map((name, n) => [name, codecs[n]!.write(values.get(name)!)]))
}

/** Result extensions run on what we give, so a key that is fetched for them too must not be taken out again. */
function withNeeds({ call, model }: Mergeable, args: QueryArguments): QueryArguments {
  const { facts } = call.engine
  const needs = Object.entries(facts.listComputedFields(model.name) ?? {}).flatMap(([name, { needs }]) =>
    returns(facts, model, args, name) ? needs : [],
  )
  return withColumns(facts, model, args, needs).args
}

/** Copies are made now, since no caller may run before all have their own. */
function distribute(reads: Mergeable[], positions: number[], outcomes: unknown[], sender: Sender): Answer[] {
  const taken = new Set<number>()
  const misses = new Map<string, Dispatch>()
  return reads.map((read, n) => {
    const position = positions[n]!
    const outcome = read.conditions.matchesNothing ? [] : outcomes[position]
    if (outcome === undefined || isFailure(outcome)) return undefined
    const { action } = read.call
    if (action.endsWith('OrThrow') && (outcome as Fields[]).length === 0) {
      // Only Prisma knows how it words the error, so the first miss is made again for it.
      if (!misses.has(action)) sender.queries++
      return { dispatch: getOrCreate(misses, action, () => shareFirstFailure(isNotFound)) }
    }
    const own = taken.has(position) ? copyValue(outcome) : outcome
    taken.add(position)
    return { value: shapeResult(read, own) }
  })
}

function shapeResult({ call, operation }: Mergeable, outcome: unknown): unknown {
  if (call.action === operation) return outcome
  if (call.action === 'count') return (outcome as Fields)._count
  const [row = null] = outcome as Fields[]
  return call.path.reduce((value: unknown, name) => value && (value as Fields)[name], row)
}
