import type { FieldNode } from 'graphql'
import type { Key } from '../../keys/key-shape.js'
import type { FieldBatch } from '../field-batch.js'
import type { Child } from './children.js'
import { Clock, type Handover } from './handover.js'

/** How many queries lookahead may have sent that the executor has not asked for. */
const MAX_QUERIES_AHEAD = 16

/** Where the answer for one parent row is. */
interface Entry {
  readonly parent: object
  readonly handover: Handover
  readonly field: FieldBatch
  readonly key: Key
  readonly position: number
  /** Set once an answer that may be given only once has been. */
  isTaken: boolean
}

/** What lookahead has loaded for one field node, by parent row. Kept apart so that rows gain no property. */
export class LoadedAhead {
  private readonly entries: Entry[] = []
  private readonly positions = new Map<object, number>()
  private indexed = 0
  private expected = 0

  add(entry: Entry): void {
    this.entries.push(entry)
  }

  /** The executor mostly asks in the order of loading, so the index is built only once it does not. */
  find(parent: object): Entry | undefined {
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

/** What one execution has loaded ahead. */
export class Lookahead {
  byNode: Map<object | undefined, LoadedAhead> | undefined
  /** The row that each copy was made from, since other code gets copies and the fields beneath then do too. */
  originals: Map<object, object> | undefined
  /** The fields to load beneath each of the user's own. */
  children: Map<readonly FieldNode[], { readonly of: object; readonly children: Child[] }> | undefined
  /** Whether a wrapper stands between lookahead and the executor. */
  hasWrappers = false
  /** How many loads ahead are under way. */
  running = 0
  /** The nodes of the batches that the executor has not asked for. */
  readonly unasked: (object | undefined)[] = []
  readonly clock = new Clock(() => {
    if (this.running > 0) return
    this.byNode = undefined
    this.originals = undefined
    this.children = undefined
  })
  private queriesAhead = 0

  hasRoomFor(queries: number): boolean {
    return this.queriesAhead + queries <= MAX_QUERIES_AHEAD
  }

  /** Counts a batch against the bound until the executor asks for it. One that it never asks for counts for good. */
  noteLoadedAhead(field: FieldBatch, queries: number): void {
    field.queriesAhead = queries
    this.queriesAhead += queries
    this.unasked.push(field.call.info?.fieldNodes[0])
  }

  noteAskedFor(field: FieldBatch): void {
    this.queriesAhead -= field.queriesAhead
    field.queriesAhead = 0
    const position = this.unasked.indexOf(field.call.info?.fieldNodes[0])
    this.unasked.splice(position, 1)
  }

  /** Notes the row that each copy was made from. */
  noteCopies(copies: object[], rows: object[]): void {
    this.originals ??= new Map()
    for (const [n, copy] of copies.entries()) this.originals.set(copy, rows[n]!)
  }

  stop(): void {
    this.queriesAhead = Infinity
  }
}
