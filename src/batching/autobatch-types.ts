import type { Awaitable } from './batch-types.js'

declare const result: unique symbol

/** Pairs a query with its response. Return the token unchanged, beside the response. */
export type Token = number

/** Answers some or all of the waiting queries. Unanswered queries are offered again in the next batch. */
export type AnswerQueries<Query, Response, State> = (
  queries: [token: Token, query: Query][],
  state: State,
) => Awaitable<{ responses: Iterable<readonly [Token, Response | Error]>; state?: State }>

/**
 * The options of `autobatch`.
 *
 * @example
 * autobatch(answerQueries, { state: 0, maxSize: 100 })
 */
export interface AutobatchOptions<State> {
  /** What the first batch gets as its state. */
  state?: State
  /** Flush at once when this many queries wait, even while workers run. */
  maxSize?: number
}

export interface BatcherCallOptions {
  /** Milliseconds after which this call alone fails with `TIMEOUT`. */
  timeout?: number
  /** Fails this call alone with the signal's reason. */
  signal?: AbortSignal
}

/**
 * A worker started by `spawn`.
 *
 * @example
 * const worker: WorkerHandle<User> = batcher.spawn(findUser, 7)
 * const user = await batcher.wait(worker)
 */
export interface WorkerHandle<Result> {
  readonly [result]: Result
}

/**
 * Counts its running workers, its creator included, and flushes when all of them wait.
 *
 * @example
 * const price = (sku: string, batcher: Batcher<string, number>) => batcher.call(sku)
 */
export interface Batcher<Query = unknown, Response = unknown, State = unknown> {
  /** Waits for the query's response. Queries are not deduplicated. */
  call(query: Query, options?: BatcherCallOptions): Promise<Response>
  /** Starts a worker. */
  spawn<Input, Result>(
    workerFn: (input: Input, batcher: Batcher<Query, Response, State>) => Result,
    input?: Input,
  ): WorkerHandle<Awaited<Result>>
  /** Waits for a worker's result, or throws the worker's error. */
  wait<Result>(worker: WorkerHandle<Result>): Promise<Result>
  /** Runs one worker per input. Once all have ended, gives their results in order or throws the first error. */
  map<Input, Result>(
    workerFn: (input: Input, batcher: Batcher<Query, Response, State>) => Result,
    inputs: Iterable<Input>,
  ): Promise<Awaited<Result>[]>
  /** Runs a slow job without holding back the batch that other workers wait for. */
  detach<Result>(job: () => Result): Promise<Awaited<Result>>
  /** Stops the batcher and returns its last state. Rejects with `BATCHER_BUSY` while workers run or wait. */
  stop(): Promise<State>
}
