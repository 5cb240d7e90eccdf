import { AsyncResource } from 'node:async_hooks'
import { defer, whenSettled } from './deferred.js'
import { isRecord, show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import type { AnswerQueries, BatcherCallOptions, Token } from './autobatch-types.js'
import { isIterable, isPair } from './batch.js'
import { isError } from './values/value-kinds.js'
import { runAt, type Worker, type WorkerGroup } from './workers.js'

interface Call {
  readonly token: Token
  readonly query: unknown
  readonly context: AsyncResource
  readonly worker: Worker
  readonly resolve: (response: unknown) => void
  readonly reject: (error: unknown) => void
  settled: boolean
  cleanUp?: () => void
}

/** The calls of one batcher. They go to the batch function one batch at a time, oldest first. */
export class Calls {
  private line: Call[] = []
  private head = 0
  private unsettled = 0
  private tokens = 0
  private scheduled = false
  /** The batch that is under way, if any. The promise never rejects. */
  running: Promise<void> | undefined

  constructor(
    private readonly group: WorkerGroup,
    private readonly answer: AnswerQueries<unknown, unknown, unknown>,
    private readonly maxSize: number,
    public state: unknown,
  ) {}

  add(worker: Worker, query: unknown, options: BatcherCallOptions | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      options?.signal?.throwIfAborted()
      const context = new AsyncResource('prisma-assoc')
      const call: Call = { token: this.tokens, query, context, worker, resolve, reject, settled: false }
      this.tokens++
      if (options) this.limit(call, options)
      this.line.push(call)
      this.unsettled++
      worker.pause()
      this.advance()
    })
  }

  private limit(call: Call, { timeout, signal }: BatcherCallOptions): void {
    const abort = (): void => this.settle(call, call.reject, signal?.reason)
    const expire = (): void => {
      const message =
        `The call got no response within ${timeout} ms. Raise its timeout, ` +
        'or run slow work in detach() so that it does not hold the batch back.'
      this.settle(call, call.reject, new AssocError('TIMEOUT', message))
    }
    const timer = timeout === undefined ? undefined : setTimeout(expire, timeout)
    signal?.addEventListener('abort', abort)
    call.cleanUp = () => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', abort)
    }
  }

  private settle(call: Call, deliver: (value: unknown) => void, value: unknown): void {
    if (call.settled) return
    call.settled = true
    this.unsettled--
    call.cleanUp?.()
    call.worker.resume()
    deliver(value)
  }

  private advance(): void {
    if (this.running || this.unsettled === 0) return
    if (this.unsettled >= this.maxSize) return this.flush()
    if (this.scheduled) return
    this.scheduled = true
    this.group.queue.schedule(() => {
      this.scheduled = false
      if (!this.running && this.unsettled > 0) this.flush()
    })
  }

  private flush(): void {
    const offered: Call[] = []
    while (offered.length < this.maxSize && this.head < this.line.length) {
      const call = this.line[this.head]!
      this.head++
      if (!call.settled) offered.push(call)
    }
    // `running` is set before the batch function is called, because that function may lead straight back to `add`.
    const finished = defer<void>()
    this.running = finished.promise
    const offering = offered[0]!.context.runInAsyncScope(() =>
      runAt(this.group, undefined, () => this.offer(offered)),
    )
    whenSettled(offering, () => {
      this.putBack(offered)
      this.running = undefined
      finished.resolve()
      this.advance()
    })
  }

  private async offer(offered: Call[]): Promise<void> {
    try {
      const queries = offered.map((call): [Token, unknown] => [call.token, call.query])
      const result = await this.answer(queries, this.state)
      const [calls, responses] = pairResponses(offered, result)
      if ('state' in result) this.state = result.state
      calls.forEach((call, n) =>
        this.settle(call, isError(responses[n]) ? call.reject : call.resolve, responses[n]),
      )
    } catch (error) {
      for (const call of offered) this.settle(call, call.reject, error)
    }
  }

  private putBack(offered: Call[]): void {
    for (const call of offered.reverse()) {
      if (call.settled) continue
      this.head--
      this.line[this.head] = call
    }
    if (this.head * 2 < this.line.length) return
    this.line = this.line.slice(this.head)
    this.head = 0
  }
}

/** Checks the whole result before any of it is delivered. */
function pairResponses(offered: Call[], result: unknown): [calls: Call[], responses: unknown[]] {
  if (!isRecord(result) || !isIterable(result.responses)) throw badResult(`returned ${show(result)}`)
  const calls: Call[] = []
  const responses: unknown[] = []
  let waiting: Map<unknown, Call> | undefined
  for (const pair of result.responses) {
    if (!isPair(pair)) throw badResult(`gave the response ${show(pair)}`)
    let call = offered[calls.length]
    // Responses mostly come in the order of their queries, so the index is built only when a response is out of
    // order.
    if (waiting || call?.token !== pair[0]) {
      waiting ??= new Map(offered.slice(calls.length).map((call) => [call.token, call]))
      call = waiting.get(pair[0])
      waiting.delete(pair[0])
    }
    if (!call) throw badResult(`answered the unknown or already answered token ${show(pair[0])}`)
    calls.push(call)
    responses.push(pair[1])
  }
  if (calls.length === 0) throw badResult(`answered none of its ${offered.length} queries`)
  return [calls, responses]
}

function badResult(fact: string): AssocError {
  return new AssocError(
    'BAD_BATCH_RESULT',
    `The batch function ${fact}. Return { responses: [[token, response], ...], state } ` +
      'with at least one of the tokens that it was given.',
  )
}
