// A read that we do not merge goes to Prisma's own batcher. Its batch of `findUnique` calls fails all for one bad value,
// matches rows to keys as text, and drops a column that stands beside its compound key. So some calls must go apart.
import type { Outlets } from '../client/dispatch.js'
import type { PlainCall } from '../client/plain-call.js'
import type { WatchedQuery } from '../loading/watch.js'
import { isNotFound, isOutage } from '../queries/prisma-errors.js'
import { readBatchedColumns } from './conditions.js'
import { sendReported } from '../loading/watch-calls.js'

/** Sends a read where the plain client would, among the calls around it. */
export function sendAsPlain(
  call: PlainCall,
  outlets: Outlets,
  merging: WatchedQuery['merging'],
): Promise<unknown> {
  if (call.isUnique && !readBatchedColumns(call)) return sendReported(call, outlets.apart, merging)
  return sendReported(call, outlets.batched, merging, true)
}

/** The same outside a transaction, where a call can be made again alone if the batch may have failed it wrongly. */
export function sendChecked(call: PlainCall): Promise<unknown> {
  if (!call.isUnique) return sendReported(call, () => call.send())
  if (!readBatchedColumns(call)) return call.send(({ apart }) => sendReported(call, apart))
  const isMissSure = hasExactKey(call)
  const isSure = (error: unknown): boolean => (isNotFound(error) ? isMissSure : isOutage(error))
  return call.send(({ batched, alone }) =>
    sendReported(call, batched, 'impossible', true).then(
      (row) => (row !== null || isMissSure ? row : alone()),
      (error: unknown) => (isSure(error) ? Promise.reject(error) : alone()),
    ),
  )
}

/** Whether Prisma's batch of `findUnique` calls is sure to find this call's row, if there is one. */
export function hasExactKey(call: PlainCall): boolean {
  return readBatchedColumns(call)?.every(({ type }) => /^(Int|BigInt|Boolean)$/.test(type)) ?? false
}
