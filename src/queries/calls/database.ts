import { describeValue } from '../../batching/values/identity.js'
import type { Fields } from '../../keys/key-shape.js'
import type { ClientFacts } from '../../client/client-facts.js'
import type { RawTable } from '../../client/dispatch.js'
import type { Engine } from '../../client/engine.js'
import { type Model, namesOf } from '../../relations/datamodel.js'
import { countParameters, type QueryArguments } from '../arguments.js'
import { hide, withColumns } from '../columns.js'
import { noteWholeColumns } from '../cut-fractions.js'
import { withKeys } from '../where.js'
import type { Sender, SharedQuery } from './sender.js'

/** Queries beneath a client's extensions, for a call that has passed through them. */
export class Database {
  isUnused = true
  readonly facts: ClientFacts
  readonly isSingleUse: boolean

  constructor(
    readonly sender: Sender,
    private readonly model: Model,
    readonly engine: Engine,
  ) {
    this.facts = engine.facts
    this.isSingleUse = engine.isSingleUse
  }

  /** Set if other async contexts make the same load, and this call may share one query with them. */
  get sharedQuery(): SharedQuery | undefined {
    return this.isSingleUse ? undefined : this.sender.sharedQuery
  }

  /** Runs the call's own operation, with our filters added to its `where`. */
  run<Result>(args: QueryArguments, ...filters: Fields[]): Promise<Result> {
    return this.send(() => this.engine.run({ ...args, where: withKeys(args.where, filters) }))
  }

  /** Like `run`, for a `findMany`. Returns each row once. */
  async rows(args: QueryArguments, ...filters: Fields[]): Promise<Fields[]> {
    const rows = await findDistinctRows(this.facts, this.model, args, filters, (all) =>
      this.send(() => this.engine.run(all)),
    )
    noteWholeColumns(this.sender, this.model, rows)
    return rows
  }

  /** A `findMany` or `groupBy` of any model, with the selection spelled out as the engine takes it. */
  queryModel(model: Model, action: 'findMany' | 'groupBy', args: object): Promise<Fields[]> {
    return this.send(() => this.engine.runAs(model.name, action, args))
  }

  rawTable(sql: string, values: unknown[]): Promise<RawTable> {
    return this.send(() => this.engine.rawTable(sql, values))
  }

  private send<Result>(query: () => PromiseLike<unknown>): Promise<Result> {
    this.isUnused = false
    return this.sender.send(query)
  }
}

/**
 * Runs `findMany` and drops repeated rows. Past the bind limit Prisma splits the longest list over several queries, and
 * each of them returns any row that another branch of an `OR` matches.
 */
export function findDistinctRows(
  facts: ClientFacts,
  model: Model,
  args: QueryArguments,
  filters: Fields[],
  findMany: (args: Fields) => Promise<Fields[]>,
): Promise<Fields[]> {
  const where = withKeys(args.where, filters)
  const mayBeSplit = args.where && countParameters(where) >= facts.maxParameters
  // Two different rows with no id may look equal, so repeats cannot be told and are kept.
  if (!mayBeSplit || model.id.length === 0) return findMany({ ...args, where })
  const wide = withColumns(facts, model, args, namesOf(model.id))
  return findMany({ ...wide.args, where }).then((rows) =>
    hide([...new Map(rows.map((row) => [describeValue(row, 'A row'), row])).values()], wide.hidden),
  )
}
