import { failure } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import type { Dispatch } from '../client/dispatch.js'
import { getOrCreate } from '../get-or-create.js'
import { findCodec } from '../keys/column-values.js'
import { splitPositions } from '../keys/key-filter.js'
import { type Fields, identifyKey, type Key, toKey } from '../keys/key-shape.js'
import { fetchRowsPastHooks } from '../fetching/final-rows.js'
import { fetchSummariesPastHooks } from '../fetching/final-summaries.js'
import { startReport } from '../loading/load.js'
import { getItems } from '../positions.js'
import type { QueryArguments } from '../queries/arguments.js'
import { EngineSender } from '../queries/calls/sender.js'
import { listNeeds, withColumns } from '../queries/columns.js'
import { countKeyParameters } from '../queries/parameters.js'
import { isNotFound } from '../queries/prisma-errors.js'
import { withKeys } from '../queries/where.js'
import { namesOf, type Relation } from '../relations/datamodel.js'
import { findLookup } from '../relations/lookup.js'
import type { BatchEvent } from '../types/batch-event.js'
import { dispatchAfterFailure, shareFirstFailure } from './failures.js'
import type { Mergeable } from './mergeable.js'
import { planMergedPages } from '../pages/merged-pages.js'
import { reportCall } from '../loading/watch-calls.js'

export interface MergeOptions {
  readonly maxBatchSize?: number
  readonly onBatch?: (event: BatchEvent) => unknown
}

/** Gives a call its result, or its error from Prisma. `undefined` for a call that must be sent alone. */
type MergedAnswer = Dispatch | undefined

/** Gives one outcome for each key of a chunk. */
type FetchOutcomes = () => Promise<unknown[]>

/** The reads that share one query. */
interface Chunk {
  readonly keys: Key[]
  /** The reads that ask for each key. */
  readonly callers: Mergeable[][]
  readonly sender: EngineSender
}

/** Answers reads of one shape, keyed by the columns that the reads differ in. No chunk of reads waits for another. */
export async function merge(
  reads: Mergeable[],
  options: MergeOptions,
): Promise<Map<Mergeable, Promise<MergedAnswer>>> {
  const first = reads[0]!
  const lookup = chooseLookup(first, reads)
  const total = new EngineSender(first.call.engine.as(first.operation), {
    maxKeys: options.maxBatchSize ?? Infinity,
    // Prisma's own batch of `findUnique` calls is one statement, however wide its `OR`.
    maxBranches: first.call.isUnique ? Infinity : undefined,
    // To find a key that the database refuses, sending each call alone may take fewer statements than halving.
    failsTogether: true,
  })
  const chunks = cutIntoChunks(total, reads, lookup)
  const fetches = await Promise.all(chunks.map((chunk) => planFetch(first, lookup, chunk)))
  const answers = new Map<Mergeable, Promise<MergedAnswer>>()
  if (fetches.includes(undefined)) return answers

  const keys = chunks.flatMap((chunk) => chunk.keys)
  const batch = { columns: namesOf(lookup.to), keys, callers: reads.length }
  const tellFinder = reportCall(first.call, { merging: 'on', batch })
  const tellListeners = startReport(total, { relation: lookup }, keys, options.onBatch)
  const finished: unknown[][] = []
  for (const [position, chunk] of chunks.entries()) {
    const answered = answerChunk(chunk, fetches[position]!).then(({ outcomes, byRead }) => {
      total.absorb(chunk.sender)
      finished.push(outcomes)
      if (finished.length < chunks.length) return byRead
      tellListeners(finished.flat())
      tellFinder(total.queries, finished.flat())
      return byRead
    })
    for (const read of chunk.callers.flat())
      answers.set(
        read,
        answered.then((byRead) => byRead.get(read)),
      )
  }
  return answers
}

function chooseLookup({ model, conditions: { values } }: Mergeable, reads: Mergeable[]): Relation {
  const names = [...values.keys()]
  const varies = (name: string): boolean =>
    reads.some((read) => read.conditions.values.get(name) !== values.get(name))
  const varying = names.filter(varies)
  return findLookup(model, varying.length > 0 ? varying : names, true)
}

