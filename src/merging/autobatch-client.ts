import { whileLocking } from '../batching/workers.js'
import {
  aBoolean,
  aFunction,
  aSize,
  checkArgument,
  checkOptions,
  isFunction,
  isRecord,
} from '../check-arguments.js'
import { isPrisma8Client, useEntryForPrisma8 } from '../client/client-facts.js'
import { interceptCalls } from '../client/intercepting/intercept-calls.js'
import { type Interceptor, NO_INTERCEPTOR } from '../client/intercepting/interceptor.js'
import { warnOnce } from '../errors.js'
import { getOrCreate } from '../get-or-create.js'
import { currentWatch, locateCall, within, wrappedClients } from '../loading/watch.js'
import { sharedState } from '../shared-state.js'
import type { AnyClient, AutobatchClientOptions } from '../types/options.js'
import type { MergeOptions } from './merge.js'
import { toMergeable } from './mergeable.js'
import { Merger } from './merger.js'
import { countCall, sendReported } from '../loading/watch-calls.js'

/**
 * Gives a client whose reads share a query when they differ only in the values of equality conditions. Each call
 * gets what it would get alone. The given client is unchanged, unless its own constructor passes it.
 *
 * @example
 * export const prisma = autobatchClient(new PrismaClient({ adapter }))
 * await Promise.all(users.map((user) => prisma.post.findMany({ where: { userId: user.id } }))) // one query
 */
export function autobatchClient<Client extends AnyClient>(
  client: Client,
  options?: AutobatchClientOptions,
): Client {
  if (isRecord(client) && !mayBeClient(client) && isPrisma8Client(client))
    throw useEntryForPrisma8('INVALID_ARGUMENT')
  checkArgument('The first argument of autobatchClient', client, [
    'a Prisma client, such as new PrismaClient()',
    mayBeClient,
  ])
  checkOptions('autobatchClient', options, { maxBatchSize: aSize, onBatch: aFunction, merge: aBoolean })
  const merging = interceptCalls(client, (origin) =>
    options?.merge === false ? createWatcher() : createMerging(origin, { ...options }),
  )
  if (merging) {
    wrappedClients.exist = true
    return merging as Client
  }
  warnOnce(
    'NOT_MERGED',
    'prisma-assoc: autobatchClient has left a client as it is, so its calls do not merge. It is a wrapper, a proxy, ' +
      "a patched client, a double or a transaction's, or its Prisma version is not known. Pass the PrismaClient " +
      'itself, and extend or wrap the result.',
  )
  return client
}

/** An interceptor that merges no calls, and only reports them to `findNPlusOne`. */
function createWatcher(): Interceptor {
  return {
    ...NO_INTERCEPTOR,
    onCall(call) {
      countCall()
      const wouldMerge = !!currentWatch() && !call.engine.isSingleUse && !!toMergeable(call)
      return sendReported(call, () => call.send(), wouldMerge ? 'off' : 'impossible', true)
    },
    onCreate(start, boundary) {
      const watch = locateCall(boundary)
      return watch ? (transaction) => within(watch, () => start(transaction)) : start
    },
  }
}

function createMerging(origin: object, options: MergeOptions): Interceptor {
  const mergers = sharedState('mergers', () => new WeakMap<object, Merger>())
  const merger = getOrCreate(mergers, origin, () => new Merger())
  return {
    ...createWatcher(),
    onCall(call) {
      countCall()
      return merger.send(call, options)
    },
    beforeTransaction: () => merger.beforeTransaction(),
    async onTransaction(id, callback) {
      try {
        return await whileLocking(callback)
      } finally {
        merger.afterTransactionCallback(id)
      }
    },
    beforeConnect: () => merger.noteUse(),
    beforeDisconnect: (disconnect) => merger.beforeDisconnect(disconnect),
  }
}

function mayBeClient(value: unknown): boolean {
  if (!isRecord(value) && !isFunction(value)) return false
  try {
    return ['$transaction', '$queryRaw'].some((name) => isFunction(Reflect.get(value, name)))
  } catch {
    // A proxy for the current request's client may throw, since there is no request yet.
    return true
  }
}
