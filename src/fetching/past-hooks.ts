// Fetches for calls whose hooks have already run: merged calls, and loads that several async contexts share.
import type { Engine } from '../client/engine.js'
import { hide } from '../queries/columns.js'
import { Database } from '../queries/calls/database.js'
import { Sender, type SenderLimits } from '../queries/calls/sender.js'
import { type BatchKeys, toParents } from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import type { RowQuery, SummaryQuery } from './fetcher.js'
import { buildRowsCall, matchByKeys, readFinalRows } from './final-rows.js'
import { readFinalSummaries } from './final-summaries.js'
import { splitRowQuery, splitSummaryQuery } from './split-query.js'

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

export function fetchRowsPastHooks(sender: EngineSender, query: RowQuery, keys: BatchKeys): Promise<Rows[]> {
  const database = new Database(sender, query.relation.target, sender.engine)
  return splitRowQuery(sender, query, keys, async (part, areApart) => {
    const parents = toParents(part)
    const { call, hidden } = buildRowsCall(sender, query, parents)
    const { rows, pages } = await readFinalRows(database, { ...query, args: call.args }, parents)
    if (!pages) return matchByKeys(sender, query, part, rows, hidden, areApart)
    return { byParent: pages.map((page) => page && hide(page, hidden)) }
  })
}

export function fetchSummariesPastHooks(
  sender: EngineSender,
  query: SummaryQuery,
  keys: BatchKeys,
): Promise<unknown[]> {
  const database = new Database(sender, query.relation.target, sender.engine)
  const final = { ...query.aggregates, ...query.args }
  return splitSummaryQuery(sender, query, keys, (parents) =>
    readFinalSummaries(database, query, parents, final),
  )
}
