import type { Fields } from '../keys/key-shape.js'
import { type ClientFacts, factsOf } from './client-facts.js'
import { derive, type Internals, type Request } from './internals.js'
import { type TableSchema, tableSchemaOf } from './table-schema.js'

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
  ) {
    this.facts = factsOf(client)
    this.isSingleUse = !!request.transaction && request.transaction.kind !== 'itx'
    this.isFragile = !!request.transaction && /postgresql|cockroachdb/.test(this.facts.provider)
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
  raw(sql: string, values: unknown[]): PromiseLike<unknown> {
    const { transaction } = this.request
    const _request = (request: Request): Promise<unknown> =>
      this.send({ ...request, model: undefined, transaction })
    return derive(this.client, { _request }).$queryRawUnsafe(sql, ...values)
  }

  tableSchema(): Promise<TableSchema | undefined> {
    return tableSchemaOf(this.client, this.facts.provider)
  }

  private send(changes: Fields): Promise<unknown> {
    return this.client._executeRequest({ ...this.request, ...changes })
  }
}
