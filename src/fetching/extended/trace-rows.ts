// Several parents' pages go through a client's hooks in one list, and must be told apart again afterwards.
import { getOrCreate } from '../../get-or-create.js'
import type { Fields, KeyShape } from '../../keys/key-shape.js'
import type { RowsByParent } from '../../queries/parents.js'
import { cutLike } from '../final-rows.js'

/** Splits `rows`, which the hooks returned for `pages`, into pages again. If that fails, every page is `undefined`. */
export function traceRows(ids: KeyShape | undefined, pages: RowsByParent, rows: Fields[]): RowsByParent {
  const given = pages.flatMap((page) => page ?? [])
  const hasSameLength = rows.length === given.length
  if (hasSameLength && rows.every((row, n) => row === given[n])) return cutLike(pages, rows)

  // Fewer rows in new objects may come from another source, which applied one limit to all parents together.
  const own = new Set(given)
  const mayBeOurs = hasSameLength || rows.every((row) => own.has(row))
  const traced = mayBeOurs ? groupById(ids, pages, rows) : undefined
  return traced ?? pages.map(() => undefined)
}

/** Returns `undefined` if a row was in no page, or if a row that several pages share came back for only some. */
function groupById(ids: KeyShape | undefined, pages: RowsByParent, rows: Fields[]): RowsByParent | undefined {
  const traced: RowsByParent = []
  /** By row id: the new lists of the pages that had the row, and how many of those lists have it back. */
  const targets = new Map<unknown, { lists: Fields[][]; served: number }>()
  for (const page of pages) {
    const list: Fields[] = []
    traced.push(page && list)
    for (const row of page ?? [])
      getOrCreate(targets, ids?.identifyRow(row), () => ({ lists: [], served: 0 })).lists.push(list)
  }
  if (targets.has(undefined)) return undefined

  for (const row of rows) {
    const target = targets.get(ids?.identifyRow(row))
    const list = target?.lists[target.served]
    if (!target || !list) return undefined
    list.push(row)
    target.served++
  }
  const isWhole = [...targets.values()].every(({ lists, served }) => served === 0 || served === lists.length)
  return isWhole ? traced : undefined
}
