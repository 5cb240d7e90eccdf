// A merged query's error is never handed to its callers. Prisma makes each its own, with its frames and its event.
import { type Dispatch, findCause } from '../client/dispatch.js'
import type { EngineSender } from '../fetching/past-hooks.js'
import { isOutage, isRawQueryError } from '../queries/prisma-errors.js'

/** How all calls of a failed query get their error. Nothing if one may be to blame, so each must be sent alone. */
export async function dispatchAfterFailure(
  error: unknown,
  sender: EngineSender,
): Promise<Dispatch | undefined> {
  const cause = findCause(error)
  if (cause === undefined) return undefined
  const fail: Dispatch = () => Promise.reject(cause)
  // Once the database has failed such a transaction, calls made again would only be told that it has.
  if (sender.engine.isFragile) return isOutage(cause) || !(await isAlive(sender)) ? fail : undefined
  if (!isOutage(cause)) return undefined
  return isRawQueryError(cause) ? shareFirstFailure(isOutage) : fail
}

/** Sends the first call alone. If it fails in this way, so do the others. If not, each is sent alone too. */
export function shareFirstFailure(isShared: (error: unknown) => boolean): Dispatch {
  let first: Promise<unknown> | undefined
  return ({ alone }) => {
    if (first)
      return first.then(alone, (error: unknown) => (isShared(error) ? Promise.reject(error) : alone()))
    first = alone()
    return first
  }
}

/** Whether a transaction still takes queries, as it does after an error of Prisma's own about some row. */
function isAlive(sender: EngineSender): Promise<boolean> {
  sender.queries++
  return sender.engine
    .as('findMany')
    .raw('SELECT 1', [])
    .then(
      () => true,
      () => false,
    )
}
