import { isFailure } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import type { Engine } from '../client/engine.js'
import { type Fields, idOf, type Key, keyShapeOf } from '../keys/key-shape.js'
import { runLoad } from '../loading/load.js'
import { summaryLoad } from '../loading/loads/aggregates.js'
import { rowsLoad } from '../loading/loads/rows.js'
import { isPaged, type QueryArguments } from '../queries/arguments.js'
import { Sender } from '../queries/calls/sender.js'
import { returns, withColumns } from '../queries/columns.js'
import { isDatabaseError } from '../queries/prisma-errors.js'
import { withKeys } from '../queries/where.js'
import { lookupOf } from '../relations/lookup.js'
import type { BatchEvent } from '../types/batch-event.js'
import type { Mergeable } from './mergeable.js'
import { pageSummaryLoad } from './page-summary.js'

export interface MergeOptions {
  readonly maxBatchSize?: number
  readonly onBatch?: (event: BatchEvent) => unknown
}

/** A call's answer. Nothing for one that must go to Prisma by itself, which then gives it its own error. */
export type Answer = { readonly value: unknown } | undefined

/** Answers reads of one shape with one load, keyed by the columns that they differ in. `count` hears of its queries. */
export async function merge(
  reads: Mergeable[],
  { maxBatchSize = Infinity, onBatch }: MergeOptions,
  count: (queries: number) => void,
): Promise<Answer[]> {
  const [first] = reads as [Mergeable]
  const { model, values, operation, aggregates } = first
  const { facts, isFragile } = first.call.engine
  const names = [...values.keys()]
  const varying = names.filter((name) => reads.some((read) => read.values.get(name) !== values.get(name)))
  const lookup = lookupOf(model, varying.length > 0 ? varying : names, true)
  const shape = keyShapeOf(lookup.to, facts.provider)
  const fixed = keyShapeOf(
    [...model.columns.values()].filter(({ name }) => values.has(name) && !shape.names.includes(name)),
    facts.provider,
  )
  const constants = Object.fromEntries(
    fixed.names.map((name, n) => [name, fixed.codecs[n]!.write(values.get(name)!)]),
  )
  const args = { ...first.args, where: withKeys(first.args.where, [constants]) }

  const places = new Map<unknown, number>()
  const keys: Key[] = []
  const positions = reads.map(({ values }) => {
    const key =
      shape.names.length > 1 ? shape.names.map((name) => values.get(name)!) : values.get(shape.names[0]!)!
    if (!places.has(idOf(key))) places.set(idOf(key), keys.push(key) - 1)
    return places.get(idOf(key))!
  })

  const sender = new Sender(first.call.engine.as(operation), [model], maxBatchSize)
  const load =
    operation === 'findMany'
      ? rowsLoad(lookup, withNeeds(first, args))
      : aggregates && isPaged(args)
        ? pageSummaryLoad(first.call.engine, lookup, args, aggregates)
        : summaryLoad(lookup, args, aggregates)
  let outcomes: unknown[]
  try {
    outcomes = await runLoad(sender, load, keys, onBatch)
    // Raw SQL that picks no row leaves Prisma no selection to refuse.
    const isUnseen = isPaged(args) && outcomes.every((rows) => Array.isArray(rows) && rows.length === 0)
    if (isUnseen && (args.select || args.include || args.omit))
      await sender.send(() => first.call.engine.as(operation).run({ ...args, where: { OR: [] } }))
  } catch (error) {
    // Once the database has failed such a transaction, calls made again would only be told that it has.
    if (isFragile && isDatabaseError(error) && !(await isAlive(sender, first.call.engine))) throw error
    return []
  } finally {
    count(sender.queries)
  }

  const taken = new Set<number>()
  return reads.map((read, n) => {
    const position = positions[n]!
    const outcome = outcomes[position]
    if (isFailure(outcome)) return isFragile ? { value: Promise.reject(outcome.error) } : undefined
    // No caller runs before all have their own.
    return answerOf(read, taken.has(position) ? copyValue(outcome) : (taken.add(position), outcome))
  })
}

/** Whether a transaction still takes queries, as it does after an error of Prisma's own about some row. */
function isAlive(sender: Sender, engine: Engine): Promise<boolean> {
  sender.queries++
  return Promise.resolve(engine.as('findMany').raw('SELECT 1', [])).then(
    () => true,
    () => false,
  )
}

function answerOf({ call: { action, path }, operation }: Mergeable, outcome: unknown): Answer {
  if (operation !== 'findMany') return { value: action === operation ? outcome : (outcome as Fields)._count }
  if (action === 'findMany') return { value: outcome }
  const [row = null] = outcome as Fields[]
  if (!row && action.endsWith('OrThrow')) return undefined
  return { value: path.reduce((value: unknown, name) => value && (value as Fields)[name], row) }
}

/** Result extensions run on what we give, so a key that is fetched for them too must not be taken out again. */
function withNeeds({ call, model }: Mergeable, args: QueryArguments): QueryArguments {
  const { facts } = call.engine
  const needs = Object.entries(facts.computedFieldsOf(model.name) ?? {}).flatMap(([name, { needs }]) =>
    returns(facts, model, args, name) ? needs : [],
  )
  return withColumns(facts, model, args, needs).args
}
