// The tallies of one HTTP request, or of all that a job does outside requests.
import { getOrCreate } from '../../get-or-create.js'
import type { EndQuery, WatchedQuery } from '../../loading/watch.js'
import { type CallPath, isCutShort, isDelayedRound, isLaterRound } from '../stacks.js'
import { Tally } from './tally.js'
import { readOperands } from './values.js'

/** A recursion that reads after its children have ended sends a few batches a level, since branches differ in depth. */
const BATCHES_PER_LEVEL = 3

/** Where and when the application made one call. */
export interface CallOrigin {
  readonly path: CallPath
  readonly task: number | undefined
  readonly tick: number
  /** The tallies that have counted this call. One call of a loader counts once, however many batches it takes. */
  counted?: Set<Tally>
}

export class Ledger {
  /** In the order in which they began. */
  private readonly tallies = new Set<Tally>()
  /** For each kind of query, its tallies by the id of their path. The tally that was used last comes last. */
  private readonly byKind = new Map<string, Map<string, Tally>>()
  private readonly writesByModel = new Map<string, number>()
  private writes = 0
  private rawWrites = 0

  /** The tallies that sent at least `threshold` queries for single items. */
  listRepeats(threshold: number): Tally[] {
    const tallies = [...this.tallies]
    const levels = tallies.reduce((most, { walk }) => Math.max(most, walk.levels), 0)
    const isForLevels = ({ hasLists, items }: Tally): boolean =>
      levels > 0 && hasLists && items <= (levels + 1) * BATCHES_PER_LEVEL
    return tallies.filter((tally) => {
      if (tally.walk.levels > 0) return tally.items - tally.walk.levels >= threshold
      return tally.items >= threshold && !isForLevels(tally)
    })
  }

  countWrite({ kind, model }: WatchedQuery): void {
    this.writes++
    if (kind === 'raw write') this.rawWrites++
    else this.writesByModel.set(model, (this.writesByModel.get(model) ?? 0) + 1)
  }

  add(query: WatchedQuery, site: CallOrigin, records: number | undefined): EndQuery | undefined {
    const { model, kind, load } = query
    const tally = this.findTally(query, site.path)
    if (site.counted?.has(tally)) return undefined
    if (load) {
      site.counted ??= new Set()
      site.counted.add(tally)
    }
    const toModel = kind === 'raw read' ? this.writes : (this.writesByModel.get(model) ?? 0) + this.rawWrites
    return tally.add({
      query,
      operands: readOperands(query, records),
      tick: site.tick,
      task: site.task,
      writes: { all: this.writes, toModel },
      outerPages: this.countOuterPages(tally),
    })
  }

  /** A loop over pages sends its first query before any query of its body, so only earlier tallies can be that loop. */
  private countOuterPages(inner: Tally): number {
    let pages = 0
    for (const tally of this.tallies) {
      if (tally === inner) break
      pages += tally.pages
    }
    return pages
  }

  private findTally(query: WatchedQuery, path: CallPath): Tally {
    const kind = `${query.model} ${query.operation} ${query.load?.relation}`
    const byPath = getOrCreate(this.byKind, kind, () => new Map())
    const isFuller = (known: CallPath): boolean => isCutShort(known, path) || isDelayedRound(known, path)
    const isAlike = ({ path: known }: Tally): boolean =>
      isLaterRound(path, known) || isCutShort(path, known) || isFuller(known)
    const tally = byPath.get(path.id) ?? [...byPath.values()].findLast(isAlike) ?? new Tally(query, path)
    if (isFuller(tally.path)) tally.path = path
    byPath.delete(path.id)
    byPath.set(path.id, tally)
    this.tallies.add(tally)
    return tally
  }
}
