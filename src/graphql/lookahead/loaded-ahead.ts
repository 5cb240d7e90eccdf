import type { FieldNode } from 'graphql'
import { endOfTick } from '../../batching/end-of-tick.js'
import type { Key } from '../../keys/key-shape.js'
import type { FieldBatch } from '../field-batch.js'
import type { Child } from './children.js'

/** What lookahead has loaded for one field node, by parent row. Kept apart so that rows gain no property. */
export class LoadedAhead {
  readonly fields: (FieldBatch | undefined)[] = []
  readonly positions: number[] = []
  readonly keys: Key[] = []
  private readonly parents: object[] = []
  private readonly entries = new Map<object, number>()
  private indexed = 0
  private expected = 0

  add(parent: object, field: FieldBatch, key: Key, position: number): void {
    this.parents.push(parent)
    this.fields.push(field)
    this.keys.push(key)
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
}

/** What one execution has loaded ahead. */
export class Lookahead {
  byNode: Map<object | undefined, LoadedAhead> | undefined
  /** The row that each copy was made from, since a wrapper gets copies and the fields beneath then do too. */
  originals: Map<object, object> | undefined
  /** The fields to load beneath each of the user's own. */
  children: Map<readonly FieldNode[], { readonly of: object; readonly children: Child[] }> | undefined
  /** Whether a wrapper stands between lookahead and the executor. */
  hasWrappers = false
  private running = 0

  start(): void {
    this.running++
  }

  /**
   * By the end of this tick the executor has taken the answers, and any that it wants later it loads anew. A
   * wrapper may take longer, so with one they are kept, unless the execution may serve many events.
   */
  end(isSubscription: boolean): void {
    if (--this.running > 0 || (this.hasWrappers && !isSubscription)) return
    endOfTick(() => {
      if (this.running === 0) this.byNode = this.originals = this.children = undefined
    })
  }
}
