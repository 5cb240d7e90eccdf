import { copyValue } from '../../batching/values/copy-value.js'
import { isSameValue } from '../../batching/values/same-value.js'
import type { Operation } from '../../client/access.js'
import type { Engine } from '../../client/engine.js'
import type { Follower, Next, HookStep } from '../../client/follow.js'
import type { Fields } from '../../keys/key-shape.js'
import type { Model } from '../../relations/datamodel.js'
import { isRefusedAsUndefined, normalise, type QueryArguments } from '../arguments.js'
import { hasEmptyOr, withFilter, withKeys } from '../where.js'
import { addFilters, removeFilters } from './carry-filter.js'
import type { ClientSender } from './client-sender.js'
import { Database } from './database.js'
import { passOnWithDefaults } from './hook-defaults.js'
import type { Sender } from './sender.js'
import { watchArguments } from './watch-reads.js'

/** One call of the client for some keys. */
export interface KeyedCall {
  readonly model: Model
  readonly operation: Operation
  /** The caller's arguments. */
  readonly args: QueryArguments
  /** The filter for the keys, and any more of our own. */
  readonly filters: [Fields, ...Fields[]]
  /** A filter like the first that matches nothing. */
  readonly nothing: Fields
  /** Whether an extension may translate the key's values, as it does those of any column. */
  readonly isColumnKey: boolean
  /** Whether the answer is not the query's own. A cache must then keep it under arguments that differ. */
  readonly isForMany?: boolean
  /** For a wrapped client, where the filters go, if not in the first of `listPlaces`. */
  readonly place?: number
  /** Answers in Prisma's place, given the arguments as the hooks left them. Without it, the query is run as it is. */
  readonly answer?: (args: QueryArguments, database: Database) => Promise<unknown>
}

export interface Reply {
  readonly result: unknown
  /** How often we answered the call. A hook that retries makes that twice. */
  readonly answers: number
  /** False if the client answered by itself, as a wrapper, a cache or a replica does. */
  readonly isOurs: boolean
  /** Whether a hook may have looked at our answer. A hook that returns the promise of its `query` has not. */
  readonly isResultSeen: boolean
}

/** A wrapper gets the filters among its arguments. On any other client, they are carried past each hook. */
export function callWithKeys(sender: ClientSender, call: KeyedCall): Promise<Reply> {
  const access = sender.findAccess(call.model, call.operation)
  return sender.call(async () => {
    // A wrapper may change its arguments in place, and ours serve other calls and other tenants too.
    const args = copyValue({ ...call.args, where: listPlaces(call)[call.place ?? 0] })
    const follower = new KeyedFollower(sender, call)
    const result = await access.call(args, follower)
    const { answers, isResultSeen } = follower
    const isOurs = answers > 0
    if (!isOurs) sender.count(result, 1)
    return { result, answers, isOurs, isResultSeen }
  })
}

/** Each `where` that the filters can be given in to a wrapper, starting with the one that a user would write. */
export function listPlaces({ args: { where }, filters, nothing }: KeyedCall): Fields[] {
  // A wrapper that puts the `where` under an `AND` would lose what an empty `OR` means.
  const all: KeyedCall['filters'] = hasEmptyOr(where) ? [nothing] : filters
  const atTop = 'OR' in all[0] ? [] : [withKeys(where, all)]
  const underOr = where?.OR ? [] : [{ ...where, OR: [{ AND: all }] }]
  return [...atTop, withFilter(where, ...all), ...underOr]
}

/** Carries one call's filters past each hook, and answers it beneath the last. */
class KeyedFollower implements Follower {
  readonly args: Fields
  answers = 0
  isResultSeen = false
  private readonly ownFilters: Fields[]
  /** By step, the filters as the steps before it translated them. */
  private readonly carried: Fields[][] = []
  /** Set once a hook has changed the keys, as one does that encrypts a column. Rows no longer show ours then. */
  private translated: Fields[] | undefined

  constructor(
    private readonly sender: Sender,
    private readonly call: KeyedCall,
  ) {
    this.args = { ...call.args }
    this.ownFilters = call.isForMany ? [...call.filters, {}] : call.filters
  }

  around(step: HookStep, before: Fields, next: Next): unknown {
    const filters = this.carried[step.position] ?? this.ownFilters
    const takesUndefined = !this.sender.facts.hasPreview('strictUndefinedChecks')
    const shown = addFilters(before, filters, takesUndefined)
    const watched = watchArguments(shown)
    let first: { readonly where: unknown } | undefined
    let query: unknown
    const result = step.run(watched.args, (given, rest) => {
      const {
        args,
        filters: left,
        question,
      } = watched.look((reads) => removeFilters(before, shown, given ?? {}, reads))
      first ??= { where: args.where }
      const firstMade = first.where
      this.carried[step.position + 1] = filters
      if (left && !isSameValue(left, filters)) {
        if (this.keepsKeys(filters, left)) args.where = withFilter(args.where as Fields, ...left)
        else {
          this.translated = left
          this.carried[step.position + 1] = left
        }
      }
      const passOn = (where: unknown): unknown => next(where === args.where ? args : { ...args, where }, rest)
      query = question
        ? passOnWithDefaults(step, this.call.operation, question, firstMade, passOn)
        : next(args, rest)
      return query
    })
    if (result !== query) this.isResultSeen = true
    return result
  }

  async answer(given: Fields, engine: Engine): Promise<unknown> {
    const { call, translated } = this
    // Raw SQL would drop the filter that Prisma refuses, so Prisma is left to throw its error first.
    if (isRefusedAsUndefined(this.sender.facts, given)) await engine.run({ ...given, take: 0 })
    const args = normalise(given)
    if (translated) return engine.run({ ...args, where: withFilter(args.where, ...translated) })
    const database = new Database(this.sender, call.model, engine)
    try {
      const answer = await (call.answer?.(args, database) ?? database.run(args, ...call.filters))
      this.answers++
      return answer
    } finally {
      // The other statements of a `$transaction([...])` wait until ours has joined them.
      if (engine.isSingleUse && database.isUnused) await engine.run({ ...args, where: { OR: [] } })
    }
  }

  /** A hook that adds its own fields to every filter that it meets has left the keys as they were. */
  private keepsKeys([keyFilter]: Fields[], changed: Fields[]): boolean {
    return !this.call.isColumnKey || changed.some((filter) => isSameValue(filter, keyFilter, true))
  }
}
