// Prisma batches the `findUnique` calls of a tick by itself, and then fails them all for one's bad value. So one
// that fails in company is made again in a tick of its own, where it gets what it would get alone. One that names
// no unique key goes there at once, since in company it would get a row and not its error.
import { endOfTick, ownTick } from '../batching/end-of-tick.js'
import { isPlainObject } from '../batching/values/value-kinds.js'
import type { PlainCall } from '../client/beneath-all.js'
import type { Fields } from '../keys/key-shape.js'
import { currentWatch } from '../loading/watch.js'
import { conditionsOf } from './conditions.js'
import { startWatched } from './find-n-plus-one.js'

/** The calls of this tick. */
let company: { size: number; readonly isClosed: boolean } | undefined

/** Sends a call to Prisma as it is. `onSent` is called if later calls need not wait for its end. */
export function sendAlone(call: PlainCall, onSent?: () => void): Promise<unknown> {
  const { transaction } = call.engine
  const isBatchedByPrisma = call.action.startsWith('findUnique') && !transaction
  if (!isBatchedByPrisma && !transaction) onSent?.()
  const result = isBatchedByPrisma ? sendUnique(call) : call.engine.run(call.args!)
  if (!currentWatch()) return result
  const end = startWatched(call)
  return result.finally(() => end(1))
}

async function sendUnique(call: PlainCall, goesAlone = !mayBeValid(call)): Promise<unknown> {
  while (company && (goesAlone || company.isClosed)) await ownTick()
  if (!company) endOfTick(() => (company = undefined))
  const own = (company ??= { size: 0, isClosed: goesAlone })
  own.size++
  return call.engine.run(call.args!).then(
    (row) => (own.size > 1 && mayBeLost(call, row) ? sendUnique(call, true) : row),
    (error: unknown) => {
      if (own.size === 1) throw error
      return sendUnique(call, true)
    },
  )
}

/**
 * After one call of its batch has failed, Prisma 7.0 gives the later ones `undefined`. And any version matches the
 * batch's rows to the keys as they were given, so it finds none for a key that it had to convert, such as 1.5.
 */
function mayBeLost({ engine: { facts }, model: name, args }: PlainCall, row: unknown): boolean {
  if (row !== null) return row === undefined
  const model = facts.datamodel(undefined).model(name!)
  return !conditionsOf(model, facts.provider, args!.where as Fields, true).namesUniqueKey
}

/** Looser than `conditionsOf`, so that keys which we cannot merge, such as a Float, still get Prisma's own batch. */
function mayBeValid({ engine, model: name, args }: PlainCall): boolean {
  const model = engine.facts.datamodel(undefined).model(name!)
  const where = (args?.where ?? {}) as Fields
  const isValue = (value: unknown): boolean => value != null && !isPlainObject(value)
  return (
    model.uniques.some((key) => key.length === 1 && isValue(where[key[0]!])) ||
    [...model.compoundKeys.keys()].some((key) => where[key])
  )
}
