// A wrapper, a cache or a replica answers a call with a query that we cannot see, so its answers are checked.
import { delegateName } from '../../client/client-facts.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { only } from '../../queries/arguments.js'
import { unlessRefused } from '../../queries/prisma-errors.js'
import { callWithKeys, type KeyedCall, listPlaces, type Reply } from '../../queries/calls/keyed-call.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'

/** Makes a call for one parent. If the result is in doubt, also tests that the client keeps our filters. */
export async function callAndCheckFilters(
  sender: ClientSender,
  call: KeyedCall,
  isInDoubt: (result: unknown) => boolean,
): Promise<Reply> {
  const reply = await callWithKeys(sender, call)
  if (reply.isOurs) return reply
  if (call.filters.length === 1 && !isInDoubt(reply.result)) return reply
  const place = await findKeptPlace(sender, call)
  return place === 0 ? reply : callWithKeys(sender, { ...call, place })
}

/**
 * Finds the first `where` of `listPlaces` in which the client keeps our filters, by sending one that matches no row.
 */
export function findKeptPlace(sender: ClientSender, call: KeyedCall): Promise<number> {
  const { model, operation, filters, nothing } = call
  return sender.once(`place in ${model.name}.${operation} ${filters.length}`, async () => {
    const firstRow = { ...only(call.args, 'select', 'omit'), take: 1 }
    const wanted = { findMany: firstRow, count: {}, aggregate: { _count: true }, groupBy: { _count: true } }
    const args = { ...only(call.args, 'where'), ...wanted[operation] }
    const [keyFilter, ...others] = filters
    const none = 'OR' in keyFilter ? { OR: [nothing] } : nothing
    const probe: KeyedCall = { ...call, args, filters: [none, ...others.map(() => none)], answer: undefined }
    for (const place of listPlaces(probe).keys()) {
      const { result } = await callWithKeys(sender, { ...probe, place })
      if (isEmptyResult(result)) return place
    }
    throw new AssocError(
      'UNSUPPORTED',
      `The client's ${delegateName(model.name)}.${operation} found rows for a filter that matches none, ` +
        'so it cannot tell whose rows are whose. Make its wrapper or cache keep the where that it is given.',
    )
  })
}

/** `result` may be a list of rows or groups, an aggregate or a count. */
function isEmptyResult(result: unknown): boolean {
  if (Array.isArray(result)) return result.length === 0
  const count = (result as Fields | undefined)?._count ?? result
  return !count
}

/** Makes a call that the load can do without. Returns `undefined` if a wrapper lacks the operation or refuses it. */
export async function tryCall<Result>(sender: ClientSender, call: KeyedCall): Promise<Result | undefined> {
  const reply = await unlessRefused(() => callWithKeys(sender, { ...call, answer: undefined }))
  return reply?.result as Result | undefined
}

/**
 * Whether the client counts exactly `count` rows, and so cut none off. `skip` gets past a cap on the client's count.
 */
export async function hasExactly(sender: ClientSender, call: KeyedCall, count: number): Promise<boolean> {
  const args = { ...only(call.args, 'where', 'cacheStrategy'), ...(count > 1 && { skip: count - 1 }) }
  return (await tryCall(sender, { ...call, operation: 'count', args })) === Math.min(count, 1)
}
