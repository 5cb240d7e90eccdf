// A hook may fill in `where`, or `where.AND`, only if the caller gave none. Our filters occupy that place, so such a
// hook is called again without them. The extra call never reaches the database, and its errors do not fail the load.
import { copyValue } from '../../batching/values/copy-value.js'
import { isSameValue } from '../../batching/values/same-value.js'
import { isPlainObject } from '../../batching/values/value-kinds.js'
import type { Operation } from '../../client/access.js'
import { queryOnceKnown, type HookStep } from '../../client/follow.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'

/** What to ask a hook again. */
export interface DefaultsQuestion {
  /** The arguments as they would be had we added nothing. */
  readonly args: Fields
  /** Each `where` to try, until the hook passes a `where` on. `undefined` leaves the argument out. */
  readonly wheres: (Fields | undefined)[]
  /** The `where` that the hook made when shown our filters. It is used if asking again yields no other. */
  readonly made: unknown
}

/** The hook passed a call on, refused it, or answered it by itself, as a cache does. */
type Reaction = { readonly where: unknown } | 'refused' | 'answered'

const NO_ROWS = { count: 0, aggregate: {}, findMany: [], groupBy: [] }
const WAYS = 3

let questions = 0

/**
 * Passes a call on with the `where` that the hook makes when our filters are not in the way. A hook may send several
 * queries for one call, and `firstMade` is the `where` of the first, which may be this query.
 */
export function passOnWithDefaults(
  step: HookStep,
  operation: Operation,
  { args, wheres, made }: DefaultsQuestion,
  firstMade: unknown,
  passOn: (where: unknown) => unknown,
): unknown {
  function tryFrom(way: number, position: number): unknown {
    const asked: Fields = { ...args, ...chooseLimits(way), where: wheres[position] }
    if (asked.where === undefined) delete asked.where
    const reaction = ask(step, asked, operation)
    // Waiting would take the query out of a `$transaction([...])` that an earlier hook has put it in.
    if (!(reaction instanceof Promise)) return goOn(reaction, way, position)
    return queryOnceKnown(reaction.then((known) => ({ query: goOn(known, way, position) })))
  }

  function goOn(reaction: Reaction, way: number, position: number): unknown {
    if (typeof reaction === 'object' && reaction.where !== undefined)
      return passOn(carryDefaults(firstMade, reaction.where, made))
    if (reaction !== 'answered' && position + 1 < wheres.length) return tryFrom(way, position + 1)
    if (typeof reaction === 'object') return passOn(made)
    if (way + 1 < WAYS) return tryFrom(way + 1, 0)
    // A hook that refuses every call without our filters has no default for such a call.
    if (reaction === 'refused') return passOn(made)
    throw unreadableDefault()
  }

  return tryFrom(0, 0)
}

/**
 * Gives a query's `where`, `made`, the hook's defaults. Asking again reveals only the hook's first query, as `asked`.
 * So whatever `asked` has gained over `firstMade` is added to the hook's later queries too.
 */
function carryDefaults(firstMade: unknown = {}, asked: unknown, made: unknown = {}): unknown {
  if (isSameValue(made, firstMade)) return asked
  // Only field names are compared, since a filter may hold the current time, which differs between calls.
  if (describeNames(asked) === describeNames(firstMade)) return made
  const { AND } = asked as Fields
  const hasOwnAnd = [firstMade, made].some((where) => (where as Fields).AND !== undefined)
  if (AND === undefined || hasOwnAnd) throw unreadableDefault()
  return { ...(made as Fields), AND }
}

function describeNames(filter: unknown): string {
  if (!Array.isArray(filter) && !isPlainObject(filter)) return ''
  const parts = Object.entries(filter).map(([name, value]) => `${name}(${describeNames(value)})`)
  return parts.sort().join()
}

function unreadableDefault(): AssocError {
  return new AssocError(
    'UNSUPPORTED',
    'An extension\'s default for "where" cannot be read. Make it merge its filter into the where that it is given.',
  )
}

/** The ways to ask: 0 for no rows, 1 with a `skip` that no cache has seen, and 2 for a hook that refuses `take: 0`. */
function chooseLimits(way: number): Fields {
  if (way === 0) return { take: 0 }
  if (way === 2) return { take: 1, orderBy: [{}, {}] }
  questions++
  return { take: 0, skip: questions }
}

function ask(step: HookStep, args: Fields, operation: Operation): Reaction | Promise<Reaction> {
  let passed: { where: unknown } | undefined
  const takeCall = (given: Fields | undefined): unknown => {
    passed ??= { where: given?.where }
    if (args.take === 0) return queryOnceKnown(Promise.resolve({ query: NO_ROWS[operation] }))
    // An empty answer would be untrue, and a cache would keep it.
    const stop = new AssocError(
      'UNSUPPORTED',
      "This call only asked for an extension's defaults, and was not sent.",
    )
    return queryOnceKnown(Promise.reject(stop))
  }
  const ended = new Promise((resolve) => resolve(step.run(copyValue(args), takeCall))).then(
    (): Reaction => passed ?? 'answered',
    (error: unknown): Reaction => passed ?? (error instanceof AssocError ? 'answered' : 'refused'),
  )
  return passed ?? ended
}
