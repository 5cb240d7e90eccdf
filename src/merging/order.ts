// Holding a read must not let it see a write that was started after it, nor a later read miss that write.
import { endOfTick } from '../batching/end-of-tick.js'
import { sharedState } from '../shared-state.js'

type Kind = 'read' | 'write'

interface Database {
  /** By transaction. */
  readonly lanes: Map<string, Lane>
  /** Sends a group of reads that is being held. */
  readonly held: Set<() => void>
}

const databases = sharedState('lanes', () => new WeakMap<object, Database>())

export function laneOf(origin: object, transaction: string): Lane {
  let database = databases.get(origin)
  if (!database) databases.set(origin, (database = { lanes: new Map(), held: new Set() }))
  const { lanes, held } = database
  let lane = lanes.get(transaction)
  if (!lane)
    lanes.set(
      transaction,
      (lane = new Lane(held, () => lanes.get(transaction) === lane && lanes.delete(transaction))),
    )
  return lane
}

/**
 * The calls of one transaction, or of none, that others must wait for. A call that went to Prisma as it is counts
 * only for the tick in which it did, so a slow one holds up no other request.
 */
export class Lane {
  private readonly open: Record<Kind, Set<Promise<unknown>>> = { read: new Set(), write: new Set() }

  constructor(
    readonly held: Set<() => void>,
    private readonly onIdle: () => void,
  ) {}

  /** What a call of this kind must wait for, if anything. A write sends all held reads on their way. */
  aheadOf(kind: Kind): Promise<unknown> | undefined {
    if (kind === 'write') for (const flush of this.held) flush()
    const others = this.open[kind === 'read' ? 'write' : 'read']
    return others.size > 0 ? Promise.allSettled(others) : undefined
  }

  /** Makes later calls of the other kind wait for what `start` gives. It calls `sent` if that goes to Prisma as it is. */
  enter<Result>(kind: Kind, start: (sent: () => void) => Promise<Result>): Promise<Result> {
    const { read, write } = this.open
    const leave = (): void => {
      if (this.open[kind].delete(result) && read.size + write.size === 0) this.onIdle()
    }
    const result = start(() => endOfTick(leave))
    this.open[kind].add(result)
    result.then(leave, leave)
    return result
  }
}
