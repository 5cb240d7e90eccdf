// Counts the queries of one model and operation that come from one path of calls. Only the last query is kept.
import type { EndQuery, WatchedQuery } from '../../loading/watch.js'
import type { CallPath } from '../stacks.js'
import * as steps from './steps.js'
import { type Answer, listDifferences, listKeyPaths, type Operands, readAnswer } from './values.js'
import { Walk } from './walk.js'

/** More different questions than this in a row are a loop over the questions. */
const MAX_QUESTIONS = 8

/** One query, and what the job had done when the query was made. */
export interface Sighting {
  readonly query: WatchedQuery
  readonly operands: Operands
  readonly tick: number
  /** The index of the `Promise.all` item that made the query. */
  readonly task: number | undefined
  /** How many writes had been sent: in all, and to this query's model or by raw SQL. */
  readonly writes: { readonly all: number; readonly toModel: number }
  /** How many further pages and chunks had been read by the tallies that began before this one. */
  readonly outerPages: number
}

/**
 * Why a query was sent after the one before. All but `item` are work in bulk.
 * - `page`, `chunk`: it reads the next part of a table, or of a list of keys.
 * - `question`: it asks something else, and not the same thing about another item.
 * - `for page`: another query has moved on to its next page or chunk, and this one is sent once for that.
 */
type Reason = 'item' | 'page' | 'chunk' | 'question' | 'for page'

export class Tally {
  readonly first: Pick<WatchedQuery, 'model' | 'definition' | 'operation' | 'kind' | 'merging'> & {
    readonly isLoad: boolean
    readonly isBatchedByPrisma: boolean
  }
  readonly walk = new Walk()
  /** The paths of all the queries' arguments, of those that differed between items, and of the keys of batches. */
  readonly argumentPaths = new Set<string>()
  readonly differences = new Set<string>()
  readonly keyPaths = new Set<string>()
  /** How many queries were sent, how many of them for an item, and how many for a further page or chunk. */
  sent = 0
  items = 0
  pages = 0
  /** How many queries were made in the same tick as the one before, and how many in another transaction. */
  together = 0
  inOwnTransaction = 0
  isConcurrent = false
  hasWritesBetween = false
  writesItsModel = false
  /** Whether a query had a list of keys that the one before lacked. */
  hasLists = false
  private running = 0
  private questionsInRow = 0
  private readonly argumentSets = new Set<string>()
  private last: (Sighting & { readonly reason: Reason }) | undefined
  private answer: Answer | undefined
  private hasGivenSeveralRows = false

  constructor(
    { model, definition, operation, kind, merging, load, prismaBatch }: WatchedQuery,
    /** The longest path that any of the queries has shown. */
    public path: CallPath,
  ) {
    this.first = {
      model,
      definition,
      operation,
      kind,
      merging,
      isLoad: !!load,
      isBatchedByPrisma: !!prismaBatch,
    }
  }

  /** Counts a query. Returns the function to call when the query has ended. */
  add(sighting: Sighting): EndQuery {
    const { last } = this
    const change = last && this.compare(last, sighting)
    const found = change ? this.findReason(last, sighting, change) : 'item'
    this.questionsInRow = found === 'question' ? this.questionsInRow + 1 : 0
    const reason = this.questionsInRow > MAX_QUESTIONS ? 'item' : found
    if (change && reason === 'item') this.noteItem(last, sighting, change)
    if (reason === 'page' || reason === 'chunk') this.pages++
    this.remember(sighting, reason)
    const mayRefill = change && reason === 'item' && sighting.writes.all > last.writes.all
    return this.awaitEnd(reason, mayRefill ? change : undefined)
  }

  /** `afterWrite` is set if only the query's rows can tell whether it reads the next page of a table being emptied. */
  private awaitEnd(reason: Reason, afterWrite: steps.Change | undefined): EndQuery {
    this.running++
    return (queries, result) => {
      this.running--
      // Only a query that is made after this one has ended can depend on its answer.
      const answer = this.running === 0 ? readAnswer(result) : undefined
      const isRefilled =
        afterWrite && answer && this.hasGivenSeveralRows && steps.isRefilledPage(afterWrite, answer)
      this.answer = answer
      this.hasGivenSeveralRows ||= (answer?.rowCount ?? 0) > 1
      if (queries === 0) return
      this.sent++
      if (isRefilled) this.pages++
      else if (reason === 'item') this.items++
    }
  }

  private compare({ operands: before }: Sighting, { query, operands: after }: Sighting): steps.Change {
    const answer = this.running === 0 ? this.answer : undefined
    return { query, before, after, differences: listDifferences(before, after), answer }
  }

  private findReason(last: Sighting & { reason: Reason }, next: Sighting, change: steps.Change): Reason {
    const followsRows = this.hasGivenSeveralRows && (change.answer?.rowCount ?? 0) > 0
    if (steps.isNextRange(change) || (followsRows && steps.isNextPage(change))) return 'page'
    if (steps.isNextChunk(change, last.reason === 'chunk')) return 'chunk'
    if (next.outerPages > last.outerPages && !steps.isForOneItem(change)) return 'for page'
    const hasNewArguments = steps.keepsValues(change) && !this.argumentSets.has(listNames(next.operands))
    return hasNewArguments || steps.isForSameParents(change) ? 'question' : 'item'
  }

  private noteItem(last: Sighting, { query, tick, task, writes }: Sighting, change: steps.Change): void {
    for (const path of change.differences) this.differences.add(path)
    if (tick === last.tick) this.together++
    if (query.transaction !== '' && query.transaction !== last.query.transaction) this.inOwnTransaction++
    this.isConcurrent ||= this.running > 0 || task !== last.task
    this.hasWritesBetween ||= writes.all > last.writes.all
    this.writesItsModel ||= writes.toModel > last.writes.toModel
    this.hasLists ||= steps.hasNewList(change)
    this.walk.add(change)
  }

  private remember(sighting: Sighting, reason: Reason): void {
    this.last = { ...sighting, reason }
    this.argumentSets.add(listNames(sighting.operands))
    for (const path of sighting.operands.keys()) this.argumentPaths.add(path)
    for (const path of listKeyPaths(sighting.query)) this.keyPaths.add(path)
  }
}

function listNames(operands: Operands): string {
  return [...operands.keys()].sort().join()
}
