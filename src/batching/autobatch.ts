import {
  aDuration,
  aFunction,
  anything,
  aSize,
  checkArgument,
  checkOptions,
  type Rules,
} from '../check-arguments.js'
import { AssocError, warn } from '../errors.js'
import type {
  AnswerQueries,
  AutobatchOptions,
  Batcher,
  BatcherCallOptions,
  WorkerHandle,
} from './autobatch-types.js'
import { isIterable } from './batch.js'
import { Calls } from './calls.js'
import { currentPlace, runAt, Worker, WorkerGroup } from './workers.js'

const BATCHER_RULES: Rules = { state: anything, maxSize: aSize }
const CALL_RULES: Rules = {
  timeout: aDuration,
  signal: ['an AbortSignal', (value) => typeof (value as AbortSignal | null)?.throwIfAborted === 'function'],
}

/**
 * Makes a batcher that flushes when all its workers wait, so that an `await` ahead of a call does not
 * scatter the batch. `loadAssoc`, `preloadAssoc` and `batch` inside a worker follow the same schedule,
 * and need no batch function.
 *
 * @example
 * const authors = await autobatch().map(async (post) => {
 *   await checkAccess(post)
 *   return loadAssoc(post, 'user')
 * }, posts)
 */
export function autobatch<Query = unknown, Response = unknown, State = undefined>(
  answerQueries?: AnswerQueries<Query, Response, State>,
  options?: AutobatchOptions<State>,
): Batcher<Query, Response, State> {
  if (answerQueries !== undefined) checkArgument('The first argument of autobatch', answerQueries, aFunction)
  checkOptions('autobatch', options, BATCHER_RULES)
  const group = new WorkerGroup()
  const answer = (answerQueries ?? refuseCalls) as AnswerQueries<unknown, unknown, unknown>
  const calls = new Calls(group, answer, options?.maxSize ?? Infinity, options?.state)
  const creator = new Worker(group)
  const team: Team = { group, calls, creator, alive: 0, stopped: false, unheard: new Set() }
  return new Handle(team, creator) as Batcher<Query, Response, State>
}

function refuseCalls(): never {
  throw new AssocError(
    'INVALID_ARGUMENT',
    'This batcher has no batch function. Pass one to autobatch() to use call().',
  )
}

interface Team {
  readonly group: WorkerGroup
  readonly calls: Calls
  readonly creator: Worker
  /** Workers that threw and that nobody has waited for. */
  readonly unheard: Set<Job>
  alive: number
  stopped: boolean
}

type WorkerFn = (input: never, batcher: Batcher) => unknown

/** What a worker returned, or what it threw. */
interface Outcome {
  readonly failed: boolean
  readonly value: unknown
}

/** A spawned worker's result. A job holds no promise, so a failure that nobody waits for is no unhandled rejection. */
class Job {
  /** `undefined` until the worker has ended. */
  outcome: Outcome | undefined
  listeners: (() => void)[] | undefined

  constructor(readonly team: Team) {}
}

/** One worker's view of the batcher. */
class Handle implements Batcher {
  readonly #team: Team
  readonly #creator: Worker

  constructor(team: Team, creator: Worker) {
    this.#team = team
    this.#creator = creator
  }

