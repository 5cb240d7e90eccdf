import { aBoolean, aFunction, checkArgument, checkOptions, type Rules } from '../check-arguments.js'
import { AssocError, warnOnce } from '../errors.js'
import { currentWatch, runWatched, within, wrappedClients } from '../loading/watch.js'
import type { NPlusOneOptions, NPlusOneReport } from '../types/report.js'
import { advise } from './advice.js'
import { Finder } from './finder.js'
import type { Tally } from './tally.js'

type Repeat = NPlusOneReport['repeats'][number]

const RULES: Rules = {
  threshold: ['a whole number of at least 2', (value) => Number.isInteger(value) && (value as number) >= 2],
  fail: aBoolean,
  writes: aBoolean,
  wholeProcess: aBoolean,
}

/**
 * Runs a job, and reports each read of one shape that it sends `threshold` times or more along one path of calls.
 * It sees the calls of a client from `autobatchClient`, and all loads.
 *
 * @example
 * await findNPlusOne(() => handle(request), { fail: true })
 */
export async function findNPlusOne<Result>(
  job: () => Result,
  options?: NPlusOneOptions,
): Promise<NPlusOneReport<Awaited<Result>>> {
  checkArgument('The first argument of findNPlusOne', job, aFunction)
  checkOptions('findNPlusOne', options, RULES)
  const { threshold = 3, fail = false, writes = false, wholeProcess = false } = options ?? {}
  const finder = new Finder(writes)
  const { unseenCalls } = wrappedClients
  const result = await runWatched(finder, wholeProcess, job)
  const mayBeBlind = wrappedClients.calls === 0 || wrappedClients.unseenCalls > unseenCalls
  // A set-up file watches the whole process for every test, and many tests send no query.
  const isIdle = wholeProcess && finder.queries === 0
  if (!isIdle && (!wrappedClients.exist || (finder.queries === 0 && mayBeBlind))) {
    warnOnce(
      'NOTHING_WATCHED',
      'prisma-assoc: findNPlusOne saw no plain Prisma call. Make your code call the client that autobatchClient ' +
        'returns, not the one that was passed to it. If the calls come from a server that was started before the ' +
        'job, pass { wholeProcess: true }.',
    )
  }
  const repeats = finder
    .listTallies()
    .filter(({ count }) => count >= threshold)
    .sort((a, b) => b.count - a.count)
    .map(toRepeat)
  if (fail && repeats.length > 0) throw new AssocError('N_PLUS_ONE', repeats.map(formatRepeat).join('\n\n'))
  return { result, queries: finder.queries, repeats }
}

/**
 * Runs a job whose queries `findNPlusOne` counts, but never reports as repeats.
 *
 * @example
 * await allowRepeats(() => sendDigests(users)) // one at a time on purpose
 */
export function allowRepeats<Result>(job: () => Result): Result {
  checkArgument('The first argument of allowRepeats', job, aFunction)
  const watch = currentWatch()
  return watch ? within({ ...watch, allowsRepeats: true }, job) : job()
}

function toRepeat(tally: Tally): Repeat {
  const { model, operation } = tally.first
  const places = tally.path.frames.map(({ place }) => place)
  const stack = places.filter((place, n) => place !== places[n - 1])
  return { model, operation, count: tally.count, site: stack[0] ?? 'unknown', stack, advice: advise(tally) }
}

function formatRepeat({ count, model, operation, stack, advice }: Repeat): string {
  return [`${count} x ${model}.${operation}`, ...stack.map((place) => `  at ${place}`), advice].join('\n')
}
