import { Batch } from '../../batching/queue.js'
import { type Fields, findKeyShape, identifyKey, type Key } from '../../keys/key-shape.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { FieldBatch } from '../field-batch.js'
import { guardPruned } from '../fields/pruning.js'
import type { Child } from '../lookahead/children.js'
import { listRows } from '../row-selections.js'
import { holdsKey } from './joinable.js'

/** The fields that lookahead loads beneath a batch's rows, and those of them that came in the batch's statement. */
export interface Beneath {
  readonly children: Child[]
  joins: Join[]
}

/** A field whose rows are read in the statement of the rows above it. */
export interface Join extends Beneath {
  readonly child: Child
  readonly field: FieldBatch
  readonly joined: JoinedValues
  /** The arguments of its `include`, with the joins beneath it. */
  readonly include: QueryArguments
  /** The key columns that were added to the field's selection. */
  readonly hidden: string[]
  readonly isSure: (row: Fields) => boolean
}

/** Each key's joined value, and a batch that answers from those values in place of a query. */
export class JoinedValues {
  readonly byKey = new Map<unknown, unknown>()
  /** Closes the batch, once lookahead has put its keys in. */
  close!: () => void
  readonly batch = new Batch<Key>(
    (keys) => Promise.resolve(keys.map((key) => this.byKey.get(identifyKey(key)))),
    (flush) => {
      this.close = flush
    },
    () => {},
  )
}

/** Takes the joined relations off the rows before any other code sees the rows, and files each under its key. */
export function detachJoins(joins: Join[], parents: Fields[]): void {
  // Deleting an object's last property first keeps the object fast.
  for (const join of joins.toReversed()) detachJoin(join, parents)
}

function detachJoin(join: Join, parents: Fields[]): void {
  const { field, joined, hidden } = join
  const { name, target } = field.relation
  const kept: Fields[] = []
  for (const parent of parents) {
    const value = parent[name] as Fields[] | Fields | null | undefined
    delete parent[name]
    const key = tryReadKey(field, parent)
    if (key === null || value === undefined || joined.byKey.has(identifyKey(key))) continue
    const rows = listRows(field.spec, value) as Fields[]
    if (!isAsBatched(join, key, rows)) continue
    joined.byKey.set(identifyKey(key), field.spec.options.one ? (rows[0] ?? null) : value)
    for (const row of rows) kept.push(row)
  }
  for (const column of hidden) for (const row of kept) delete row[column]
  detachJoins(join.joins, kept)
  const columns = field.load.rows?.columns
  if (columns) guardPruned(target, columns, kept)
}

function tryReadKey(field: FieldBatch, parent: Fields): Key | null {
  try {
    return field.readKey(parent)
  } catch {
    // The field's own resolver meets the same error, and reports it.
    return null
  }
}

/** Whether a batch is sure to give a key these same rows. If not, that key is batched after all. */
function isAsBatched({ field, include, isSure }: Join, key: Key, rows: Fields[]): boolean {
  const { relation, caller } = field
  if (rows.length === 0) return !holdsKey(relation) || include.where !== undefined
  if (relation.via) return rows.every((row) => row !== null && isSure(row))
  const shape = findKeyShape(relation.to, caller.facts.provider)
  const id = identifyKey(key)
  return rows.every((row) => shape.identifyRow(row) === id && isSure(row))
}
