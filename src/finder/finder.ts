import { endOfTick } from '../batching/end-of-tick.js'
import { getOrCreate } from '../get-or-create.js'
import type { EndQuery, WatchedQuery, Watcher } from '../loading/watch.js'
import { sharedState } from '../shared-state.js'
import { type CallPath, isCutShort, isLaterRound, StackReader } from './stacks.js'
import { Tally } from './tally.js'
import { readOperands } from './values.js'

/** Where and when the application made one call. */
interface Site {
  readonly path: CallPath
  readonly task: number | undefined
  readonly tick: number
  /** The tallies that have counted this call. One call of a loader counts once, however many batches it takes. */
  counted?: Set<Tally>
}

/** The tallies of one kind of query, by the id of their path. The tally that was used last comes last. */
type Tallies = Map<string, Tally>

const clock = sharedState('finder clock', () => ({ tick: 0, isTicking: false }))

function readTick(): number {
  if (clock.isTicking) return clock.tick
  clock.isTicking = true
  endOfTick(() => {
    clock.isTicking = false
    clock.tick++
  })
  return clock.tick
}

/** Counts the queries of one job. */
export class Finder implements Watcher {
  queries = 0
  private readonly stacks = new StackReader()
  private readonly byShape = new Map<string, Tallies>()
  private readonly writesByModel = new Map<string, number>()
  private writes = 0
  private rawWrites = 0
  /** For each of Prisma's own batches of `findUnique` calls, the tick in which a call last joined it. */
  private readonly prismaBatches = new Map<string, number>()

  constructor(private readonly countsWrites: boolean) {}

  listTallies(): Tally[] {
    return [...this.byShape.values()].flatMap((tallies) => [...new Set(tallies.values())])
  }

  locate(boundary: object): Site {
    return { ...this.stacks.read(boundary), tick: readTick() }
  }

  start(query: WatchedQuery, site: object | undefined, allowsRepeats: boolean): EndQuery {
    if (this.joinsPrismaBatch(query)) return () => {}
    const isWrite = query.kind.endsWith('write')
    const isTallied = !allowsRepeats && (this.countsWrites || !isWrite)
    const endTally = isTallied
      ? this.tally(query, (site as Site | undefined) ?? describeResolver(query))
      : undefined
    if (isWrite) this.countWrite(query)
    return (queries, result) => {
      this.queries += queries
      endTally?.(queries, result)
    }
  }

  private joinsPrismaBatch({ prismaBatch }: WatchedQuery): boolean {
    if (prismaBatch === undefined) return false
    const isOpen = this.prismaBatches.get(prismaBatch) === readTick()
    if (this.prismaBatches.size === 0) endOfTick(() => this.prismaBatches.clear())
    this.prismaBatches.set(prismaBatch, readTick())
    return isOpen
  }

  private countWrite({ kind, model }: WatchedQuery): void {
    this.writes++
    if (kind === 'raw write') this.rawWrites++
    else this.writesByModel.set(model, (this.writesByModel.get(model) ?? 0) + 1)
  }

  private tally(query: WatchedQuery, site: Site): EndQuery | undefined {
    const { model, operation, kind, load } = query
    const operands = readOperands(query)
    // The number of a raw statement's parameters is that of its values.
    const names = kind === 'raw read' ? '' : [...operands.keys()].sort().join()
    const tally = this.findTally(`${model} ${operation} ${load?.route ?? names}`, query, site.path)
    if (site.counted?.has(tally)) return undefined
    if (load) {
      site.counted ??= new Set()
      site.counted.add(tally)
    }
    const toModel = kind === 'raw read' ? this.writes : (this.writesByModel.get(model) ?? 0) + this.rawWrites
    const writes = { all: this.writes, toModel }
    return tally.add({ query, operands, tick: site.tick, task: site.task, writes })
  }

  private findTally(shape: string, query: WatchedQuery, path: CallPath): Tally {
    const tallies = getOrCreate(this.byShape, shape, () => new Map())
    const isAlike = ({ path: other }: Tally): boolean =>
      isLaterRound(path, other) || isCutShort(path, other) || isCutShort(other, path)
    const tally = tallies.get(path.id) ?? [...tallies.values()].findLast(isAlike) ?? new Tally(query, path)
    if (isCutShort(tally.path, path)) tally.path = path
    tallies.delete(path.id)
    tallies.set(path.id, tally)
    return tally
  }
}

/** The site of a load that the GraphQL executor started, and that therefore has no line in the application. */
function describeResolver({ load }: WatchedQuery): Site {
  const place = load ? `the resolver of ${load.resolver}` : 'unknown'
  const frames = [{ place, routine: place, offset: 0, isAsync: false }]
  return { path: { id: place, frames }, task: undefined, tick: readTick() }
}
