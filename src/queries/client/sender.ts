import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { type ClientFacts, delegateName } from '../../relations/client-facts.js'
import type { Model } from '../../relations/datamodel.js'
import { type Client, type Delegate, delegateOf } from '../../relations/resolve-client.js'
import type { BatchEvent } from '../../types/batch-event.js'

const MAX_QUERIES_IN_FLIGHT = 4

export type Operation = 'findMany' | 'groupBy' | 'count' | 'aggregate'

/** Makes the queries of one batch, a few at a time, and keeps their count. */
export class Sender {
  queries = 0
  rows = 0
  /** The first page route that ran, and the first reason why keys were asked for one by one. */
  route: BatchEvent['route'] | undefined
  reason: string | undefined
  readonly facts: ClientFacts
  private readonly delegates = new Map<Model, Delegate | undefined>()
  // A call holds its place while its statements run, so the two cannot share one line.
  private readonly calls = new Line()
  private readonly statements = new Line()
  private abandoned: { error: unknown } | undefined

  /** Made when the batch opens, since a proxy may stand for another client by the time that it leaves. */
  constructor(
    client: Client,
    models: readonly Model[],
    readonly maxKeys: number,
  ) {
    this.facts = client.facts
    for (const model of models) this.delegates.set(model, delegateOf(client.object, model.name))
  }

  /** An operation of the user's client, with all its wrappers and extensions. */
  methodOf(model: Model, operation: Operation): (args: Fields) => PromiseLike<unknown> {
    const delegate = this.delegates.get(model)
    const method = delegate?.[operation]
    if (typeof method === 'function') return (args) => method.call(delegate, args) as PromiseLike<unknown>
    throw new AssocError(
      'NO_CLIENT',
      `The client has no ${delegateName(model.name)}.${operation}. Pass a Prisma client generated from the same schema.`,
    )
  }

  /** Whether a test has put a mock function in the place of a client's operation. Its answers are taken on trust. */
  isMocked(model: Model, operation: Operation): boolean {
    const method = this.facts.extensions ? undefined : this.delegates.get(model)?.[operation]
    return (method as { _isMockFunction?: unknown } | undefined)?._isMockFunction === true
  }

  /** Runs a call of the client in its turn. */
  call<Result>(job: () => Promise<Result>): Promise<Result> {
    return this.calls.run(() => this.unlessAbandoned(job))
  }

  /** Runs a query in its turn, and counts it. */
  send<Result>(query: () => PromiseLike<unknown>): Promise<Result> {
    return this.statements.run(async () => {
      this.queries++
      return this.count(await this.unlessAbandoned(query)) as Result
    })
  }

  count(result: unknown): unknown {
    this.rows += Array.isArray(result) ? result.length : 1
    return result
  }

  giveUp(reason: string): void {
    this.reason ??= reason
  }

  /** Once the batch has failed, its remaining queries are not sent. */
  abandon(error: unknown): void {
    this.abandoned = { error }
  }

  private unlessAbandoned<Result>(job: () => Result): Result {
    if (this.abandoned) throw this.abandoned.error
    return job()
  }
}

class Line {
  private inFlight = 0
  private readonly waiting: (() => void)[] = []
  private served = 0

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.inFlight < MAX_QUERIES_IN_FLIGHT) this.inFlight++
    else await new Promise<void>((resolve) => this.waiting.push(resolve))
    try {
      return await job()
    } finally {
      // The place passes straight to the next in line.
      if (this.served < this.waiting.length) this.waiting[this.served++]!()
      else this.inFlight--
    }
  }
}
