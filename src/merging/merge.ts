import { isFailure } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import type { Dispatch } from '../client/dispatch.js'
import { getOrCreate } from '../get-or-create.js'
import { findCodec } from '../keys/column-values.js'
import { type Fields, identifyKey, type Key, toKey } from '../keys/key-shape.js'
import { fetchRows } from '../loading/fetch-rows.js'
import { type Load, runLoad } from '../loading/load.js'
import { summaryLoad } from '../loading/loads/aggregates.js'
import { rowsLoad } from '../loading/loads/rows.js'
import type { QueryArguments } from '../queries/arguments.js'
import { Sender } from '../queries/calls/sender.js'
import { listNeeds, withColumns } from '../queries/columns.js'
import { isNotFound } from '../queries/prisma-errors.js'
import { withKeys } from '../queries/where.js'
import { namesOf, type Relation } from '../relations/datamodel.js'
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

interface KeyedRead {
  readonly read: Mergeable
  readonly position: number
}

/** Answers reads of one shape with one load, keyed by the columns that they differ in. */
export async function merge(reads: Mergeable[], options: MergeOptions): Promise<Answer[]> {
  const [first] = reads
  if (!first || reads.length === 1) return []
  const { call, model, operation } = first
  const lookup = chooseLookup(first, reads)
  const { keys, callers } = collectKeys(lookup, reads)
  // Prisma's own batch of `findUnique` calls is one statement, however wide its `OR`.
  const maxBranches = call.action.startsWith('findUnique') ? Infinity : undefined
  const sender = new Sender(call.engine.as(operation), [model], options.maxBatchSize ?? Infinity, maxBranches)
  const load = await planLoad(first, lookup, sender, keys)
  if (!load) return []
  const batch = { columns: namesOf(lookup.to), keys, callers: reads.length }
  const end = reportCall(call, { merging: 'on', batch })
  let outcomes: unknown[] | undefined
  try {
    outcomes = await runLoad(sender, load, keys, options.onBatch)
    return distribute(callers, outcomes, sender)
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

/** The distinct keys, and each read with the position of its own among them. */
function collectKeys({ to }: Relation, reads: Mergeable[]): { keys: Key[]; callers: KeyedRead[] } {
  const keys: Key[] = []
  const positions = new Map<unknown, number>()
  const callers = reads.map((read) => {
    // Reads of one shape have conditions on the same columns.
    const key = toKey(to.map(({ name }) => read.conditions.values.get(name)!))
    const position = getOrCreate(positions, identifyKey(key), () => keys.length)
    if (position === keys.length) keys.push(key)
    return { read, position }
  })
  return { keys, callers }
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
  const filter: [string, unknown][] = []
  for (const column of model.columns.values()) {
    const value = values.get(column.name)
    if (value === undefined || lookup.to.includes(column)) continue
    const codec = findCodec(column, call.engine.facts.provider)
    filter.push([column.name, codec.write(value)])
  }
  return Object.fromEntries(filter)
}

/** Result extensions run on what we give, so a key that is fetched for them too must not be taken out again. */
function withNeeds({ call, model }: Mergeable, args: QueryArguments): QueryArguments {
  const { facts } = call.engine
  return withColumns(facts, model, args, listNeeds(facts, model, args)).args
}

/** Copies are made now, since no caller may run before all have their own. */
function distribute(callers: KeyedRead[], outcomes: unknown[], sender: Sender): Answer[] {
  const taken = new Set<number>()
  const misses = new Map<string, Dispatch>()
  return callers.map(({ read, position }) => {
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
