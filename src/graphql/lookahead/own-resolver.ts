import type { GraphQLResolveInfo } from 'graphql'
import { isDate, isDecimal, isPlainObject } from '../../batching/values/value-kinds.js'
import { countAsWaiting } from '../../batching/workers.js'
import { isRecord, isThenable } from '../../check-arguments.js'
import { findExecution, isInfo } from '../execution.js'
import { isOperation } from '../field-spec.js'
import { type FieldResolver, findField, findResolver } from '../known-resolvers.js'
import { hasFragmentArguments } from '../selection-set.js'
import { isListType } from '../type-kinds.js'
import { type Child, listChildren } from './children.js'
import { loadAhead, startLookahead } from './load-ahead.js'
import type { Lookahead } from './state.js'

const MAX_DEPTH = 8
const MAX_VALUES = 500_000

/** Wraps a user's resolver so that, like our resolvers, it loads our fields beneath its rows before it gives the rows. */
export function withLookahead(resolve: FieldResolver, prepare: (context: unknown) => void): FieldResolver {
  const looking: FieldResolver = function (this: unknown, parent, args, context, info) {
    const result = resolve.call(this, parent, args, context, info)
    if (typeof result !== 'object' || result === null || !isInfo(info)) return result
    const field = findField(info)
    // A later `assocSchema` removes this note if it finds a guard around the resolver.
    if (field?.extensions?.prismaAssoc !== looking) return result
    const isWrapped = findResolver(field) !== looking
    // A wrapper may yet commit or go on writing.
    if (isWrapped && isOperation('mutation', info)) return result

    prepare(context)
    const execution = findExecution(info)
    const lookahead = startLookahead(execution)
    const children = findChildren(lookahead, looking, info)
    if (children.length === 0) return result
    lookahead.hasWrappers ||= isWrapped
    // Rows straight from Prisma hold no promise.
    const isPrismas = (result as Record<symbol, unknown>)[Symbol.toStringTag] === 'PrismaPromise'
    const finish = (value: unknown): unknown => {
      const handover = { at: -Infinity }
      const rows = listReturnedRows(value, info, isPrismas)
      const loaded = loadAhead(execution, { children, joins: [] }, { rows, handover }, context)
      if (!loaded) return value
      countAsWaiting(execution.queue, loaded)
      return loaded.then(() => {
        lookahead.clock.hand(handover)
        return value
      })
    }
    return isThenable(result) ? Promise.resolve(result).then(finish) : finish(result)
  }
  return looking
}

/** Worked out once for a list of parents, since the executor passes each the same `fieldNodes`. */
function findChildren(lookahead: Lookahead, resolver: object, info: GraphQLResolveInfo): Child[] {
  let found = lookahead.children?.get(info.fieldNodes)
  if (found?.of !== resolver) {
    found = { of: resolver, children: hasFragmentArguments(info) ? [] : listChildren(info) }
    lookahead.children ??= new Map()
    lookahead.children.set(info.fieldNodes, found)
  }
  return found.children
}

/** The rows in a resolver's result. A result that is not plain data is left to the executor. */
function listReturnedRows(value: unknown, { returnType }: GraphQLResolveInfo, isPrismas: boolean): object[] {
  try {
    if (!isPrismas && !isInert(value)) return []
    const list: unknown[] = Array.isArray(value) ? value : []
    const items = isListType(returnType) ? list : [value]
    return items.filter(isRecord)
  } catch {
    // A proxy may refuse to be looked at.
    return []
  }
}

/**
 * Whether a value is plain data all through, and so can wait. A promise inside the value, or behind a getter
 * or a method, could reject before the executor handles it, which would end the process.
 */
function isInert(value: unknown, depth = 0, budget = { left: MAX_VALUES }): boolean {
  if (budget.left < 0) return false
  budget.left--
  if (typeof value !== 'object' || value === null) return typeof value !== 'function'
  if (depth > MAX_DEPTH) return false
  if (Array.isArray(value)) return value.every((item) => isInert(item, depth + 1, budget))
  if (!isPlainObject(value)) return isDate(value) || isDecimal(value) || ArrayBuffer.isView(value)
  for (const name of Object.getOwnPropertyNames(value)) {
    const field = Object.getOwnPropertyDescriptor(value, name)
    if (field?.get || !isInert(field?.value, depth + 1, budget)) return false
  }
  return true
}
