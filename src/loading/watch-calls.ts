// Tells `findNPlusOne` of the calls that an application makes on a client from `autobatchClient`.
import { isRead } from '../client/engine.js'
import type { PlainCall } from '../client/intercepting/plain-call.js'
import { describePrismaBatch } from '../client/intercepting/prisma-batch.js'
import { AssocError } from '../errors.js'
import {
  currentWatch,
  type EndQuery,
  listWatchers,
  reportQuery,
  type WatchedQuery,
  wrappedClients,
} from './watch.js'

/** Counts a call of a wrapped client, so that a job which saw no query can tell whether it missed some. */
export function countCall(): void {
  const watch = currentWatch()
  wrappedClients.calls++
  if (!watch || listWatchers(watch).size === 0) wrappedClients.unseenCalls++
}

/** Sends a call, and tells the jobs that are watching. `isBatched` says that it goes through Prisma's batcher. */
export function sendReported(
  call: PlainCall,
  send: () => Promise<unknown>,
  merging: WatchedQuery['merging'] = 'impossible',
  isBatched = call.engine.isSingleUse,
): Promise<unknown> {
  if (!currentWatch()) return send()
  const prismaBatch = isBatched ? describePrismaBatch(call) : undefined
  const end = reportCall(call, { merging, ...(prismaBatch && { prismaBatch }) })
  return send().then(
    (result) => {
      end(1, result)
      return result
    },
    (error: unknown) => {
      end(1)
      throw error
    },
  )
}

/** Tells the watching jobs of a call, unless a load's batch made it: that batch has been reported already. */
export function reportCall(
  call: PlainCall,
  more: Pick<WatchedQuery, 'merging' | 'batch' | 'prismaBatch'>,
): EndQuery {
  const watch = currentWatch()
  if (!watch || watch.isInBatch) return () => {}
  const { model, action, args, engine } = call
  const common = { args, transaction: engine.transactionId, ...more }
  if (model !== undefined)
    return reportQuery(watch, {
      model,
      definition: findDefinition(call, model),
      operation: action,
      kind: isRead(action) ? 'read' : 'write',
      ...common,
    })
  const kind = action === 'queryRaw' ? 'raw read' : 'raw write'
  return reportQuery(watch, { model: 'prisma', operation: call.method, kind, ...common })
}

/** Returns `undefined` if the client has no schema that we can read. The advice is then less exact. */
function findDefinition({ engine }: PlainCall, model: string): WatchedQuery['definition'] {
  try {
    return engine.facts.datamodel(undefined).model(model)
  } catch (error) {
    if (error instanceof AssocError) return undefined
    throw error
  }
}