function cutIntoChunks(total: EngineSender, reads: Mergeable[], lookup: Relation): Chunk[] {
  const first = reads[0]!
  const byKey = new Map<unknown, { key: Key; callers: Mergeable[] }>()
  for (const read of reads) {
    // Reads of one shape have conditions on the same columns.
    const key = toKey(lookup.to.map(({ name }) => read.conditions.values.get(name)!))
    getOrCreate(byKey, identifyKey(key), () => ({ key, callers: [] })).callers.push(read)
  }
  const keys = Array.from(byKey.values(), ({ key }) => key)
  const callers = Array.from(byKey.values(), ({ callers }) => callers)
  const parameters = countKeyParameters(total, lookup, first.args.where, first.args.orderBy)
  return splitPositions(keys, parameters, total.limits.maxKeys, total.limits.maxBranches).map((part) => ({
    keys: getItems(keys, part),
    callers: getItems(callers, part),
    sender: new EngineSender(total.engine, total.limits),
  }))
}

/** Returns `undefined` if one query would read far more rows than the calls alone. */
async function planFetch(
  read: Mergeable,
  relation: Relation,
  { sender, keys }: Chunk,
): Promise<FetchOutcomes | undefined> {
  const args = { ...read.args, where: withKeys(read.args.where, [filterConstants(read, relation)]) }
  const { aggregates, call } = read
  if (read.operation !== 'findMany')
    return () => fetchSummariesPastHooks(sender, { relation, args, aggregates }, keys)
  const wide = withNeeds(read, args)
  if (args.take !== undefined) return planMergedPages(sender.engine, sender, relation, keys, wide)
  return () =>
    fetchRowsPastHooks(sender, { relation, args: wide, isUnique: call.action !== 'findMany' }, keys)
}

async function answerChunk(
  chunk: Chunk,
  fetch: FetchOutcomes,
): Promise<{ outcomes: unknown[]; byRead: Map<Mergeable, MergedAnswer> }> {
  try {
    const outcomes = await fetch()
    return { outcomes, byRead: distribute(chunk, outcomes) }
  } catch (error) {
    chunk.sender.abandon(error)
    const dispatch = await dispatchAfterFailure(error, chunk.sender)
    return {
      outcomes: [failure(error)],
      byRead: new Map(chunk.callers.flat().map((read) => [read, dispatch])),
    }
  }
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

/** Selects the columns that result extensions need, so that a key among them is not removed before they run. */
function withNeeds({ call, model }: Mergeable, args: QueryArguments): QueryArguments {
  const { facts } = call.engine
  return withColumns(facts, model, args, listNeeds(facts, model, args)).args
}

/** Gives each read its answer. Results are copied now, before any caller can run and change a shared result. */
function distribute({ callers, sender }: Chunk, outcomes: unknown[]): Map<Mergeable, MergedAnswer> {
  const byRead = new Map<Mergeable, MergedAnswer>()
  const misses = new Map<string, Dispatch>()
  for (const [position, reads] of callers.entries()) {
    for (const read of reads) {
      const { action } = read.call
      const outcome = read.conditions.matchesNothing ? [] : outcomes[position]
      if (outcome === undefined) continue
      if (action.endsWith('OrThrow') && (outcome as Fields[]).length === 0) {
        // Only Prisma can word the not-found error, so the first call that missed is sent again to get that error.
        if (!misses.has(action)) sender.queries++
        byRead.set(
          read,
          getOrCreate(misses, action, () => shareFirstFailure(isNotFound)),
        )
      } else {
        const value = shapeResult(read, read === reads[0] ? outcome : copyValue(outcome))
        byRead.set(read, () => Promise.resolve(value))
      }
    }
  }
  return byRead
}

function shapeResult({ call, operation }: Mergeable, outcome: unknown): unknown {
  if (call.action === operation) return outcome
  if (call.action === 'count') return (outcome as Fields)._count
  const [row = null] = outcome as Fields[]
  return call.path.reduce((value: unknown, name) => value && (value as Fields)[name], row)
}
