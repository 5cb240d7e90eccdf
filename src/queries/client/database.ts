import { identityOf } from '../../batching/values/identity.js'
import type { Fields } from '../../keys/key-shape.js'
import type { ClientFacts } from '../../relations/client-facts.js'
import type { Model } from '../../relations/datamodel.js'
import type { Engine } from '../../relations/intercept.js'
import { countParameters, type QueryArguments } from '../arguments.js'
import { hide, withColumns } from '../columns.js'
import { withFilter } from '../where.js'
import type { Sender } from './sender.js'

/** Queries beneath a client's extensions, for a call that has passed through them. */
export class Database {
  isUnused = true
  readonly facts: ClientFacts

  constructor(
    readonly sender: Sender,
    private readonly model: Model,
    private readonly engine: Engine,
  ) {
    this.facts = sender.facts
  }

  /** Whether only one query can be made. */
  get isSingleUse(): boolean {
    return this.engine.isSingleUse
  }

  /** The call's own operation, with our filters beside its `where`. */
  run<Result>(args: QueryArguments, ...filters: Fields[]): Promise<Result> {
    // Prisma's cost for each value in a list grows with its depth in the arguments.
    const isApart =
      filters.length === 1 && Object.keys(filters[0]!).every((name) => args.where?.[name] === undefined)
    const where = isApart ? { ...args.where, ...filters[0] } : withFilter(args.where, ...filters)
    return this.send(() => this.engine.run({ ...args, where }))
  }

  /** The same for a `findMany`, with each row once. */
  async rows(args: QueryArguments, ...filters: Fields[]): Promise<Fields[]> {
    const { facts, model } = this
    if (countParameters([args.where, filters]) < facts.maxParameters) return this.run(args, ...filters)
    // Past the bind limit Prisma splits the longest list, and a row that an OR also admits comes with each part.
    const wide = withColumns(
      facts,
      model,
      args,
      model.id.map(({ name }) => name),
    )
    const rows = await this.run<Fields[]>(wide.args, ...filters)
    const distinct = new Map(rows.map((row) => [identityOf(row, 'A row'), row]))
    return hide([...distinct.values()], wide.hidden)
  }

  /** A `findMany` or `groupBy` of any model, with the selection spelled out as the engine takes it. */
  other(model: Model, action: 'findMany' | 'groupBy', args: object): Promise<Fields[]> {
    return this.send(() => this.engine.runAs({ model: model.name, action, args }))
  }

  /** The client that the call ended up on, if raw SQL can be sent to it. */
  get rawClient(): ClientFacts | undefined {
    return this.isSingleUse ? undefined : this.facts.ofExtensions(this.engine.extensions)
  }

  raw(sql: string, values: unknown[]): Promise<Fields[]> {
    return this.send(async () => this.engine.runAs(await this.rawClient!.rawRequest(sql, values)))
  }

  private send<Result>(query: () => PromiseLike<unknown>): Promise<Result> {
    this.isUnused = false
    return this.sender.send(query)
  }
}
