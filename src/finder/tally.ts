// Counts the queries of one model and operation that come from one path of calls. Only the last query is kept.
import type { WatchedQuery } from '../loading/watch.js'
import type { CallPath } from './stacks.js'
import {
  type Answer,
  listDifferences,
  listSources,
  type Operand,
  type Operands,
  readAnswer,
  toOperand,
} from './values.js'

/** Lists of one length are chunks from this length on. Shorter ones are more likely each parent's own. */
const MIN_CHUNK = 10
const PAGE_START = /^cursor\.|\.(gt|gte|lt|lte)$|^\$[1-9]/
const KEYS = 'keys'

/** One query, and when it was asked for. */
interface Sighting {
  readonly query: WatchedQuery
  readonly operands: Operands
  readonly tick: number
  /** The index of the `Promise.all` item that made the query. */
  readonly task: number | undefined
  /** How many writes the job had sent, in all and to this query's model or by raw SQL. */
  readonly writes: { readonly all: number; readonly toModel: number }
}

export class Tally {
  readonly first: Pick<WatchedQuery, 'model' | 'operation' | 'kind' | 'merging'>
  /** The paths of the arguments whose values have changed. */
  readonly differences = new Set<string>()
  /** Of the queries after the first, how many were made in the tick of the one before, or in another transaction. */
  together = 0
  inOwnTransaction = 0
  isConcurrent = false
  hasWritesBetween = false
  writesItsModel = false
  private sent = 0
  private running = 0
  private last:
    (Omit<Sighting, 'query'> & { readonly transaction: string; readonly isChunk: boolean }) | undefined
  private answer: Answer | undefined
  /** By column of the answer before, how many queries took their keys from it. */
  private readonly followed = new Map<string, number>()
  private followedWithList = false

  constructor(
    { model, operation, kind, merging }: WatchedQuery,
    /** The longest path that any of the queries has shown. */
    public path: CallPath,
  ) {
    this.first = { model, operation, kind, merging }
  }

  /** How many of its queries are repeats. A tree that takes one for each level counts once. */
  get count(): number {
    return this.followedWithList ? this.sent - this.mostFollowed : this.sent
  }

  /** Whether each query's key comes from the answer before. */
  get isChain(): boolean {
    return !this.followedWithList && this.mostFollowed * 2 > this.sent - 1
  }

  /** Counts a query. Returns the function to call when the query has ended. */
  add({ query, ...sighting }: Sighting): (queries: number, result: unknown) => void {
    const { batch, transaction } = query
    const operands = new Map(sighting.operands)
    if (batch) operands.set(KEYS, { ...toOperand(batch.keys), length: batch.callers })
    const differences = this.last ? listDifferences(this.last.operands, operands) : []
    const isChunk = this.isNextChunk(operands, differences)
    const isRepeat = !isChunk && !this.isNextPage(operands, differences)
    if (isRepeat) this.compare({ ...sighting, query, operands }, differences)
    this.last = { ...sighting, operands, transaction, isChunk }
    this.running++
    return (queries, result) => {
      this.running--
      if (isRepeat && queries > 0) this.sent++
      // Only a query that is made after this one has ended can depend on its answer.
      this.answer = this.running === 0 ? readAnswer(result) : undefined
    }
  }

  private get mostFollowed(): number {
    return Math.max(0, ...this.followed.values())
  }

  private compare({ query, operands, tick, task, writes }: Sighting, differences: string[]): void {
    const { last } = this
    if (!last) return
    for (const path of differences) this.differences.add(path)
    if (tick === last.tick) this.together++
    if (query.transaction !== '' && query.transaction !== last.transaction) this.inOwnTransaction++
    this.isConcurrent ||= this.running > 0 || task !== last.task
    this.hasWritesBetween ||= writes.all > last.writes.all
    this.writesItsModel ||= writes.toModel > last.writes.toModel
    const path = chooseKeyPath(differences)
    if (path !== undefined && this.running === 0) this.noteSources(path, operands.get(path))
  }

  private noteSources(path: string, keys: Operand | undefined): void {
    if (!this.answer || !keys) return
    const steps = path.split('.')
    const sources = listSources(this.answer, keys).filter((column) => !steps.includes(column))
    for (const column of sources) this.followed.set(column, (this.followed.get(column) ?? 0) + 1)
    const isList = path === KEYS ? (keys.length ?? 0) > 1 : keys.length !== undefined
    this.followedWithList ||= isList && sources.length > 0
  }

  /** Whether a query reads on from where the last page ended. */
  private isNextPage(operands: Operands, differences: string[]): boolean {
    const { answer } = this
    if (!answer || answer.rowCount < 2) return false
    const hasLimit =
      operands.has('take') || /\b(limit|fetch|top)\b/i.test(operands.get('$0')?.values[0] ?? '')
    if (!hasLimit || differences.length === 0) return false
    if (differences.every((path) => path === 'skip')) return true
    return differences.some((path) => {
      const sources = listSources(answer, operands.get(path) ?? toOperand([]))
      const isRaw = path.startsWith('$')
      return PAGE_START.test(path) && sources.some((column) => isRaw || path.split('.').includes(column))
    })
  }

  /** Whether only its list differs from the last query's, and is as long, or is the shorter end of such a run. */
  private isNextChunk(operands: Operands, differences: string[]): boolean {
    const path = chooseKeyPath(differences)
    if (!this.last || path === undefined || (path !== KEYS && differences.length > 1)) return false
    const before = this.last.operands.get(path)?.length ?? 0
    const length = operands.get(path)?.length ?? 0
    return before >= MIN_CHUNK && (length === before || (this.last.isChunk && length < before))
  }
}

/** Of the arguments that have changed, the one to take for a query's keys. */
function chooseKeyPath(differences: string[]): string | undefined {
  return differences.includes(KEYS) ? KEYS : differences[0]
}
