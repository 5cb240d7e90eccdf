import type { RawAccess } from '../../client/access.js'
import type { ClientFacts } from '../../client/client-facts.js'
import type { Engine } from '../../client/engine.js'
import type { Fields, Key } from '../../keys/key-shape.js'
import type { Model, Relation } from '../../relations/datamodel.js'
import type { BatchEvent } from '../../types/batch-event.js'

const MAX_QUERIES_IN_FLIGHT = 4
/** A query for one parent spends most of its time on the network. This many keep a typical pool busy. */
const MAX_SMALL_QUERIES_IN_FLIGHT = 16

/** Gives each parent its rows, count or aggregate, from a query that other batches may share. */
export type SharedQuery = (wanted: {
  readonly engine: Engine
  readonly relation: Relation
  readonly parents: Key[][]
  /** Equal for the batches that one `fetch` can serve. */
  readonly question: unknown[]
  readonly fetch: SharedFetch
}) => Promise<unknown[]>

/** Fetches for the parents of all batches that share it: one key for each, or one group of keys for each. */
export type SharedFetch = (
  sender: EngineSender,
  keys: Key[] | { readonly keys: Key[] }[],
) => Promise<unknown[]>

export interface SenderLimits {
  /** The most keys in one query. */
  readonly maxKeys: number
  /** The most branches in the `OR` for composite keys, if not the usual number. */
  readonly maxBranches?: number | undefined
  /** If set, a key that the database refuses fails all keys of its query, and no queries are spent on finding it. */
  readonly failsTogether?: boolean
}

/** Sends the queries of one batch, a few at a time, and counts them. */
export abstract class Sender {
  queries = 0
  rows = 0
  /** The first page route that ran, and the first reason why keys were asked for one by one. */
  route: BatchEvent['route'] | undefined
  reason: string | undefined
  /** Set if the same load is made in other async contexts too. */
  sharedQuery: SharedQuery | undefined
  readonly #found = new Map<string, unknown>()
  // A call holds its slot while its statements run, so one limit for both could deadlock.
  readonly #calls = new Semaphore()
  readonly #statements = new Semaphore()
  #abandoned: { error: unknown } | undefined

  constructor(
    readonly facts: ClientFacts,
    readonly limits: SenderLimits,
  ) {}

  abstract findRawAccess(model: Model): RawAccess

  /** Computes a value once for the whole batch, and keeps it under `name`. */
  once<Value>(name: string, find: () => Value): Value {
    if (!this.#found.has(name)) this.#found.set(name, find())
    return this.#found.get(name) as Value
  }

  /** Runs a call of the client once a slot is free. */
  call<Result>(job: () => Promise<Result>): Promise<Result> {
    return this.#calls.run(() => this.#unlessAbandoned(job))
  }

  /** Runs a query once a slot is free, and counts the query and its rows. */
  send<Result>(query: () => PromiseLike<unknown>): Promise<Result> {
    return this.#statements.run(async () => {
      this.queries++
      const result = await this.#unlessAbandoned(query)
      this.count(result)
      return result as Result
    })
  }

  count(result: unknown, queries = 0): void {
    this.queries += queries
    // A raw query's result has its rows under `rows`.
    const rows = Array.isArray(result) ? result : (result as Fields | undefined)?.rows
    this.rows += Array.isArray(rows) ? rows.length : 1
  }

  /** Adds the counts of another sender, which has sent queries on this batch's behalf. */
  absorb({ queries, rows, route, reason }: Sender): void {
    this.queries += queries
    this.rows += rows
    this.route ??= route
    this.reason ??= reason
  }

  /** Records why parents now get a query each, and lets more of those small queries run at once. */
  queryPerParent(reason: string): void {
    this.reason ??= reason
    this.#calls.width = MAX_SMALL_QUERIES_IN_FLIGHT
    this.#statements.width = MAX_SMALL_QUERIES_IN_FLIGHT
  }

  /** Once the batch has failed, its remaining queries are not sent. */
  abandon(error: unknown): void {
    this.#abandoned = { error }
  }

  #unlessAbandoned<Result>(job: () => Result): Result {
    if (this.#abandoned) throw this.#abandoned.error
    return job()
  }
}

/** Sends queries straight to the engine, in the transaction that a call ended up in. */
export class EngineSender extends Sender {
  constructor(
    readonly engine: Engine,
    limits: SenderLimits,
  ) {
    super(engine.facts.beneathExtensions(), limits)
  }

  findRawAccess(): Engine {
    return this.engine
  }
}

/** Lets only so many jobs run at a time. */
class Semaphore {
  width = MAX_QUERIES_IN_FLIGHT
  #inFlight = 0
  readonly #waiting: (() => void)[] = []
  #served = 0

  async run<Result>(job: () => Promise<Result>): Promise<Result> {
    if (this.#inFlight < this.width) this.#inFlight++
    else await new Promise<void>((resolve) => this.#waiting.push(resolve))
    try {
      return await job()
    } finally {
      // The slot passes straight to the next waiting job.
      const next = this.#waiting[this.#served]
      if (next) {
        this.#served++
        next()
      } else this.#inFlight--
    }
  }
}
