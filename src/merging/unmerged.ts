// Unmerged reads go to Prisma's batcher, but some must go apart: its `findUnique` batch fails all for one bad value,
// drops a column beside a compound key, and matches keys as text (https://github.com/prisma/orm/issues/25484).
import type { Outlets } from '../client/dispatch.js'
import type { PlainCall } from '../client/intercepting/plain-call.js'
import type { WatchedQuery } from '../loading/watch.js'
import { isNotFound, isOutage } from '../queries/prisma-errors.js'
import { readBatchedColumns } from './conditions.js'
import { sendReported } from '../loading/watch-calls.js'

/** Sends a read unmerged, in the place among the other calls that the plain client would give it. */
export function sendAsPlain(
  call: PlainCall,
  outlets: Outlets,
  merging: WatchedQuery['merging'],
): Promise<unknown> {
  if (call.isUnique && !readBatchedColumns(call)) return sendReported(call, outlets.apart, merging)
  return sendReported(call, outlets.batched, merging, true)
}

/** Sends an unmerged read outside a transaction. `merge` checks all misses that may be wrong, in one query. */
export function sendChecked(
  call: PlainCall,
  merge: (lookup: PlainCall) => Promise<unknown>,
): Promise<unknown> {
  if (!call.isUnique) return sendReported(call, () => call.send())
  const [column] = readBatchedColumns(call) ?? []
  if (!column) return call.send(({ apart }) => sendReported(call, apart))
  const lookup = hasExactKey(call) ? undefined : call.toLookup(column.name)
  const hasRow = async (): Promise<boolean> => !!lookup && !!(await merge(lookup).catch(() => true))
  return call.send(async ({ batched, alone }) => {
    try {
      const row = await sendReported(call, batched, 'impossible', true)
      if (row !== null || !(await hasRow())) return row
    } catch (error) {
      if (isNotFound(error) ? !(await hasRow()) : isOutage(error)) throw error
    }
    return alone()
  })
}

/** Whether Prisma's batch of `findUnique` calls is sure to find this call's row, if there is one. */
export function hasExactKey(call: PlainCall): boolean {
  return readBatchedColumns(call)?.every(({ type }) => /^(Int|BigInt|Boolean)$/.test(type)) ?? false
}
