// Tells which `findUnique` calls of one tick the plain client would batch into one query.
import { describeValue } from '../../batching/values/identity.js'
import { isPlainObject } from '../../batching/values/value-kinds.js'
import { dropUndefined } from '../../check-arguments.js'
import type { Model } from '../../relations/datamodel.js'
import type { PlainCall } from './plain-call.js'

/** Whether the plain client would make one query of `findUnique` calls with such a `where`. */
export function isBatchedByPrisma(model: Model, where: object): boolean {
  return Object.entries(where).every(([name, value]) => {
    if (value === undefined || model.compoundKeys.has(name)) return true
    return model.columns.has(name) && (!isPlainObject(value) || Object.keys(value).join() === 'equals')
  })
}

/**
 * Text that is equal for calls that Prisma batches together: they filter on the same columns and have equal selections.
 * Returns `undefined` for a call that counts as a query of its own.
 */
export function describePrismaBatch(call: PlainCall): string | undefined {
  const { model, action, args, engine } = call
  const { where, ...selection } = args ?? {}
  if (!call.isUnique || model === undefined || typeof where !== 'object' || !where) return undefined
  if (!isBatchedByPrisma(engine.facts.datamodel(undefined).model(model), where)) return undefined
  try {
    const shape = describeValue([Object.keys(where), dropUndefined(selection)], 'The selection')
    return `${model} ${action} ${engine.transactionId} ${shape}`
  } catch {
    // The selection is too large to compare, so the call counts as a query of its own.
    return undefined
  }
}
