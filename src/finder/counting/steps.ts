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

/** Whether the query has a limit, and starts where the answer before ended: by offset, keyset or cursor. */
export function isNextPage(change: Change): boolean {
  const { query, differences } = change
  if (!hasLimit(change)) return false
  if (query.kind === 'raw read') return differences.some((path) => isFromAnswer(change, path))
  const isStart = (path: string): boolean =>
    path === 'skip' || (BOUND.test(path) && isFromAnswer(change, path))
  return (
    differences.some(isStart) && differences.every((path) => BOUND.test(path) || isFromAnswer(change, path))
  )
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

/** Whether the answer before holds an argument's value, in the column that the argument is for. */
function isFromAnswer({ query, after, answer }: Change, path: string): boolean {
  if (!answer) return false
  const columns = listSources(answer, after.get(path))
  return columns.some((column) => query.kind === 'raw read' || path.split('.').includes(column))
}

/** Whether only a long list differs, and it is as long as the last, or is the shorter end of a run of chunks. */
export function isNextChunk({ query, before, after, differences }: Change, followsChunk: boolean): boolean {
  // Two chunks of records may happen to refer to the same keys.
  const isKeyOfChunk = (key: string): boolean => followsChunk || differences.includes(key)
  const path = query.batch ? listKeyPaths(query).find(isKeyOfChunk) : differences[0]
  if (path === undefined || (!query.batch && differences.length > 1)) return false
  const lengthBefore = before.get(path)?.length ?? 0
  const length = after.get(path)?.length ?? 0
  return lengthBefore >= MIN_CHUNK && (length === lengthBefore || (followsChunk && length < lengthBefore))
}

/** Whether a batch asks something else about the same parents, such as their count for another status. */
export function isForSameParents({ query, after, differences }: Change): boolean {
  const isKey = (path: string): boolean => {
    const filter = readColumnFilter(query.definition, path)
    return !!filter && isOnKey(filter)
  }
  const keyPaths = listKeyPaths(query)
  const hasParents = keyPaths.some((path) => after.get(path)?.length && (query.load || isKey(path)))
  return (
    hasParents &&
    differences.length > 0 &&
    !differences.some((path) => keyPaths.includes(path) || isKey(path))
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
