import { aFunction, anything, aSize, type Rules, show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import type { BatchOptions } from './batch-types.js'
import { copyValue } from './values/copy-value.js'
import { describeScopeOption, toMapKey } from './values/identity.js'
import { type Batch, failure, type Queue, type Run } from './queue.js'
import { noteUnbatched, readSourceText } from './values/source-text.js'
import { noteUnmatched } from './unmatched.js'
import { isError } from './values/value-kinds.js'
import { countAsWaiting } from './workers.js'

export type BatchFunction = (keys: never[]) => unknown

export const BATCH_RULES: Rules = {
  defaultValue: anything,
  callback: aFunction,
  group: anything,
  scope: anything,
  maxBatchSize: aSize,
}

/** Decides which calls may share a batch, beside their queue, scope and size limit. */
interface Grouping {
  readonly source: unknown
  readonly variant: string
}

export function readGrouping(batchFn: BatchFunction, groupId: string): Grouping {
  return { source: readSourceText(batchFn) ?? batchFn, variant: `group ${groupId}` }
}

/** Adds one key to its batch. With no `grouping`, only calls that pass the same function object share a batch. */
export function enqueueKey(
  queue: Queue,
  key: unknown,
  batchFn: BatchFunction,
  options?: BatchOptions,
  grouping?: Grouping,
): Promise<unknown> {
  const id = toMapKey(key)
  const source = grouping ? grouping.source : batchFn
  const size = options?.maxBatchSize
  let variant = grouping ? grouping.variant : ''
  if (size !== undefined || options?.scope !== undefined)
    variant += `|${size}|${describeScopeOption(options?.scope)}`

  const batch =
    queue.find(source, variant) ?? queue.open(source, variant, createRun(batchFn, size ?? Infinity, grouping))
  const position = batch.add(id, copyValue(key))
  countAsWaiting(queue, batch.done)
  return options?.defaultValue === undefined && !options?.callback
    ? batch.promiseValue(position)
    : applyOptions(options, batch, position)
}

function applyOptions(
  { defaultValue = null, callback }: BatchOptions,
  batch: Batch<unknown>,
  position: number,
): Promise<unknown> {
  return batch.done.then(() => {
    const found = batch.valueAt(position)
    const value = found === undefined ? defaultValue : found
    if (isError(value)) throw value
    return callback ? callback(value) : value
  })
}

function createRun(batchFn: BatchFunction, size: number, grouping: Grouping | undefined): Run<unknown> {
  return (keys, batch) => {
    if (!grouping && keys.length === 1) noteUnbatched(batchFn)
    return run(batchFn, keys, batch, size, grouping?.source ?? batchFn)
  }
}

/** Calls the batch function once for each chunk of `size` keys. A call that fails rejects only its own keys. */
async function run(
  batchFn: BatchFunction,
  keys: unknown[],
  batch: Batch<unknown>,
  size: number,
  source: unknown,
): Promise<unknown[]> {
  const outcomes = new Array<unknown>(keys.length)

  /** Stores each pair's value in `outcomes`. Returns the pairs' keys if none was asked for, and otherwise `[]`. */
  function filePairs(pairs: Iterable<unknown>, start: number, end: number): unknown[] {
    let next = start
    let hasMatch = false
    const strays: unknown[] = []
    for (const pair of pairs) {
      if (!isPair(pair)) throw badResult(batchFn, `a list holding ${show(pair)}`)
      const key = pair[0]
      const value = pair[1]
      // Most batch functions answer in the order of the keys, which spares the look-up.
      const isNext = next < end && key === keys[next] && typeof key !== 'object'
      const position = isNext ? next : batch.positionOf(toMapKey(key))
      if (isNext) next++
      const wasAsked = position !== undefined && position >= start && position < end
      if (wasAsked) {
        hasMatch = true
        outcomes[position] = isError(value) ? failure(value) : value
      } else if (!hasMatch) strays.push(key)
    }
    return hasMatch ? [] : strays
  }

  async function runChunk(start: number): Promise<void> {
    const end = Math.min(start + size, keys.length)
    try {
      const pairs = await batchFn(keys.slice(start, end) as never[])
      if (!isIterable(pairs)) throw badResult(batchFn, show(pairs))
      const unmatched = filePairs(pairs, start, end)
      if (unmatched.length > 0) noteUnmatched(source, keys.slice(start, end), unmatched)
    } catch (error) {
      outcomes.fill(failure(error), start, end)
    }
  }

  const chunks: Promise<void>[] = []
  for (let start = 0; start < keys.length; start += size) chunks.push(runChunk(start))
  await Promise.all(chunks)
  return outcomes
}

export function isPair(value: unknown): value is [unknown, unknown] {
  return Array.isArray(value) && value.length === 2
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value
}

function badResult(batchFn: BatchFunction, found: string): AssocError {
  return new AssocError(
    'BAD_BATCH_RESULT',
    `The batch function${batchFn.name && ` ${batchFn.name}`} returned ${found}. ` +
      'Return [key, value] pairs or a Map, such as rows.map((row) => [row.id, row]).',
  )
}
