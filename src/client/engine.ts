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

/** What lies beneath all extensions, on the client and in the transaction that a call ended up in. */
export class Engine {
  readonly facts: ClientFacts
  /** True in a `$transaction([...])`, as row-level security makes, where a second query would run outside it. */
  readonly isSingleUse: boolean
  /** Whether a statement that fails ends the transaction that it is in, so that any other would hide its error. */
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

  /** Whether the call or the client has set this level for the interactive transaction. */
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

  /** The same for the operation that a call amounts to: a list for one row, or an aggregate for a count by fields. */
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

  /** Runs another, with its selection spelled out as the engine takes it. */
  runAs(model: string, action: string, args: object): Promise<unknown> {
    return this.send({ model, action, args, argsMapper: undefined, unpacker: undefined })
  }

  /** Prisma's own code builds the request, which then goes past the hooks. */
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

/** Prisma runs a transaction's calls of one tick as a batch, where one that fails takes the others with it. */
function executeApart(client: Internals, request: Request, dispatch?: Dispatch): Promise<unknown> {
  if (request.transaction?.kind !== 'itx' || !isRead(request.action ?? ''))
    return execute(client, request, dispatch)
  return ownTick().then(() => execute(client, request, dispatch))
}

const requestBuilders = new WeakMap<Internals, Internals>()

/** A client whose calls give their request in place of its result. */
function findRequestBuilder(client: Internals): Internals {
  return getOrCreate(requestBuilders, client, () =>
    derive(client, { _request: (request) => Promise.resolve(request) }),
  )
}
