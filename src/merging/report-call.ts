import { describeValue } from '../batching/values/identity.js'
import { dropUndefined } from '../check-arguments.js'
import type { Dispatch } from '../client/dispatch.js'
import { isRead } from '../client/engine.js'
import type { PlainCall } from '../client/plain-call.js'
import { AssocError } from '../errors.js'
import {
  currentWatch,
  type EndQuery,
  listWatchers,
  reportQuery,
  type WatchedQuery,
  wrappedClients,
} from '../loading/watch.js'
import { isBatchedByPrisma } from './conditions.js'
import { toMergeable } from './mergeable.js'

/** Counts a call of a wrapped client, so that a job which saw no query can tell whether it missed some. */
export function countCall(): void {
  const watch = currentWatch()
  wrappedClients.calls++
  if (!watch || listWatchers(watch).size === 0) wrappedClients.unseenCalls++
}

/** Hands a call to Prisma, and tells the jobs that are watching. */
export function sendReported(
  call: PlainCall,
  dispatch?: Dispatch,
  merging: WatchedQuery['merging'] = 'impossible',
): Promise<unknown> {
  if (!currentWatch()) return call.send(dispatch)
  const isLeftToPrisma = !dispatch || call.engine.isSingleUse
  const end = reportCall(call, { merging, ...(isLeftToPrisma && findPrismaBatch(call)) })
  return call.send(dispatch).then(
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

/** Sends a call of a client that has `merge: false`, and reports whether the call could have merged. */
export function sendUnmerged(call: PlainCall): Promise<unknown> {
  const wouldMerge = !!currentWatch() && !call.engine.isSingleUse && !!toMergeable(call)
  return sendReported(call, undefined, wouldMerge ? 'off' : 'impossible')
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

/** Prisma makes one query of the `findUnique` calls that filter on the same columns and have equal selections. */
function findPrismaBatch(call: PlainCall): Pick<WatchedQuery, 'prismaBatch'> | undefined {
  const { model, action, args, engine } = call
  const { where, ...selection } = args ?? {}
  if (!action.startsWith('findUnique') || model === undefined || typeof where !== 'object' || !where)
    return undefined
  if (!isBatchedByPrisma(engine.facts.datamodel(undefined).model(model), where)) return undefined
  try {
    const shape = describeValue([Object.keys(where), dropUndefined(selection)], 'The selection')
    return { prismaBatch: `${model} ${action} ${engine.transactionId} ${shape}` }
  } catch {
    // The selection is too large to compare, so the call counts as a query of its own.
    return undefined
  }
}
