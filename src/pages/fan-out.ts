// A scan of parents with many children is spent in vain, before a query for each. What earlier batches showed may
// spare it, since every route gives the same rows.
import { getOrCreate } from '../get-or-create.js'
import type { QueryArguments } from '../queries/arguments.js'
import type { RowsByParent } from '../queries/parents.js'
import type { Relation } from '../relations/datamodel.js'

const MAX_SKIPPED = 64

const known = new WeakMap<object, Map<string, FanOut>>()

/** `source` is what the batches have in common: a database, or a client. */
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

  /** Whether it was found large when it was last looked at, so that the next look should be a cheap one. */
  get wasLarge(): boolean {
    return this.inVain >= 2
  }

  /** From the second scan in a row that misses most parents, ever more batches go without one. */
  scanned(missedMost: boolean): void {
    this.inVain = missedMost ? this.inVain + 1 : 0
    this.toSkip = this.wasLarge ? Math.min(MAX_SKIPPED, 4 ** this.inVain) : 0
  }

  /** Short pages show that the parents are small again. */
  skipped(pages: RowsByParent, { take = 0 }: QueryArguments): void {
    const short = pages.filter((page) => page && page.length < Math.abs(take))
    if (short.length * 2 > pages.length) this.scanned(false)
    else this.toSkip--
  }
}
