import { currentTick, endOfTick } from '../batching/end-of-tick.js'
import { getOrCreate } from '../get-or-create.js'
import type { EndQuery, Watch, WatchedQuery, Watcher } from '../loading/watch.js'
import { isExcusedMeanwhile } from './allow-repeats.js'
import { type CallOrigin, Ledger } from './counting/ledger.js'
import { StackReader } from './stacks.js'
import type { Tally } from './counting/tally.js'
import { isWritingSql } from './counting/values.js'

/** Counts the queries of one job. */
export class Finder implements Watcher {
  queries = 0
  private readonly stacks = new StackReader()
  /** A ledger for each request, and one under `undefined` for the queries outside requests. */
  private readonly ledgers = new Map<object | undefined, Ledger>()
  /** For each of Prisma's own batches of `findUnique` calls, the tick in which a call last joined it. */
  private readonly prismaBatches = new Map<string, number>()

  constructor(private readonly countsWrites: boolean) {}

  /** The most frequent first. A repeat that several requests have is listed once, with its highest count. */
  listRepeats(threshold: number): Tally[] {
    const tallies = [...this.ledgers.values()].flatMap((ledger) => ledger.listRepeats(threshold))
    const distinct = new Map<string, Tally>()
    for (const tally of tallies.sort((a, b) => b.sent - a.sent))
      getOrCreate(distinct, identifyRepeat(tally), () => tally)
    return [...distinct.values()]
  }

  locate(boundary: object): CallOrigin {
    return { ...this.stacks.read(boundary), tick: currentTick() }
  }

  start(sent: WatchedQuery, watch: Watch, allowsRepeats: boolean): EndQuery {
    const query: WatchedQuery = isWritingSql(sent) ? { ...sent, kind: 'raw write' } : sent
    if (this.joinsPrismaBatch(query)) return () => {}
    const ledger = getOrCreate(this.ledgers, watch.request, () => new Ledger())
    const isWrite = query.kind.endsWith('write')
    const isExcused = allowsRepeats || isExcusedMeanwhile(this, watch)
    const isTallied = !isExcused && (this.countsWrites || !isWrite)
    const site = (watch.site as CallOrigin | undefined) ?? describeResolver(query)
    const endTally = isTallied ? ledger.add(query, site, watch.records) : undefined
    if (isWrite) ledger.countWrite(query)
    return (queries, result) => {
      this.queries += queries
      endTally?.(queries, result)
    }
  }

  private joinsPrismaBatch({ prismaBatch }: WatchedQuery): boolean {
    if (prismaBatch === undefined) return false
    const isOpen = this.prismaBatches.get(prismaBatch) === currentTick()
    if (this.prismaBatches.size === 0) endOfTick(() => this.prismaBatches.clear())
    this.prismaBatches.set(prismaBatch, currentTick())
    return isOpen
  }
}

function identifyRepeat({ first, path, keyPaths }: Tally): string {
  const places = path.frames.map(({ place }) => place)
  const relation = first.isLoad ? [...keyPaths] : []
  return [first.model, first.operation, ...relation, path.frames[0]?.offset, ...places].join('\n')
}

/** The site of a load that the GraphQL executor started, and that therefore has no line in the application. */
function describeResolver({ load }: WatchedQuery): CallOrigin {
  const place = load ? `the resolver of ${load.resolver}` : 'unknown'
  const frames = [{ place, routine: place, offset: 0, isAsync: false }]
  return { path: { id: place, frames }, task: undefined, tick: currentTick() }
}
