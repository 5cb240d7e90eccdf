// The last resort, for a list that neither a filter nor Prisma's own `cursor` can cut: a binary search finds each
// cursor's offset. Offsets count from the start of the list, or from its end if `take` is negative.
import { isFailure } from '../batching/queue.js'
import type { Fields } from '../keys/key-shape.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Bound } from './bounds.js'
import { excludeCursorRows, fetchPages, type Window, type WindowJob } from './window-job.js'

/** `parent` holds the key of a single parent. */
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

/** How many rows lie ahead of the bound. With `orAt`, a row at the bound counts too. */
function countRowsAhead(job: WindowJob, parent: BatchKeys, bound: Bound, orAt: boolean): Promise<number> {
  return findFirstFailing(async (skip) => {
    const [row] = await fetchRange(job, parent, skip, 1)
    if (!row) return false
    return job.take < 0 ? !(await bound.precedes(row, !orAt)) : bound.precedes(row, orAt)
  })
}

/** The rows at these offsets. They come in the list's order, whichever end the offsets count from. */
async function fetchRange(job: WindowJob, parent: BatchKeys, skip: number, size: number): Promise<Fields[]> {
  const take = job.take < 0 ? -size : size
  const [rows = []] = await fetchPages(job, parent, { skip, take }, excludeCursorRows(job))
  if (isFailure(rows)) throw rows.error
  return rows
}

/** The first row of the whole list, or the last row if `take` is -1. */
async function fetchEdge(job: WindowJob, parent: BatchKeys, take: 1 | -1): Promise<Fields | undefined> {
  const [rows] = await fetchPages(job, parent, { take }, [])
  return Array.isArray(rows) ? rows[0] : undefined
}

/** The least number for which `holds` is false. `holds` must be true below that number, and false from there on. */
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
