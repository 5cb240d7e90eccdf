import { isSameValue } from '../../batching/values/same-value.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { delegateName } from '../../relations/client-facts.js'
import type { Model } from '../../relations/datamodel.js'
import { type Engine, follow, type Follower, TAG } from '../../relations/intercept.js'
import { sharedState } from '../../shared-state.js'
import { normalise, type QueryArguments } from '../arguments.js'
import { hasEmptyOr, withFilter } from '../where.js'
import { addFilter, type Carried, removeFilter } from './carry-filter.js'
import { Database } from './database.js'
import type { Operation, Sender } from './sender.js'

/** One call of the client for some keys. */
export interface KeyedCall {
  readonly model: Model
  readonly operation: Exclude<Operation, 'groupBy'>
  /** The caller's arguments. */
  readonly args: object
  /** The filter for the keys, and any more of our own. No extension can replace them. */
  readonly filters: Fields[]
  /** Equal for calls with the same keys, and seldom otherwise. */
  readonly label: string
  /** Whether an extension may translate the key's values, as it does those of any column. */
  readonly isColumnKey: boolean
  /** Whether `answer` can save work by giving less than the true result, if no extension reads it. */
  readonly hasShortcut?: boolean
  /** Answers in Prisma's place, given the arguments as the extensions left them, without our filters. */
  answer(args: QueryArguments, database: Database, takesShortcut: boolean): Promise<unknown>
}

export interface Reply {
  /** What the client returned. */
  readonly result: unknown
  /** False if the client answered by itself, from a cache or a source that we cannot follow. */
  readonly isOurs: boolean
  /** Whether the result is the list that `answer` gave, in the same order. */
  readonly isUntouched: boolean
}

const tagsInUse = sharedState('tags', () => new Set<string>())

/** Calls the client, and answers the call beneath all its extensions. */
export function callWithKeys(sender: Sender, call: KeyedCall): Promise<Reply> {
  return sender.call(async () => {
    const habits = sender.facts.habitsOf(call.model.name, call.operation)
    for (let triesShortcut = !!call.hasShortcut && !habits.shared.readsRows; ;) {
      const attempt = new Attempt(sender, call, triesShortcut, habits.givesDefaults)
      const wasTagged = !habits.refusesTags
      let reply: Reply | undefined
      try {
        reply = await (wasTagged ? attempt.run() : attempt.runUntagged())
      } catch (error) {
        if (wasTagged && !attempt.hasAnswered && !attempt.wasDisplaced && String(error).includes(TAG))
          habits.refusesTags = true
        else if (!attempt.wasDisplaced && !attempt.wasFoundOut) throw error
      }
      if (attempt.wasDisplaced) habits.givesDefaults = true
      else if (attempt.wasFoundOut || (reply && attempt.offersShortcut && !reply.isOurs)) {
        habits.shared.readsRows = true
        triesShortcut = false
      } else if (reply) return reply
    }
  })
}

class Attempt implements Follower {
  readonly tag: string
  readonly operation: string
  hasAnswered = false
  wasDisplaced = false
  /** Whether the hooks were shown the arguments of a shortcut, under which a cache may keep its result. */
  offersShortcut = false
  private carried: Carried
  private args: Fields
  private isDirect = false
  private arrivals = 0
  private hooks = 0
  /** Our filters as an extension translated them, after which the rows' keys are not ours to judge. */
  private translated: Fields[] | undefined
  private tookShortcut = false
  private rows: unknown[] | undefined
  private watched: unknown
  private wasRead = false
  private hasLeft = false
  private stopFollowing: (() => void) | undefined

  constructor(
    private readonly sender: Sender,
    private readonly call: KeyedCall,
    private readonly triesShortcut: boolean,
    isOutside: boolean,
  ) {
    // The same from call to call where it can be, for a cache that does not pass over undefined fields.
    let tag = `${TAG} ${call.label}`
    for (let n = 2; tagsInUse.has(tag); n++) tag = `${TAG} ${call.label} ${n}`
    this.tag = tag
    this.operation = call.operation
    this.args = call.args as Fields
    // Policy wrappers know `{ OR: [] }` for "nothing" only while it stands alone.
    this.carried = {
      tag,
      filters: call.filters,
      isOutside: isOutside || hasEmptyOr(this.args.where as Fields | undefined),
    }
  }

  get wasFoundOut(): boolean {
    return this.tookShortcut && this.wasRead
  }

