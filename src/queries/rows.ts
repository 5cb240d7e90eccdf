import { copyValue } from '../batching/values/copy-value.js'
import { show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { type Fields, idOf, type Key, keyShapeOf } from '../keys/key-shape.js'
import { type Found, traceRows } from '../keys/match-rows.js'
import type { Model, Relation } from '../relations/datamodel.js'
import { isLimited, only, type QueryArguments, without } from './arguments.js'
import type { Database } from './client/database.js'
import { callWithKeys, checkKeepsFilter, type KeyedCall, type Reply } from './client/keyed-call.js'
import type { Sender } from './client/sender.js'
import { hide, prune, withColumns } from './columns.js'
import { keyFilterOf, labelOf, type Owner, shapeOf, type Shares } from './owners.js'
import { checkFitsOneQuery } from './split-owners.js'
import { withFilter } from './where.js'

/** What is wanted of a relation's rows. */
export interface RowQuery {
  readonly relation: Relation
  /** The caller's arguments, which the extensions see and may change. */
  readonly args: QueryArguments
  /** A filter of our own. */
  readonly filter?: Fields
  /** An order of our own. */
  readonly orderBy?: Fields[]
  /** The only columns that will be read, if that is known. */
  readonly columns?: ReadonlySet<string>
  /** Whether it only matters that there is a row. */
  readonly isTest?: boolean
}

/** Gives each owner its page, under the arguments that the extensions left. */
export type Pager = (
  database: Database,
  relation: Relation,
  owners: Owner[],
  args: QueryArguments,
  isTest: boolean,
) => Promise<Shares>

export interface Pages {
  readonly shares: Shares
  /** The arguments that reached the database, and how many rows it gave each owner. Nothing if we did not see it. */
  readonly seen?: { readonly args: QueryArguments; readonly counts: (number | undefined)[] }
}

/** One call of the client for these keys, each its own owner unless they are in `groups`. Plain rows come back as they are, to be matched by their keys. */
export async function findRows(
  sender: Sender,
  query: RowQuery,
  keys: Key[],
  pager: Pager,
  groups?: Owner[],
): Promise<Found | Pages> {
  const { relation, columns } = query
  const { facts } = sender
  const { target, via } = relation
  const shape = shapeOf(sender, relation)
  const { length } = groups ?? keys
  const ownFilters = query.filter ? [query.filter] : []
  const filters = [keyFilterOf(shape, relation, keys), ...ownFilters]
  const isPlain = !via && !groups
  const { shared, hasHooks } = facts.habitsOf(target.name, 'findMany')
  const shown = withColumns(facts, target, query.args, via ? [] : shape.names)

  let final: QueryArguments | undefined
  let pages: Shares | undefined
  let hidden = shown.hidden
  const call: KeyedCall = {
    model: target,
    operation: 'findMany',
    args: shown.args,
    filters,
    label: labelOf(keys),
    isColumnKey: !via,
    hasShortcut: columns !== undefined || query.isTest,
    async answer(given, database, takesShortcut) {
      let args = (final = query.orderBy ? { ...given, orderBy: query.orderBy } : given)
      shared.hasAnswered = hasHooks
      shared.limits ||= isLimited(given) && !isLimited(query.args)
      pages = undefined
      if (takesShortcut) args = prune(target, args, new Set([...(columns ?? []), ...shape.names]))
      if (isPlain && !isLimited(args)) return database.rows(args, ...filters)

      const owners = groups ?? keys.map((key) => [key])
      if (query.filter) args = { ...args, where: withFilter(args.where, query.filter) }
      const isTest = takesShortcut && !!query.isTest && !!args.take && !args.skip && !args.cursor
      // If a hook drops or copies rows, their ids tell whose the rest are.
      const traced = withColumns(
        facts,
        target,
        args,
        target.id.map(({ name }) => name),
      )
      hidden = [...shown.hidden, ...traced.hidden]
      pages = ownCopies(await pager(database, relation, owners, traced.args, isTest))
      return pages.flatMap((rows) => rows ?? [])
    },
  }
  const reply = await callWithKeys(sender, call)
  const rows = rowsIn(reply)
  const finish = (shares: Shares): Shares => shares.map((share) => share && hide(share, hidden))

  if (reply.isOurs && pages) {
    const seen = { args: final!, counts: pages.map((page) => page?.length) }
    const isTraceable = !target.id.some(({ name }) => facts.overrides(target.name, name))
    const shares =
      length === 1
        ? [rows]
        : traceRows(
            isTraceable ? keyShapeOf(target.id, facts.provider) : undefined,
            pages,
            rows,
            reply.isUntouched,
          )
    return { shares: finish(shares), seen }
  }
  if (reply.isOurs && length === 1) return { shares: finish([rows]) }

  const shownKeys = rows.map((row) => (via ? undefined : shape.ofRow(row)))
  if (reply.isOurs) return { rows: hide(rows, hidden), keys: shownKeys }

  // The client answered by itself, so nothing is known of the query that it made.
  const asked = new Set(keys.map(idOf))
  const isStray = shownKeys.map((key) => key !== undefined && !asked.has(idOf(key)))
  if (sender.isMocked(target, 'findMany') && (length === 1 || (isPlain && !isLimited(query.args)))) {
    const own = hide(
      rows.filter((_, n) => !isStray[n]),
      hidden,
    )
    return length === 1 ? { shares: [own] } : { rows: own, keys: shownKeys.filter((_, n) => !isStray[n]) }
  }
  if (sender.isMocked(target, 'findMany')) return { shares: Array.from({ length }) }
  if (isStray.includes(true) || (shownKeys.includes(undefined) && !shared.hasAnswered))
    await checkKeepsFilter(sender, call, keyFilterOf(shape, relation, []))
  if (length === 1) {
    if (!shared.hasAnswered && (query.args.orderBy || isLimited(query.args)))
      checkFitsOneQuery(sender, relation, keys, query.args)
    const isExact = !shape.isLoose && showsKeys(sender, relation)
    return { shares: finish([isExact ? rows.filter((_, n) => !isStray[n]) : rows]) }
  }
  const isWhole =
    isPlain &&
    !isLimited(query.args) &&
    !shared.limits &&
    (shared.hasAnswered || !(await hasMore(sender, call, rows.length)))
  if (isWhole) return { rows: hide(rows, hidden), keys: shownKeys }
  sender.giveUp('the client answers by itself, so its limits cannot be applied per parent')
  return { shares: Array.from({ length }) }
}

/** The few rows that a filter of ours matches, whoever their parent, with no limit of an extension's. */
export async function findWhere(
  sender: Sender,
  model: Model,
  args: QueryArguments,
  filter: Fields,
): Promise<Fields[]> {
  const answer: KeyedCall['answer'] = (final, database) =>
    database.rows(
      { ...without(final, 'take', 'skip', 'cursor', 'distinct'), ...only(args, 'orderBy') },
      filter,
    )
  return rowsIn(
    await callWithKeys(sender, {
      model,
      operation: 'findMany',
      args,
      filters: [filter],
      label: '',
      isColumnKey: true,
      answer,
    }),
  )
}

/** Whether rows show the key as the database has it. */
export function showsKeys({ facts }: Sender, { target, to, via }: Relation): boolean {
  return via !== undefined || !to.some(({ name }) => facts.overrides(target.name, name))
}

function rowsIn({ result }: Reply): Fields[] {
  if (Array.isArray(result)) return result as Fields[]
  throw new AssocError(
    'NO_CLIENT',
    `The client's findMany gave ${show(result)}. Its extensions and doubles must return a list of rows.`,
  )
}

/** Whether a client that we cannot follow has cut its result short. */
async function hasMore(sender: Sender, call: KeyedCall, count: number): Promise<boolean> {
  if (count === 0) return false
  const { result } = await callWithKeys(sender, {
    ...call,
    args: { ...call.args, skip: count, take: 1 },
    hasShortcut: false,
    answer: (args, database) => database.rows(args, ...call.filters),
  })
  return Array.isArray(result) && result.length > 0
}

function ownCopies(shares: Shares): Shares {
  const taken = new Set<Fields>()
  return shares.map((rows) => rows?.map((row) => (taken.has(row) ? copyValue(row) : (taken.add(row), row))))
}
