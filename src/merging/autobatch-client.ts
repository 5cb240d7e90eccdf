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
import { interceptCalls } from '../client/intercept-calls.js'
import { warnOnce } from '../errors.js'
import { locateCall, within, wrappedClients } from '../loading/watch.js'
import type { AnyClient, AutobatchClientOptions } from '../types/options.js'
import { Merger } from './merger.js'
import { countCall, sendUnmerged } from './report-call.js'

/**
 * Gives a client whose reads share a query when they differ only in the values of equality conditions. Each call
 * gets what it would get alone. The given client is unchanged.
 *
 * @example
 * export const prisma = autobatchClient(new PrismaClient({ adapter }))
 * await Promise.all(users.map((user) => prisma.post.findMany({ where: { userId: user.id } }))) // one query
 */
export function autobatchClient<Client extends AnyClient>(
  client: Client,
  options?: AutobatchClientOptions,
): Client {
  checkArgument('The first argument of autobatchClient', client, [
    'a Prisma client, such as new PrismaClient()',
    mayBeClient,
  ])
  checkOptions('autobatchClient', options, { maxBatchSize: aSize, onBatch: aFunction, merge: aBoolean })
  const merger = options?.merge === false ? undefined : new Merger({ ...options })
  const merging = interceptCalls(client, {
    onCall(call) {
      countCall()
      return merger ? merger.send(call) : sendUnmerged(call)
    },
    onTransaction: merger ? whileLocking : (callback) => callback(),
    onCreate(start, boundary) {
      const watch = locateCall(boundary)
      return watch ? (transaction) => within(watch, () => start(transaction)) : start
    },
  })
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

function mayBeClient(value: unknown): boolean {
  if (!isRecord(value) && !isFunction(value)) return false
  try {
    return ['$transaction', '$queryRaw'].some((name) => isFunction(Reflect.get(value, name)))
  } catch {
    // A proxy for the client of the current request has none yet.
    return true
  }
}
