// A merged query's error never reaches the callers. Prisma makes an error for each call, with its own stack and event.
import { type Dispatch, findCause } from '../client/dispatch.js'
import type { EngineSender } from '../queries/calls/sender.js'
import { isOutage, isRawQueryError } from '../queries/prisma-errors.js'

/** Gives a failed query's calls their errors. Returns `undefined` if one call may be to blame, so each goes alone. */
export async function dispatchAfterFailure(
  error: unknown,
  sender: EngineSender,
): Promise<Dispatch | undefined> {
  const cause = findCause(error)
  if (cause === undefined) return undefined
  const fail: Dispatch = () => Promise.reject(cause)
  // Once the database has aborted the transaction, a call that is sent again would only report the abort.
  if (sender.engine.isFragile) return isOutage(cause) || !(await isAlive(sender)) ? fail : undefined
  if (!isOutage(cause)) return undefined
  return isRawQueryError(cause) ? shareFirstFailure(isOutage) : fail
}

/** Sends the first call alone. If `isShared` accepts its error, all other calls fail too. Otherwise each goes alone. */
export function shareFirstFailure(isShared: (error: unknown) => boolean): Dispatch {
  let first: Promise<unknown> | undefined
  return ({ alone }) => {
    if (first)
      return first.then(alone, (error: unknown) => (isShared(error) ? Promise.reject(error) : alone()))
    first = alone()
    return first
  }
}

/** Whether the transaction still takes queries, as after an error about a row that Prisma itself raised. */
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
