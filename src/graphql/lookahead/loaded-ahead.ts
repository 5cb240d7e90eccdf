import type { Key } from '../../keys/key-shape.js'
import type { Forecast } from './forecast.js'
import type { Handover } from './handover.js'

/** Where the answer for one parent row is. */
interface AheadEntry {
  readonly parent: object
  readonly handover: Handover
  readonly forecast: Forecast
  readonly key: Key
  readonly position: number
  /** Set when an answer that may be given only once has been given. */
  isTaken: boolean
}

/** What lookahead has loaded for one field node, by parent row. The rows themselves gain no property. */
export class LoadedAhead {
  private readonly entries: AheadEntry[] = []
  private readonly positions = new Map<object, number>()
  private indexed = 0
  private expected = 0

  add(entry: AheadEntry): void {
    this.entries.push(entry)
  }

  /** The executor mostly asks in the order of loading, so the index is built only once it does not. */
  find(parent: object): AheadEntry | undefined {
    const position = this.entries[this.expected]?.parent === parent ? this.expected : this.search(parent)
    if (position === undefined) return undefined
    this.expected = position + 1
    return this.entries[position]
  }

  private search(parent: object): number | undefined {
    for (const entry of this.entries.slice(this.indexed)) {
      this.positions.set(entry.parent, this.indexed)
      this.indexed++
    }
    return this.positions.get(parent)
  }
}
