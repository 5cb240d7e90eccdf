import { AssocError } from '../errors.js'
import { type ClientFacts, delegateName } from '../relations/client-facts.js'
import type { Model } from '../relations/datamodel.js'
import type { Fields } from './keys.js'

export const MAX_QUERIES_IN_FLIGHT = 4

type Operation = 'findMany' | 'groupBy' | 'count' | 'aggregate'
type Delegate = Record<Operation, (args: Fields) => PromiseLike<unknown>>
type Client = Record<string, Delegate | undefined> & {
  $queryRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown>
}

/** The queries of one batch. Every call of Prisma's client goes through here. */
export class Session {
  queries = 0
  rows = 0
  private inFlight = 0
  private readonly waiting: (() => void)[] = []
  private served = 0
  private abandoned: { error: unknown } | undefined

  constructor(
    readonly facts: ClientFacts,
    readonly maxKeys: number,
  ) {}

  query<Result = Fields[]>(model: Model, operation: Operation, args: Fields): Promise<Result> {
    return this.send((client) => {
      const delegate = client[delegateName(model.name)]
      const method = delegate?.[operation]
      if (typeof method === 'function') return method.call(delegate, args)
      throw new AssocError(
        'NO_CLIENT',
        `The client has no ${delegateName(model.name)}.${operation}. Pass a Prisma client generated from the same schema.`,
      )
    })
  }

  raw(sql: string, values: unknown[]): Promise<Fields[]> {
    return this.send((client) => client.$queryRawUnsafe(sql, ...values))
  }

  /** Once the batch has failed, its remaining chunks are not sent. */
  abandon(error: unknown): void {
    this.abandoned = { error }
  }

  private async send<Result>(ask: (client: Client) => PromiseLike<unknown>): Promise<Result> {
    if (this.inFlight < MAX_QUERIES_IN_FLIGHT) this.inFlight++
    else await new Promise<void>((resolve) => this.waiting.push(resolve))
    try {
      if (this.abandoned) throw this.abandoned.error
      this.queries++
      const result = await ask(this.facts.client as Client)
      this.rows += Array.isArray(result) ? result.length : 1
      return result as Result
    } finally {
      // The slot passes straight to the next in line.
      if (this.served < this.waiting.length) this.waiting[this.served++]!()
      else this.inFlight--
    }
  }
}
