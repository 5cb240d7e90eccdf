// The one place that tells the kinds of client apart. Each job has its own table, so that a bundle of the row loaders
// holds no code for counts.
import type { ClientKind, Operation } from '../client/access.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import { callWithKeys, type KeyedCall } from '../queries/calls/keyed-call.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import type { Model } from '../relations/datamodel.js'
import * as extended from './extended/extended-client.js'
import * as extendedSummaries from './extended/summaries.js'
import type { AskForRows, AskForSummaries, CallForOne, RowQuery, SummaryQuery } from './fetcher.js'
import { chooseOperation } from './final-summaries.js'
import * as mock from './mock-client.js'
import * as plain from './plain-client.js'
import { splitRowQuery, splitSummaryQuery } from './split-query.js'
import { callAndCheckFilters } from './wrapped/checked-call.js'
import * as wrapped from './wrapped/wrapped-client.js'

type ByKind<Job> = Readonly<Record<ClientKind, Job>>

const ASK_FOR_ROWS: ByKind<AskForRows> = {
  plain: plain.askForRows,
  extended: extended.askForRows,
  wrapped: wrapped.askForRows,
  mock: mock.askForRows,
}

const ASK_FOR_SUMMARIES: ByKind<AskForSummaries> = {
  plain: plain.askForSummaries,
  extended: extendedSummaries.askForSummaries,
  wrapped: wrapped.askForSummaries,
  mock: mock.askForSummaries,
}

const CALL_FOR_ONE: ByKind<CallForOne> = {
  plain: callWithKeys,
  extended: callAndCheckFilters,
  wrapped: callAndCheckFilters,
  mock: callWithKeys,
}

function choose<Job>(jobs: ByKind<Job>, sender: ClientSender, model: Model, operation: Operation): Job {
  return jobs[sender.findAccess(model, operation).kind]
}

/** Each parent's rows, as the client's own `findMany` would show them. */
export function fetchRows(sender: ClientSender, query: RowQuery, parents: BatchKeys): Promise<Rows[]> {
  const ask = choose(ASK_FOR_ROWS, sender, query.relation.target, 'findMany')
  return splitRowQuery(sender, query, parents, (part, areApart) => ask(sender, query, part, areApart))
}

/** Each parent's `count` or `aggregate`. The client's own operation is called, so that its extensions apply. */
export function fetchSummaries(
  sender: ClientSender,
  query: SummaryQuery,
  parents: BatchKeys,
): Promise<unknown[]> {
  const ask = choose(ASK_FOR_SUMMARIES, sender, query.relation.target, chooseOperation(query))
  return splitSummaryQuery(sender, query, parents, (part) => ask(sender, query, part))
}

/** The result of one call, not matched to parents. `isInDoubt` tells whether a wrapper may have dropped our filters. */
export async function fetchResult(
  sender: ClientSender,
  call: KeyedCall,
  isInDoubt: (result: unknown) => boolean,
): Promise<unknown> {
  const callForOne = choose(CALL_FOR_ONE, sender, call.model, call.operation)
  const { result } = await callForOne(sender, call, isInDoubt)
  return result
}
