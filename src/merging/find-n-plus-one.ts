import { endOfTick } from '../batching/end-of-tick.js'
import { aFunction, checkArgument, checkOptions, type Rules } from '../check-arguments.js'
import { warnOnce } from '../errors.js'
import { currentWatch, type Read, type Watcher, watching } from '../loading/watch.js'
import { sharedState } from '../shared-state.js'
import type { NPlusOneReport } from '../types/report.js'
import { siteOf } from './sites.js'

const RULES: Rules = {
  threshold: ['a whole number of at least 2', (value) => Number.isInteger(value) && (value as number) >= 2],
}

const ADVICE = {
  loop: 'Each is sent after the one before has ended, as by an await in a loop. Start them together with Promise.all, or load the relation for all records first with preloadAssoc.',
  scattered:
    'They are made side by side, but an await ahead of each scatters them. Run them with autobatch().map, or in GraphQL under autobatchSchema, so that they wait for each other.',
  apart:
    'They are made together but cannot share a query: they differ in more than the values of equality conditions, or in their client, transaction or scope. Give them the same arguments, or write one query for all.',
}

export const sight = sharedState('sight', () => ({ hasClient: false }))

/**
 * Runs a job, and reports each read of one shape, from one place, that it sends `threshold` times or more. It sees
 * the calls of a client from `autobatchClient`, and all loads.
 *
 * @example
 * const { result, queries, repeats } = await findNPlusOne(() => handle(request))
 */
export async function findNPlusOne<Result>(
  job: () => Result,
  options?: { threshold?: number },
): Promise<NPlusOneReport<Awaited<Result>>> {
  checkArgument('The first argument of findNPlusOne', job, aFunction)
  checkOptions('findNPlusOne', options, RULES)
  const finder = new Finder(currentWatch()?.watcher)
  const result = await watching(finder, job)
  if (!sight.hasClient) {
    warnOnce(
      'NOTHING_WATCHED',
      'prisma-assoc: findNPlusOne saw only our own loads, since no client has been wrapped. To see plain Prisma calls too, use autobatchClient(prisma).',
    )
  }
  const repeats = [...finder.tallies.values()]
    .filter(({ count }) => count >= (options?.threshold ?? 3))
    .sort((a, b) => b.count - a.count)
    .map(({ model, operation, count, site, together, isConcurrent }) => {
      const cause = together * 2 >= count ? 'apart' : isConcurrent ? 'scattered' : 'loop'
      return { model, operation, count, site, advice: ADVICE[cause] }
    })
  return { result, queries: finder.queries, repeats }
}

interface Tally {
  readonly model: string
  readonly operation: string
  readonly site: string
  /** Which item of a `Promise.all` the first was made for. */
  readonly task: string | undefined
  count: number
  running: number
  /** How many were sent in the same tick as another. */
  together: number
  isThisTick: boolean
  isConcurrent: boolean
}

class Finder implements Watcher {
  queries = 0
  readonly tallies = new Map<string, Tally>()

  constructor(private readonly outer: Watcher | undefined) {}

  start(read?: Read): (queries: number) => void {
    const endOuter = this.outer?.start(read)
    const tally = read && this.tally(read)
    return (queries) => {
      endOuter?.(queries)
      this.queries += queries
      if (!tally) return
      tally.running--
      if (queries > 0) tally.count++
    }
  }

  private tally({ model, operation, shape, site: from }: Read): Tally {
    const { site, task } = siteOf(from)
    const id = `${model} ${operation} ${site} ${shape}`
    const tally = this.tallies.get(id) ?? {
      model,
      operation,
      site,
      task,
      count: 0,
      running: 0,
      together: 0,
      isThisTick: false,
      isConcurrent: false,
    }
    this.tallies.set(id, tally)
    if (tally.running > 0 && tally.isThisTick) tally.together++
    if (tally.running++ > 0 || task !== tally.task) tally.isConcurrent = true
    if (!tally.isThisTick) endOfTick(() => (tally.isThisTick = false))
    tally.isThisTick = true
    return tally
  }
}