  call(query: unknown, options?: BatcherCallOptions): Promise<unknown> {
    try {
      checkOptions('call', options, CALL_RULES)
      return this.#team.calls.add(this.#caller(), query, options)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  spawn<Result>(workerFn: WorkerFn, input?: unknown): WorkerHandle<Result> {
    checkArgument('The first argument of spawn', workerFn, aFunction)
    this.#caller()
    const job = new Job(this.#team)
    start(this.#team, workerFn, input, (failed, value) => {
      job.outcome = { failed, value }
      if (failed) this.#team.unheard.add(job)
      for (const listener of job.listeners ?? []) listener()
    })
    return job as unknown as WorkerHandle<Result>
  }

  async wait<Result>(worker: WorkerHandle<Result>): Promise<Result> {
    const isOurs = (value: unknown): boolean => value instanceof Job && value.team === this.#team
    checkArgument('The argument of wait', worker, ['a worker from spawn() on this batcher', isOurs])
    const job = worker as unknown as Job
    if (!job.outcome) {
      const finished = new Promise<void>((resolve) => {
        job.listeners ??= []
        job.listeners.push(resolve)
      })
      await this.#waitFor(finished)
    }
    this.#team.unheard.delete(job)
    if (job.outcome?.failed) throw job.outcome.value
    return job.outcome?.value as Result
  }

  async map<Result>(workerFn: WorkerFn, inputs: Iterable<unknown>): Promise<Result[]> {
    checkArgument('The first argument of map', workerFn, aFunction)
    checkArgument('The second argument of map', inputs, ['a list of inputs', isIterable])
    this.#caller()
    const values = [...inputs]
    let left = values.length
    let firstFailure = Infinity
    // A failure is reported only after all workers have ended. A caller that resumed earlier would count as running,
    // and would hold back the other workers' batch.
    await this.#waitFor(
      new Promise<void>((resolve) => {
        if (left === 0) resolve()
        values.forEach((input, position) =>
          start(this.#team, workerFn, input, (failed, value) => {
            values[position] = value
            if (failed) firstFailure = Math.min(firstFailure, position)
            left--
            if (left === 0) resolve()
          }),
        )
      }),
    )
    if (firstFailure !== Infinity) throw values[firstFailure]
    return values as Result[]
  }

  async detach<Result>(job: () => Result): Promise<Awaited<Result>> {
    checkArgument('The argument of detach', job, aFunction)
    this.#caller()
    return await this.#waitFor(Promise.resolve(job()))
  }

  async stop(): Promise<unknown> {
    const team = this.#team
    if (!team.stopped) this.#caller()
    if (team.alive > 0 || team.creator.isWaiting) {
      throw new AssocError(
        'BATCHER_BUSY',
        'Cannot stop the batcher while workers run or wait. Await every wait(), map() and call() first.',
      )
    }
    team.stopped = true
    for (const job of team.unheard)
      warn('UNHEARD_FAILURE', 'prisma-assoc: a worker that nobody waited for threw.', job.outcome?.value)
    team.unheard.clear()
    // A batch whose callers have all timed out may still be under way, and that batch sets the last state.
    await team.calls.running
    return team.calls.state
  }

  #waitFor<T>(promise: Promise<T>): Promise<T> {
    this.#caller().waitFor(promise)
    return promise
  }

  /**
   * Finds the calling worker in the async context, which is right even if the call uses another worker's handle.
   * Where the context was lost, falls back on the worker that this handle was made for.
   */
  #caller(): Worker {
    const { group, creator, stopped } = this.#team
    if (stopped)
      throw new AssocError('BATCHER_STOPPED', 'This batcher has stopped. Make a new one with autobatch().')
    let place = currentPlace()
    while (place && place.group !== group) place = place.outer
    if (place && !place.worker) {
      throw new AssocError(
        'BATCHER_BUSY',
        'A batch function cannot use its own batcher, which would wait for that very batch. Use a second batcher.',
      )
    }
    const worker = place?.worker ?? this.#creator
    return worker.ended ? creator : worker
  }
}

/**
 * Starts a worker. Its result is reported only once its calls have settled, so that waiting for a worker includes
 * waiting for its calls.
 */
function start(
  team: Team,
  workerFn: WorkerFn,
  input: unknown,
  report: (failed: boolean, value: unknown) => void,
): void {
  const worker = new Worker(team.group)
  team.alive++
  const end = (failed: boolean, value: unknown): void =>
    worker.end(() => {
      team.alive--
      report(failed, value)
    })
  runAt(team.group, worker, () => {
    try {
      Promise.resolve(workerFn(input as never, new Handle(team, worker))).then(
        (value) => end(false, value),
        (error: unknown) => end(true, error),
      )
    } catch (error) {
      end(true, error)
    }
  })
}
