// Several parents' pages go through a client's hooks in one list, and must be told apart again afterwards.
import { getOrCreate } from '../../get-or-create.js'
import type { Fields, KeyShape } from '../../keys/key-shape.js'
import type { RowsByParent } from '../../queries/parents.js'
import { cutLike } from '../final-rows.js'

/** Groups the `rows` that the hooks made of `pages`. Every page is `undefined` if the hooks have made that impossible. */
export function traceRows(ids: KeyShape | undefined, pages: RowsByParent, rows: Fields[]): RowsByParent {
  const given = pages.flatMap((page) => page ?? [])
  const hasSameLength = rows.length === given.length
  if (hasSameLength && rows.every((row, n) => row === given[n])) return cutLike(pages, rows)

  // Fewer rows that are not our own objects may be another source's, with one limit for all parents.
  const own = new Set(given)
  const mayBeOurs = hasSameLength || rows.every((row) => own.has(row))
  const traced = mayBeOurs ? groupById(ids, pages, rows) : undefined
  return traced ?? pages.map(() => undefined)
}

/** Nothing unless each row was in a page, and one that was in several came back for all of them or for none. */
function groupById(ids: KeyShape | undefined, pages: RowsByParent, rows: Fields[]): RowsByParent | undefined {
  const traced: RowsByParent = []
  /** By a row's id, the lists for the pages that had it, and how many of them it has come back for. */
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
