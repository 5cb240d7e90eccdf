// Groups the rows of one query by parent, using the key columns in the rows.
import { type Fields, identifyKey, type Key, type KeyShape } from '../keys/key-shape.js'
import { findDoubtfulKeys, type KeyedRows, matchExactly, matchLoosely } from '../keys/match-rows.js'
import { getItems } from '../positions.js'
import {
  areGroups,
  type BatchKeys,
  listDistinctKeys,
  type ParentKeys,
  type RowsByParent,
  toParents,
} from './parents.js'
import type { ParentResults } from './query-parents.js'

/**
 * Gives `undefined` for a parent whose key the database may hold equal to another key, as by ignoring case. `areApart`
 * says that no two keys are such look-alikes. `oneSpelling` says that all rows of a key spell it one way.
 */
export function matchRowsToParents(
  shape: KeyShape,
  parents: BatchKeys,
  keyed: KeyedRows,
  { areApart, oneSpelling }: { areApart: boolean; oneSpelling: boolean },
): ParentResults<Fields[]> {
  if (keyed.rows.length === 0) return { byParent: parents.map(() => []) }
  if (areGroups(parents)) return { byParent: groupKeyedRows(shape, toParents(parents), keyed) }
  if (areApart) return { byParent: matchLoosely(shape, parents, keyed) ?? [], leavesLookAlikes: true }
  const { lists, strays } = matchExactly(parents, keyed)
  const byParent: RowsByParent = lists
  for (const position of findDoubtfulKeys(shape, parents, strays)) {
    const isSettled = oneSpelling && lists[position]!.length > 0
    if (!isSettled) byParent[position] = undefined
  }
  return { byParent, leavesLookAlikes: true }
}

/**
 * Gives each parent its rows, in the query's order and each once. Parents may share a row object.
 * With `via`, the keys are read from the linked rows under that field.
 */
export function groupRowsByParent(
  shape: KeyShape,
  parents: ParentKeys[],
  rows: Fields[],
  via?: string,
): RowsByParent {
  return groupKeyedRows(shape, parents, pairWithKeys(shape, rows, via))
}

/** Pairs each row with its key, or with `via` with the key of each of its links. */
function pairWithKeys(shape: KeyShape, rows: Fields[], via: string | undefined): KeyedRows {
  if (!via) return { rows, keys: rows.map((row) => shape.readRowKey(row)) }
  const keyed: KeyedRows = { rows: [], keys: [] }
  for (const row of rows) {
    for (const link of row[via] as Fields[]) {
      keyed.rows.push(row)
      keyed.keys.push(shape.readRowKey(link))
    }
  }
  return keyed
}

/** Matches row positions to the keys, not rows, so that a parent with several keys gets its rows in query order. */
function groupKeyedRows(shape: KeyShape, parents: ParentKeys[], keyed: KeyedRows): RowsByParent {
  const keys = listDistinctKeys(parents)
  const { lists, strays } = matchExactly(keys, { rows: [...keyed.rows.keys()], keys: keyed.keys })
  const positionsByKey = new Map(keys.map((key, n) => [identifyKey(key), lists[n]]))
  for (const key of getItems(keys, findDoubtfulKeys(shape, keys, strays)))
    positionsByKey.delete(identifyKey(key))

  const listRows = (parent: Key[]): Fields[] | undefined => {
    const own = parent.map((key) => positionsByKey.get(identifyKey(key)))
    if (!own.every((positions) => positions !== undefined)) return undefined
    const positions = own.length === 1 ? own[0]! : own.flat().sort((a, b) => a - b)
    // A row that is linked to two keys of one parent appears twice, side by side.
    return getItems(keyed.rows, positions).filter((row, n, rows) => row !== rows[n - 1])
  }
  return parents.map(listRows)
}