  async run(): Promise<Reply> {
    const { sender, call } = this
    const { extensions } = sender.facts
    if (!extensions) return this.runUntagged()
    const method = sender.methodOf(call.model, call.operation)
    tagsInUse.add(this.tag)
    this.stopFollowing = follow(extensions, this)
    try {
      const promise = method(addFilter(this.args, this.carried))
      // Prisma's own promise shows that no wrapper stands between its result and us.
      this.isDirect = (promise as { spec?: { action?: string } } | undefined)?.spec?.action === call.operation
      const result = await promise
      if (!this.hasAnswered) return this.foreign(result)
      return { result, isOurs: true, isUntouched: this.isPrivate && !this.wasRead }
    } finally {
      this.stopFollowing()
      tagsInUse.delete(this.tag)
    }
  }

  async runUntagged(): Promise<Reply> {
    const { sender, call, args } = this
    const where = withFilter(args.where as Fields | undefined, ...call.filters)
    return this.foreign(await sender.methodOf(call.model, call.operation)({ ...args, where }))
  }

  private foreign(result: unknown): Reply {
    this.sender.queries++
    return { result: this.sender.count(result), isOurs: false, isUntouched: false }
  }

  /** Whether all the code that sees the result is in the hooks, where we can watch it. */
  private get isPrivate(): boolean {
    return this.isDirect && this.arrivals === 1
  }

  arrive(args: Fields, hooks: number): Fields {
    this.arrivals++
    this.hooks += hooks
    this.take(args)
    if (hooks === 0) return this.args
    if (this.triesShortcut && this.isPrivate) {
      this.offersShortcut = true
      this.carried = { ...this.carried, filters: [...this.carried.filters, {}] }
    }
    return addFilter(this.args, this.carried)
  }

  pass(args: Fields): Fields {
    this.take(args)
    return addFilter(this.args, this.carried)
  }

  private take(given: Fields): void {
    const { args, filters, wasDisplaced } = removeFilter(given, this.args, this.carried)
    this.wasDisplaced ||= wasDisplaced
    this.args = args
    if (filters === undefined || !this.call.isColumnKey || isSameValue(filters, this.carried.filters)) return
    const changed = [filters].flat() as Fields[]
    // A hook that adds its own fields to every filter that it meets has left the keys as they were.
    if (changed.some((filter) => isSameValue(filter, this.carried.filters[0], true)))
      this.args = { ...args, where: withFilter(args.where as Fields | undefined, ...changed) }
    else this.carried = { ...this.carried, filters: (this.translated = changed) }
  }

  async execute(given: Fields, engine: Engine): Promise<unknown> {
    const { call, sender } = this
    this.stopFollowing!()
    if (this.wasDisplaced) {
      throw new AssocError(
        'UNSUPPORTED',
        'prisma-assoc sends this call again, with its filter outside the where.',
      )
    }
    const args = this.hooks > 0 ? removeFilter(given, {}, this.carried).args : given
    if (this.translated)
      return engine.run({ ...args, where: withFilter(args.where as Fields, ...this.translated) })

    this.hasAnswered = true
    this.tookShortcut = this.triesShortcut && this.isPrivate
    const database = new Database(sender, call.model, engine)
    const result = await call.answer(normalise(args), database, this.tookShortcut)
    // The other statements of a `$transaction([...])` wait until ours has joined them.
    if (engine.isSingleUse && database.isUnused) await engine.run({ where: { OR: [] } })
    if (this.hooks === 0 || !Array.isArray(result) || !this.isPrivate) return result
    this.rows = result
    return (this.watched = new Proxy(result, {
      get: (rows, name): unknown => {
        if (name !== 'then' && !this.hasLeft) this.wasRead = true
        return Reflect.get(rows, name)
      },
    }))
  }

  leave(result: unknown): unknown {
    if (!this.isPrivate) return result
    this.hasLeft = true
    this.wasRead ||= result !== this.watched
    return this.watched && result === this.watched ? this.rows : result
  }
}

/** A client that we cannot follow must at least keep the filter that it is given. */
export async function checkKeepsFilter(sender: Sender, call: KeyedCall, nothing: Fields): Promise<void> {
  const args =
    call.operation === 'findMany' ? { take: 1 } : call.operation === 'count' ? {} : { _count: true }
  const { result } = await callWithKeys(sender, {
    ...call,
    args,
    filters: [nothing],
    hasShortcut: false,
    answer: (final, database) => database.run(final, nothing),
  })
  if (!(Array.isArray(result) ? result.length : ((result as Fields | undefined)?._count ?? result))) return
  throw new AssocError(
    'UNSUPPORTED',
    `The client's ${delegateName(call.model.name)}.${call.operation} found rows for a filter that matches none, ` +
      'so it cannot tell whose rows are whose. Make its wrapper or cache keep the "AND" of the where that it is given.',
  )
}
