import { ownTick } from '../batching/end-of-tick.js'
import { identifyReference } from '../batching/values/identity.js'
import { getOrCreate } from '../get-or-create.js'
import type { Fields } from '../keys/key-shape.js'
import { type ClientFacts, readFacts } from './client-facts.js'
import {
  canSendUndecoded,
  type Dispatch,
  type Execute,
  execute,
  type RawTable,
  toUntypedTable,
} from './dispatch.js'
import { derive, type Internals, type Request } from './internals.js'
import { findTableSchema, type TableSchema } from './table-schema.js'
import { isSerializable } from './transactions.js'

export function isRead(action: string): boolean {
  return /^(find(Many|First|Unique)(OrThrow)?|count|aggregate|groupBy)$/.test(action)
}

/** Sends queries beneath all extensions, on the client and in the transaction that a call ended up in. */
export class Engine {
  readonly facts: ClientFacts
  /** True in a `$transaction([...])`, as row-level security uses. A second query would run outside the transaction. */
  readonly isSingleUse: boolean
  /** Whether a failed statement ends the call's transaction, so that a later statement would hide the first error. */
  readonly isFragile: boolean

  constructor(
    private readonly client: Internals,
    private readonly request: Request,
    private readonly execute: Execute = executeApart,
  ) {
    this.facts = readFacts(client)
    this.isSingleUse = !!request.transaction && request.transaction.kind !== 'itx'
    this.isFragile = !!request.transaction && this.facts.provider.failureEndsTransaction
  }

  get isInteractive(): boolean {
    return this.request.transaction?.kind === 'itx'
  }

  /** Whether the interactive transaction is Serializable, by its own options or by the client's defaults. */
  get isSerializable(): boolean {
    return isSerializable(this.request.transaction)
  }

  /** Equal for calls in one transaction, and empty outside any. */
  get transactionId(): string {
    const { transaction } = this.request
    if (!transaction) return ''
    return typeof transaction.id === 'string'
      ? transaction.id
      : identifyReference(transaction.lock ?? transaction)
  }

  /**
   * This engine for the operation that a call amounts to: `findMany` for a call that finds one row, or `aggregate` for
   * a `count` that selects fields.
   */
  as(action: 'findMany' | 'count' | 'aggregate'): Engine {
    if (action === this.request.action) return this
    const argsMapper = ({ _count, ...rest }: Fields): Fields => ({
      ...rest,
      select: { _count: { select: _count } },
    })
    const changes = {
      action,
      dataPath: [],
      unpacker: undefined,
      argsMapper: action === 'aggregate' ? argsMapper : undefined,
    }
    return new Engine(this.client, { ...this.request, ...changes }, this.execute)
  }

  /** Runs the call's own operation. */
  run(args: object): Promise<unknown> {
    return this.send({ args })
  }

  /** Runs any operation of any model. `args` must spell out the selection in the form that Prisma's engine takes. */
  runAs(model: string, action: string, args: object): Promise<unknown> {
    return this.send({ model, action, args, argsMapper: undefined, unpacker: undefined })
  }

  /** Runs raw SQL. Prisma's own `$queryRawUnsafe` builds the request, which is then sent past the hooks. */
  async raw(sql: string, values: unknown[], dispatch?: Dispatch): Promise<unknown> {
    const request = (await findRequestBuilder(this.client).$queryRawUnsafe(sql, ...values)) as Request
    return this.send({ ...request, model: undefined, transaction: this.request.transaction }, dispatch)
  }

  async rawTable(sql: string, values: unknown[]): Promise<RawTable> {
    if (!canSendUndecoded(this.client)) return toUntypedTable((await this.raw(sql, values)) as Fields[])
    return (await this.raw(sql, values, ({ undecoded }) => undecoded())) as RawTable
  }

  tableSchema(): Promise<TableSchema | undefined> {
    return findTableSchema(this.client, this.facts.provider)
  }

  private send(changes: Fields, dispatch?: Dispatch): Promise<unknown> {
    return this.execute(this.client, { ...this.request, ...changes }, dispatch)
  }
}

/**
 * Gives each read in an interactive transaction a tick of its own. Prisma runs the transaction's calls of one tick as a
 * batch, and one failed call fails the whole batch.
 */
function executeApart(client: Internals, request: Request, dispatch?: Dispatch): Promise<unknown> {
  if (request.transaction?.kind !== 'itx' || !isRead(request.action ?? ''))
    return execute(client, request, dispatch)
  return ownTick().then(() => execute(client, request, dispatch))
}

const requestBuilders = new WeakMap<Internals, Internals>()

/** A stand-in for the client, whose calls resolve to their request and send no query. */
function findRequestBuilder(client: Internals): Internals {
  return getOrCreate(requestBuilders, client, () =>
    derive(client, { _request: (request) => Promise.resolve(request) }),
  )
}
