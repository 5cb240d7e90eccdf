// Prisma's own batch of `findUnique` calls fails all for one's bad value, matches rows to keys as text, and drops a
// column that stands beside its compound key. So a read that we do not merge goes past that batch too.
import type { Outlets } from '../client/dispatch.js'
import type { PlainCall } from '../client/plain-call.js'
import type { WatchedQuery } from '../loading/watch.js'
import { sendReported } from './report-call.js'

export function sendAlone(call: PlainCall, merging: WatchedQuery['merging']): Promise<unknown> {
  // Prisma batches nothing else.
  const mayBeBatched = call.engine.isInteractive || call.action.startsWith('findUnique')
  if (!mayBeBatched) return sendReported(call, undefined, merging)
  return sendReported(call, (outlets) => dispatchAlone(call, outlets), merging)
}

/** Only an extension that sends batches in its own way keeps Prisma's. */
export function dispatchAlone({ isRerouted, args }: PlainCall, outlets: Outlets): Promise<unknown> {
  const keepsBatch = isRerouted && Object.keys(args?.where ?? {}).length === 1
  return keepsBatch ? outlets.batched() : outlets.alone()
}
