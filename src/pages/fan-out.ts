// Remembers which relations have parents with many children. A scan of such parents is wasted, since each still needs
// its own query, so later batches skip the scan. Every route gives the same rows, so a wrong guess only costs time.
import { getOrCreate } from '../get-or-create.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { RowsByParent } from '../queries/parents.js'
import type { Relation } from '../relations/datamodel.js'

const MAX_SKIPPED = 64

const known = new WeakMap<object, Map<string, FanOut>>()

/** `source` is the database or client whose batches share this history. */
export function findFanOut(source: object, { signature }: Relation): FanOut {
  const byRelation = getOrCreate(known, source, () => new Map())
  return getOrCreate(byRelation, signature, () => new FanOut())
}

export class FanOut {
  private inVain = 0
  private toSkip = 0

  /** Whether the next batch should go straight to a query per parent. */
  get isLarge(): boolean {
    return this.toSkip > 0
  }

  /** Whether the last two scans both missed most parents, so that a cheap check should come before the next scan. */
  get wasLarge(): boolean {
    return this.inVain >= 2
  }

  /** Records a scan. From the second scan in a row that misses most parents, ever more batches skip theirs. */
  scanned(missedMost: boolean): void {
    this.inVain = missedMost ? this.inVain + 1 : 0
    this.toSkip = this.wasLarge ? Math.min(MAX_SKIPPED, 4 ** this.inVain) : 0
  }

  /** Records a batch that skipped its scan. If most pages are short, the parents are small again, and scans resume. */
  skipped(pages: RowsByParent, { take = 0 }: QueryArguments): void {
    const short = pages.filter((page) => page && page.length < Math.abs(take))
    if (short.length * 2 > pages.length) this.scanned(false)
    else this.toSkip--
  }
}
