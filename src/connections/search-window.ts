// Where no filter and no cursor of Prisma's can cut a list, the places of the cursors are found by a binary search.
// Rows are counted from the end that the page is taken from.
import { isFailure } from '../batching/queue.js'
import type { Fields } from '../keys/key-shape.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Bound } from './bounds.js'
import { excludeCursorRows, fetchPages, type Window, type WindowJob } from './window-job.js'

/** `parent` is a batch of one. */
export async function searchWindow(job: WindowJob, parent: BatchKeys): Promise<Window> {
  const { start, end, take } = job
  const near = take < 0 ? end : start
  const far = take < 0 ? start : end
  const [from, to] = await Promise.all([
    near ? countRowsAhead(job, parent, near, true) : 0,
    far ? countRowsAhead(job, parent, far, false) : Infinity,
  ])
  const size = Math.min(Math.abs(take), to - from)
  const rows = size > 0 ? await fetchRange(job, parent, from, size) : []
  const first = start && job.wantsEarlier && (await fetchEdge(job, parent, 1))
  const hasEarlier = !!first && (await start.precedes(first, true))
  const last = end && job.wantsLater && (await fetchEdge(job, parent, -1))
  const hasLater = !!last && !(await end.precedes(last, false))
  return { rows, hasEarlier, hasLater }
}

/** With `orAt`, a row at the bound counts too. */
function countRowsAhead(job: WindowJob, parent: BatchKeys, bound: Bound, orAt: boolean): Promise<number> {
  return findFirstFailing(async (skip) => {
    const [row] = await fetchRange(job, parent, skip, 1)
    if (!row) return false
    return job.take < 0 ? !(await bound.precedes(row, !orAt)) : bound.precedes(row, orAt)
  })
}

/** In the list's order, whichever end they are counted from. */
async function fetchRange(job: WindowJob, parent: BatchKeys, skip: number, size: number): Promise<Fields[]> {
  const take = job.take < 0 ? -size : size
  const [rows = []] = await fetchPages(job, parent, { skip, take }, excludeCursorRows(job))
  if (isFailure(rows)) throw rows.error
  return rows
}

/** The first row of the whole list, or with -1 its last. */
async function fetchEdge(job: WindowJob, parent: BatchKeys, take: 1 | -1): Promise<Fields | undefined> {
  const [rows] = await fetchPages(job, parent, { take }, [])
  return Array.isArray(rows) ? rows[0] : undefined
}

/** The least number for which a test fails that holds for all below it. */
async function findFirstFailing(holds: (n: number) => Promise<boolean>): Promise<number> {
  let low = 0
  let high = 31
  while (await holds(high)) {
    low = high + 1
    high = high * 4 + 3
  }
  while (low < high) {
    const middle = (low + high) >> 1
    if (await holds(middle)) low = middle + 1
    else high = middle
  }
  return low
}
