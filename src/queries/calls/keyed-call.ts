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
  /** The filter for the keys, followed by any other filters of ours. */
  readonly filters: [Fields, ...Fields[]]
  /** A filter of the same form as the key filter, which matches no row. */
  readonly nothing: Fields
  /** Whether the key is in the model's own columns, whose values an extension may translate, as by encrypting them. */
  readonly isColumnKey: boolean
  /**
   * Whether we answer for many parents, with a result that the query itself would not give. The hooks then see an extra
   * empty filter, so that a cache keeps the two results apart.
   */
  readonly isForMany?: boolean
  /** For a wrapped client: which `where` of `listPlaces` to send. The default is the first. */
  readonly place?: number
  /** Answers in Prisma's place, given the arguments as the hooks left them. By default the query runs as it is. */
  readonly answer?: (args: QueryArguments, database: Database) => Promise<unknown>
}

export interface Reply {
  readonly result: unknown
  /** How many times we answered the call. A hook that retries once makes this 2. */
  readonly answers: number
  /** False if the client answered by itself, as a wrapper, a cache or a replica does. */
  readonly isOurs: boolean
  /** Whether a hook may have looked at our answer. A hook that returns the promise of its `query` has not. */
  readonly isResultSeen: boolean
}

/** Calls the client. A wrapper gets our filters in its arguments. Other clients have them carried past each hook. */
export function callWithKeys(sender: ClientSender, call: KeyedCall): Promise<Reply> {
  const access = sender.findAccess(call.model, call.operation)
  return sender.call(async () => {
    // A wrapper may change its arguments in place, and `call.args` is shared with other calls and other tenants.
    const args = copyValue({ ...call.args, where: listPlaces(call)[call.place ?? 0] })
    const follower = new KeyedFollower(sender, call)
    const result = await access.call(args, follower)
    const { answers, isResultSeen } = follower
    const isOurs = answers > 0
    if (!isOurs) sender.count(result, 1)
    return { result, answers, isOurs, isResultSeen }
  })
}

/** The ways to put our filters in a wrapper's `where`, starting with the one that a user would write. */
export function listPlaces({ args: { where }, filters, nothing }: KeyedCall): Fields[] {
  // An empty `OR` matches no row, but Prisma would ignore it if a wrapper put the `where` under an `AND`.
  const all: KeyedCall['filters'] = hasEmptyOr(where) ? [nothing] : filters
  const atTop = 'OR' in all[0] ? [] : [withKeys(where, all)]
  const underOr = where?.OR ? [] : [{ ...where, OR: [{ AND: all }] }]
  return [...atTop, withFilter(where, ...all), ...underOr]
}

/** Carries one call's filters past each hook, and answers the call beneath the last hook. */
class KeyedFollower implements Follower {
  readonly args: Fields
  answers = 0
  isResultSeen = false
  readonly #ownFilters: Fields[]
  /** For each hook's position, our filters as the earlier hooks translated them. */
  readonly #carried: Fields[][] = []
  /** Our filters, once a hook has changed the keys, as by encrypting them. Rows then no longer show our keys. */
  #translated: Fields[] | undefined

  constructor(
    private readonly sender: Sender,
    private readonly call: KeyedCall,
  ) {
    this.args = { ...call.args }
    this.#ownFilters = call.isForMany ? [...call.filters, {}] : call.filters
  }

  around(step: HookStep, before: Fields, next: Next): unknown {
    const filters = this.#carried[step.position] ?? this.#ownFilters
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
      this.#carried[step.position + 1] = filters
      if (left && !isSameValue(left, filters)) {
        if (this.#keepsKeys(filters, left)) args.where = withFilter(args.where as Fields, ...left)
        else {
          this.#translated = left
          this.#carried[step.position + 1] = left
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
    const { call } = this
    const translated = this.#translated
    // Raw SQL would ignore an `undefined` that Prisma refuses, so Prisma gets the chance to throw first.
    if (isRefusedAsUndefined(this.sender.facts, given)) await engine.run({ ...given, take: 0 })
    const args = normalise(given)
    if (translated) return engine.run({ ...args, where: withFilter(args.where, ...translated) })
    const database = new Database(this.sender, call.model, engine)
    try {
      const answer = await (call.answer?.(args, database) ?? database.run(args, ...call.filters))
      this.answers++
      return answer
    } finally {
      // The other statements of a `$transaction([...])` wait for ours, so one is sent even if none was needed.
      if (engine.isSingleUse && database.isUnused) await engine.run({ ...args, where: { OR: [] } })
    }
  }

  /** Whether a hook left the keys as they were, as a hook does that only adds its own fields to every filter. */
  #keepsKeys([keyFilter]: Fields[], changed: Fields[]): boolean {
    return !this.call.isColumnKey || changed.some((filter) => isSameValue(filter, keyFilter, true))
  }
}
