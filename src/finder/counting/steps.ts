// Tells a job that works in bulk from a loop over items, by comparing a query with the one before it on its path.
import type { WatchedQuery } from '../../loading/watch.js'
import { isEquality, isOnKey, readColumnFilter } from '../argument-paths.js'
import { type Answer, areDisjoint, listKeyPaths, listSources, type Operands } from './values.js'

/** Lists of equal length are chunks from this length on. Shorter lists are more likely each parent's own. */
const MIN_CHUNK = 10
/** The arguments that say where a page starts or ends. */
const BOUND = /^(skip|take)$|^cursor\.|\.(gt|gte|lt|lte)$/

/** A query, beside the one before it. */
export interface Change {
  readonly query: WatchedQuery
  readonly before: Operands
  readonly after: Operands
  /** The paths of the arguments that differ. */
  readonly differences: string[]
  /** The rows of the query before, if that query had ended when this one was made. */
  readonly answer: Answer | undefined
}

/** Whether the query has a limit, and starts at the row where the answer before ended: by keyset or cursor. */
export function isNextPage(change: Change): boolean {
  const { query, differences } = change
  if (!hasLimit(change)) return false
  const isFromEnd = (path: string): boolean => isFromEndOfAnswer(change, path)
  if (query.kind === 'raw read') return differences.some(isFromEnd)
  return (
    differences.some((path) => BOUND.test(path) && isFromEnd(path)) &&
    differences.every((path) => BOUND.test(path) || isFromEnd(path))
  )
}

/** Whether `skip` has moved on by a page, or the range of a key starts where a wide range before it ended. */
export function isNextRange({ query, before, after, differences, answer }: Change): boolean {
  if (differences.length === 0 || !differences.every((path) => BOUND.test(path))) return false
  const read = (operands: Operands, path: string | undefined): number =>
    Number(operands.get(path ?? '')?.text)
  if (differences.includes('skip')) {
    const take = read(before, 'take')
    const step = read(after, 'skip') - (read(before, 'skip') || 0)
    return take > 1 && step > 0 && (step === answer?.rowCount || step >= Math.max(2, take - 1))
  }
  const lower = differences.find((path) => /\.gte?$/.test(path) && isKey(query, path))
  const upper = differences.find((path) => /\.lte?$/.test(path) && isKey(query, path))
  const end = read(before, upper)
  return end - read(before, lower) + 1 >= MIN_CHUNK && Math.abs(read(after, lower) - end) <= 1
}

function isKey({ definition }: WatchedQuery, path: string): boolean {
  const filter = readColumnFilter(definition, path)
  return !!filter && isOnKey(filter)
}

/** Whether the query asks for the first page again, and finds the rows gone that it gave before. */
export function isRefilledPage(change: Change, rows: Answer): boolean {
  const { answer, differences } = change
  return (
    !!answer && hasLimit(change) && differences.every((path) => BOUND.test(path)) && areDisjoint(answer, rows)
  )
}

function hasLimit({ after }: Change): boolean {
  return after.has('take') || /\b(limit|fetch|top)\b/i.test(after.get('$0')?.text ?? '')
}

/** Whether the end of the answer before holds an argument's value, in the column that the argument is for. */
function isFromEndOfAnswer({ query, after, answer }: Change, path: string): boolean {
  if (!answer) return false
  const isBackwards = Number(after.get('take')?.text) < 0
  const columns = listSources(isBackwards ? answer.head : answer.tail, after.get(path))
  return columns.some((column) => query.kind === 'raw read' || path.split('.').includes(column))
}

/** Whether only long lists differ, and each is as long as the last, or is the shorter end of a run of chunks. */
export function isNextChunk({ query, before, after, differences }: Change, followsChunk: boolean): boolean {
  // Two chunks of records may happen to refer to the same keys.
  const isKeyOfChunk = (key: string): boolean => followsChunk || differences.includes(key)
  const paths = query.batch ? listKeyPaths(query).filter(isKeyOfChunk) : differences
  const isChunk = (path: string): boolean => {
    const lengthBefore = before.get(path)?.length ?? 0
    const length = after.get(path)?.length ?? 0
    return lengthBefore >= MIN_CHUNK && (length === lengthBefore || (followsChunk && length < lengthBefore))
  }
  return paths.length > 0 && paths.every(isChunk)
}

/** Whether a batch asks something else about the same parents, such as their count for another status. */
export function isForSameParents({ query, after, differences }: Change): boolean {
  const keyPaths = listKeyPaths(query)
  const hasParents = keyPaths.some((path) => after.get(path)?.length && (query.load || isKey(query, path)))
  return (
    hasParents &&
    differences.length > 0 &&
    !differences.some((path) => keyPaths.includes(path) || isKey(query, path))
  )
}

/** Whether arguments were only added or left out, and none has another value. */
export function keepsValues({ before, after, differences }: Change): boolean {
  return !differences.some((path) => before.has(path) && after.has(path))
}

/** Whether the query looks up one item by a new value, as opposed to a list of items. */
export function isForOneItem(change: Change): boolean {
  const { query, after, differences } = change
  if (hasNewList(change)) return false
  return differences.some((path) => {
    const filter = readColumnFilter(query.definition, path)
    return !!filter && isEquality(filter) && after.has(path)
  })
}

export function hasNewList({ after, differences }: Change): boolean {
  return differences.some((path) => after.get(path)?.length !== undefined)
}
