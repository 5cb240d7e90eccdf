// The one place that tells the kinds of client apart.
import type { Operation } from '../client/access.js'
import type { ClientSender } from '../queries/calls/client-sender.js'
import type { KeyedCall } from '../queries/calls/keyed-call.js'
import type { BatchKeys } from '../queries/parents.js'
import type { Rows } from '../queries/query-parents.js'
import type { Model } from '../relations/datamodel.js'
import { extendedFetcher } from './extended/extended-client.js'
import type { Fetcher, RowQuery, SummaryQuery } from './fetcher.js'
import { chooseOperation } from './final-summaries.js'
import { mockFetcher } from './mock-client.js'
import { plainFetcher } from './plain-client.js'
import { splitRowQuery, splitSummaryQuery } from './split-query.js'
import { wrappedFetcher } from './wrapped/wrapped-client.js'

function chooseFetcher(sender: ClientSender, model: Model, operation: Operation): Fetcher {
  switch (sender.findAccess(model, operation).kind) {
    case 'plain':
      return plainFetcher
    case 'extended':
      return extendedFetcher
    case 'wrapped':
      return wrappedFetcher
    case 'mock':
      return mockFetcher
  }
}

/** Each parent's rows, as the client's own `findMany` would show them. */
export function fetchRows(sender: ClientSender, query: RowQuery, parents: BatchKeys): Promise<Rows[]> {
  const fetcher = chooseFetcher(sender, query.relation.target, 'findMany')
  return splitRowQuery(sender, query, parents, (part, areApart) =>
    fetcher.askForRows(sender, query, part, areApart),
  )
}

/** Each parent's `count` or `aggregate`. The client's own operation is called, so that its extensions apply. */
export function fetchSummaries(
  sender: ClientSender,
  query: SummaryQuery,
  parents: BatchKeys,
): Promise<unknown[]> {
  const fetcher = chooseFetcher(sender, query.relation.target, chooseOperation(query))
  return splitSummaryQuery(sender, query, parents, (part) => fetcher.askForSummaries(sender, query, part))
}

/** The result of one call, not matched to parents. `isInDoubt` tells whether a wrapper may have dropped our filters. */
export async function fetchResult(
  sender: ClientSender,
  call: KeyedCall,
  isInDoubt: (result: unknown) => boolean,
): Promise<unknown> {
  const { result } = await chooseFetcher(sender, call.model, call.operation).callForOne(
    sender,
    call,
    isInDoubt,
  )
  return result
}
