import type { FieldBatch } from '../field-batch.js'

/** What lookahead has loaded for one field node, by parent row. Kept apart so that rows gain no property. */
export class LoadedAhead {
  private readonly parents: object[] = []
  private readonly fields: FieldBatch[] = []
  private readonly positions: number[] = []
  private readonly entries = new Map<object, number>()
  private indexed = 0
  private expected = 0

  add(parent: object, field: FieldBatch, position: number): void {
    this.parents.push(parent)
    this.fields.push(field)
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

  fieldAt(entry: number): FieldBatch {
    return this.fields[entry]!
  }

  /** Synchronous, unless it failed or its own lookahead is still under way for another field that holds the row. */
  answerAt(entry: number): unknown {
    const field = this.fields[entry]!
    const position = this.positions[entry]!
    return field.isReady ? field.batch.valueAt(position) : later(field, position)
  }
}

function later({ ready, batch }: FieldBatch, position: number): Promise<unknown> {
  return ready!.then(() => batch.valueAt(position))
}
