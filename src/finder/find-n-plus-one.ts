import { aBoolean, aFunction, checkArgument, checkOptions, type Rules } from '../check-arguments.js'
import { AssocError, warnOnce } from '../errors.js'
import { runWatched, wrappedClients } from '../loading/watch.js'
import type { NPlusOneOptions, NPlusOneReport } from '../types/report.js'
import { advise } from './advice/advise.js'
import { dropKnownRepeats, recordRepeats } from './baseline.js'
import { Finder } from './finder.js'
import { anIgnoreList, isIgnored, type Repeat } from './ignore.js'
import { keepRequestsApart } from './requests.js'
import type { Tally } from './counting/tally.js'

const RULES: Rules = {
  threshold: ['a whole number of at least 2', (value) => Number.isInteger(value) && (value as number) >= 2],
  fail: aBoolean,
  writes: aBoolean,
  wholeProcess: aBoolean,
  ignore: anIgnoreList,
  baseline: ['the path of a file', (value) => typeof value === 'string' && value !== ''],
  updateBaseline: aBoolean,
}

/**
 * Runs a job, and reports each read that it sends `threshold` times or more along one path of calls.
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
  const { threshold = 3, fail = false, writes = false, wholeProcess = false, ...known } = options ?? {}
  if (known.updateBaseline && known.baseline === undefined) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      'The option "updateBaseline" of findNPlusOne needs a file to write. Add { baseline: "n-plus-one.txt" }.',
    )
  }
  const finder = new Finder(writes)
  const { unseenCalls } = wrappedClients
  const result = await keepRequestsApart(() => runWatched(finder, wholeProcess, job))
  // A set-up file watches the whole process for every test, and many tests send no query.
  if (finder.queries > 0 || !wholeProcess) warnIfBlind(finder.queries, unseenCalls)
  const repeats = leaveOutKnown(finder.listRepeats(threshold).map(toRepeat), known)
  if (fail && repeats.length > 0) throw new AssocError('N_PLUS_ONE', repeats.map(formatRepeat).join('\n\n'))
  return { result, queries: finder.queries, repeats }
}

function warnIfBlind(queries: number, unseenCallsBefore: number): void {
  const mayHaveMissed = wrappedClients.calls === 0 || wrappedClients.unseenCalls > unseenCallsBefore
  if (wrappedClients.exist && (queries > 0 || !mayHaveMissed)) return
  warnOnce(
    'NOTHING_WATCHED',
    'prisma-assoc: findNPlusOne saw no plain Prisma call. Make your code call the client that autobatchClient ' +
      'returns, not the one that was passed to it. If the calls come from a server that was started before the ' +
      'job, pass { wholeProcess: true }.',
  )
}

function leaveOutKnown(
  found: Repeat[],
  { ignore = [], baseline, updateBaseline }: NPlusOneOptions,
): Repeat[] {
  const repeats = found.filter((repeat) => !isIgnored(repeat, ignore))
  if (baseline === undefined) return repeats
  if (!updateBaseline) return dropKnownRepeats(baseline, repeats)
  recordRepeats(baseline, repeats)
  return []
}

function toRepeat(tally: Tally): Repeat {
  const { model, operation } = tally.first
  const places = tally.path.frames.map(({ place }) => place)
  const stack = places.filter((place, n) => place !== places[n - 1])
  return { model, operation, count: tally.sent, site: stack[0] ?? 'unknown', stack, advice: advise(tally) }
}

function formatRepeat({ count, model, operation, stack, advice }: Repeat): string {
  return [`${count} x ${model}.${operation}`, ...stack.map((place) => `  at ${place}`), advice].join('\n')
}
