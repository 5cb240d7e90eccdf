import { endOfTick } from '../batching/end-of-tick.js'
import { Queue } from '../batching/queue.js'
import { copyValue } from '../batching/values/copy-value.js'
import { referenceOf } from '../batching/values/identity.js'
import { awaitIn, currentPlace, currentQueue, type WorkerGroup } from '../batching/workers.js'
import { aFunction, aSize, checkArgument, checkOptions, isFunction, isRecord } from '../check-arguments.js'
import { beneathAll, type PlainCall } from '../client/beneath-all.js'
import { isRead } from '../client/engine.js'
import { warnOnce } from '../errors.js'
import type { Fields } from '../keys/key-shape.js'
import { currentWatch } from '../loading/watch.js'
import { snapshot } from '../queries/snapshot.js'
import type { AnyClient, AutobatchClientOptions } from '../types/options.js'
import { sight, startWatched } from './find-n-plus-one.js'
import { type Answer, merge } from './merge.js'
import { type Mergeable, mergeableOf } from './mergeable.js'
import { type Lane, laneOf } from './order.js'
import { sendAlone } from './send-alone.js'

const thisTick = new Queue(endOfTick)

/**
 * Gives a client whose reads share a query when they differ only in the values of equality conditions. Each call
 * gets what it would get alone. The given client is unchanged.
 *
 * @example
 * const prisma = autobatchClient(new PrismaClient({ adapter }))
 * await Promise.all(users.map((user) => prisma.post.findMany({ where: { userId: user.id } }))) // one query
 */
export function autobatchClient<Client extends AnyClient>(
  client: Client,
  options?: AutobatchClientOptions,
): Client {
  const isClient = (value: unknown): boolean =>
    (isRecord(value) || isFunction(value)) &&
    ['$transaction', '$queryRaw'].some((name) => isFunction((value as Fields)[name]))
  checkArgument('The first argument of autobatchClient', client, [
    'a Prisma client, such as new PrismaClient()',
    isClient,
  ])
  checkOptions('autobatchClient', options, { maxBatchSize: aSize, onBatch: aFunction })
  const merger = new Merger({ ...options })
  const merging = beneathAll(client, {
    onCall: (call) => merger.send(call),
    onTransaction: (transaction) => merger.noteOpener(transaction),
    wantsSites: () => !!currentWatch(),
  })
  if (merging) sight.hasClient = true
  else {
    warnOnce(
      'NOT_MERGED',
      'prisma-assoc: autobatchClient has left a client as it is, so its calls do not merge. It is a wrapper, a ' +
        "proxy, a double or a transaction's, or its Prisma version is not known. Pass the PrismaClient itself, and wrap the result.",
    )
  }
  return (merging ?? client) as Client
}

interface Group {
  readonly reads: Mergeable[]
  /** Settles with no answers at all for a lone read. */
  readonly answers: Promise<Answer[]>
}

class Merger {
  private readonly groups = new Map<string, Group>()
  private readonly openers = new WeakMap<object, WorkerGroup | undefined>()

  constructor(private readonly options: AutobatchClientOptions) {}

  noteOpener(transaction: object): void {
    if (!this.openers.has(transaction)) this.openers.set(transaction, currentPlace()?.group)
  }

  send(call: PlainCall): Promise<unknown> {
    const { engine } = call
    const kind = isRead(call.action) ? 'read' : 'write'
    if (engine.isSingleUse && kind === 'read') return sendAlone(call)
    const lane = laneOf(engine.facts.origin, engine.isSingleUse ? '' : engine.transactionId)
    const ahead = lane.aheadOf(kind)
    // No read may wait for a part of a `$transaction([...])`, whose other parts may be waiting for that read.
    if (engine.isSingleUse) return ahead ? ahead.then(() => sendAlone(call)) : sendAlone(call)

    const { copy, read } = kind === 'read' ? readOf(call) : {}
    const kept = copy ?? (ahead ? { ...call, args: copyValue(call.args) } : call)
    return lane.enter(kind, (sent) => {
      const alone = (): Promise<unknown> => sendAlone(kept, sent)
      const go = (queue: Queue): Promise<unknown> => (read ? this.hold(lane, queue, read, alone) : alone())
      return ahead ? ahead.then(() => go(thisTick)) : go(this.queueFor(call))
    })
  }

  /** A worker's own transaction holds a connection and locks, which the workers that it would wait for may need. */
  private queueFor({ engine: { transaction } }: PlainCall): Queue {
    const isShared =
      !transaction ||
      (this.openers.has(transaction) && this.openers.get(transaction) !== currentPlace()?.group)
    return isShared ? currentQueue() : thisTick
  }

  private hold(lane: Lane, queue: Queue, read: Mergeable, alone: () => Promise<unknown>): Promise<unknown> {
    const watch = currentWatch()
    const job = watch ? `${referenceOf(watch.watcher)} ${watch.isInBatch}` : ''
    const id = `${referenceOf(queue)} ${referenceOf(lane)} ${job} ${read.shape}`
    const { reads, answers } = this.groups.get(id) ?? this.open(id, lane, queue)
    const position = reads.push(read) - 1
    const result = answers.then((all) => (all[position] ? all[position].value : alone()))
    awaitIn(queue, result)
    return result
  }

  private open(id: string, { held }: Lane, queue: Queue): Group {
    const reads: Mergeable[] = []
    const due = new Promise<void>((resolve) => {
      const flush = (): void => void (held.delete(flush) && (this.groups.delete(id), resolve()))
      held.add(flush)
      queue.schedule(flush)
    })
    const answers = due.then(() =>
      reads.length > 1 ? merge(reads, this.options, startWatched(reads[0]!.call)) : [],
    )
    this.groups.set(id, { reads, answers })
    return { reads, answers }
  }
}

/** Any read may have to wait, so its arguments are copied: Prisma would have read them before the caller runs on. */
function readOf(call: PlainCall): { copy?: PlainCall; read?: Mergeable | undefined } {
  try {
    const copy = { ...call, args: snapshot(call.args) as Fields }
    return { copy, read: mergeableOf(copy) }
  } catch {
    // They are past our limits, or a getter in them throws. Prisma says what it makes of them.
    return {}
  }
}
