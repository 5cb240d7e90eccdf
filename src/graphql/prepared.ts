import type { Round } from './round.js'

/** What lookahead has loaded for one field node, by parent row. Kept apart so that rows gain no property. */
export class Prepared {
  private readonly parents: object[] = []
  private readonly rounds: Round[] = []
  private readonly positions: number[] = []
  private readonly entries = new Map<object, number>()
  private indexed = 0
  private expected = 0

  add(parent: object, round: Round, position: number): void {
    this.parents.push(parent)
    this.rounds.push(round)
    this.positions.push(position)
  }

  /** The executor mostly asks in the order of loading, so the index is built only once it does not. */
  entryOf(parent: object): number | undefined {
    if (this.parents[this.expected] === parent) return this.expected++
    for (; this.indexed < this.parents.length; this.indexed++)
      this.entries.set(this.parents[this.indexed]!, this.indexed)
    const entry = this.entries.get(parent)
    if (entry !== undefined) this.expected = entry + 1
    return entry
  }

  roundAt(entry: number): Round {
    return this.rounds[entry]!
  }

  /** Synchronous, unless it failed or its own lookahead is still under way for another field that holds the row. */
  answerAt(entry: number): unknown {
    const round = this.rounds[entry]!
    const position = this.positions[entry]!
    return round.isReady ? round.batch.valueAt(position) : later(round, position)
  }
}

function later({ ready, batch }: Round, position: number): Promise<unknown> {
  return ready!.then(() => batch.valueAt(position))
}
