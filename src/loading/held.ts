import { types } from 'node:util'
import { isThenable } from '../check-arguments.js'
import { getOrCreate } from '../get-or-create.js'
import type { Codec, Scalar } from '../keys/column-values.js'
import { type Fields, type KeyShape, readField } from '../keys/key-shape.js'
import type { Relation } from '../relations/datamodel.js'

/**
 * By relation, the records whose field is being read, or has given a promise. Such a field may be a getter that calls a
 * loader, so it is not read again.
 */
const pending = new WeakMap<Relation, WeakSet<object>>()

/**
 * The relation's value that the record already holds. Returns `undefined` if there is none. A promise or another
 * parent's row does not count.
 */
export function readHeld(record: object, relation: Relation, shape: KeyShape): object | null | undefined {
  const value = relation.name in record || types.isProxy(record) ? readOnce(record, relation) : undefined
  if (typeof value !== 'object') return undefined
  if (value === null) return relation.isList ? undefined : null
  if (relation.isList && !Array.isArray(value)) return undefined
  const isWrong = (row: unknown): boolean =>
    isThenable(row) ||
    (!relation.via && typeof row === 'object' && row !== null && contradicts(record, row, relation, shape))
  if (!Array.isArray(value)) return isWrong(value) ? undefined : value
  // Each caller gets a list of its own.
  return value.some(isWrong) ? undefined : value.slice()
}

/** The first row of a held list, or `null` if the list is empty. Returns `undefined` if no list is held. */
export function firstHeld(held: unknown): unknown {
  return Array.isArray(held) ? (held[0] ?? null) : undefined
}

function readOnce(record: object, relation: Relation): unknown {
  const records = getOrCreate(pending, relation, () => new WeakSet())
  if (records.has(record)) return undefined
  records.add(record)
  let value: unknown
  try {
    value = readField(record, relation.name)
  } finally {
    if (!isThenable(value)) records.delete(record)
  }
  // The caller's own load meets the same failure, and reports it.
  if (value instanceof Promise) value.catch(() => {})
  return value
}

/** Whether the row's key differs from the record's, so that the row belongs to another parent. */
function contradicts(record: object, row: object, { from }: Relation, { columns }: KeyShape): boolean {
  return columns.some(({ name, codec }, position) => {
    const own = readKeyValue(record, from[position]!.name, codec)
    const shown = readKeyValue(row, name, codec)
    if (own === undefined || shown === undefined) return false
    return own === null || own !== shown
  })
}

function readKeyValue(record: object, name: string, codec: Codec): Scalar | null | undefined {
  const value = (record as Fields)[name]
  return value === null ? null : codec.read(value)
}
