import { identityOf } from '../batching/identity.js'
import type { Model, Relation } from '../relations/datamodel.js'
import type { Database } from './database.js'
import { fetchPicks } from './fetch-picks.js'
import type { Fields } from './keys.js'
import { pickWithLateral } from './lateral.js'
import { termsOf, withTieBreak } from './ordering.js'
import {
  deal,
  keyFilterOf,
  keysOf,
  keysShown,
  type Owner,
  shapeOf,
  type Shares,
  showingKeys,
} from './owners.js'
import { isPaged, only, type QueryArguments, without } from './query-arguments.js'
import { flags, hide, isOn, withColumns } from './selection.js'

/** As `take`, makes Prisma order and read a cursor as it does for a page, but cuts nothing off. */
const ALL = 2 ** 31 - 1

/** Gives each owner what `given` would give it alone. */
export async function fetchPages(
  database: Database,
  relation: Relation,
  owners: Owner[],
  given: QueryArguments,
): Promise<Shares> {
  const breaksTies = isPaged(given) && !given.cursor && given.orderBy?.length
  const args = breaksTies ? { ...given, orderBy: withTieBreak(relation.target, given.orderBy) } : given
  const shape = shapeOf(database, relation)
  const shares = owners.length === 1 ? [] : await fetchTogether(database, relation, owners, args)
  if (database.isSingleUse && owners.length > 1) return owners.map((_, position) => shares[position])
  return Promise.all(
    owners.map(
      async (owner, position) => shares[position] ?? database.rows(args, keyFilterOf(shape, relation, owner)),
    ),
  )
}

async function fetchTogether(
  database: Database,
  relation: Relation,
  owners: Owner[],
  args: QueryArguments,
): Promise<Shares> {
  const { facts } = database
  const { target, via } = relation
  const { take, distinct = [] } = args
  const shape = shapeOf(database, relation)
  const keys = keysOf(owners)
  const cursorReach = args.cursor && reachOfCursor(database, target, args)
  // With joins, Prisma 6 takes the first distinct rows where it should take the last, in some queries only.
  const isErratic = !!args.distinct && (args.take ?? 0) < 0 && facts.hasPreview('relationJoins')
  // The links of an implicit many-to-many relation are fetched under a name that the caller may want too.
  const needsLinks = via !== undefined && isOn(args.select ?? args.include, via)
  const canPick = target.id.length > 0 && !database.isSingleUse
  if (
    cursorReach === 'unknown' ||
    isErratic ||
    !distinct.every((name) => target.columns.has(name)) ||
    (needsLinks && !canPick)
  )
    return []

  const unpaged = without(args, 'take', 'skip', 'distinct')
  const common =
    isPaged(args) && (args.cursor || !args.orderBy?.length)
      ? { ...unpaged, take: (take ?? 0) < 0 ? -ALL : ALL }
      : unpaged
  const read = async (query: QueryArguments): Promise<[Shares, hidden: string[]]> => {
    const wide = showingKeys(database, relation, keys, query)
    const rows = await database.rows(wide.args, keyFilterOf(shape, relation, keys))
    return [deal(shape, owners, keysShown(shape, relation, rows)), wide.hidden]
  }
  if (cursorReach === 'owner') {
    const [flagged] = await read(narrow({ ...unpaged, take: 1 }, target, []))
    return flagged.map((rows) => (rows?.length === 0 ? rows : undefined))
  }
  if (!canPick || (take === undefined && !needsLinks)) {
    const wide = withColumns(facts, target, common, distinct)
    const [shares, hidden] = await read(wide.args)
    return shares.map((rows) => rows && hide(pageOf(rows, args), [...wide.hidden, ...hidden]))
  }

  // Pick the pages by id first, so that whole rows are read for the winners only.
  const picked =
    keys.length === owners.length ? await pickWithLateral(database, relation, keys, args) : undefined
  const picks =
    picked ?? (await read(narrow(common, target, distinct)))[0].map((rows) => rows && pageOf(rows, args))
  const pages = await fetchPicks(database, relation, picks, args)
  return picked ? pages.map((rows) => rows && pageOf(rows, args)) : pages
}

/**
 * Prisma compares rows with the cursor's in SQL when the order is unique and has no nulls, and then the
 * cursor applies to every parent. Otherwise it searches the fetched rows, and only the cursor's owner gets any.
 */
function reachOfCursor({ facts }: Database, model: Model, args: QueryArguments): 'all' | 'owner' | 'unknown' {
  if (args.distinct)
    return facts.hasPreview('nativeDistinct') || args.distinct.length === 0 ? 'unknown' : 'owner'
  const terms = termsOf(model, args.orderBy)
  if (!terms) return 'unknown'
  if (terms.some(({ column }) => !column.isRequired)) return 'owner'
  const covers = (names: readonly string[]): boolean =>
    names.every((name) => terms.some(({ column }) => column.name === name))
  if (terms.length > 0 ? model.uniques.some(covers) : model.id.length === 1) return 'all'
  return terms.length === 0 || covers(model.id.map(({ name }) => name)) ? 'unknown' : 'owner'
}

function narrow(args: QueryArguments, model: Model, names: string[]): QueryArguments {
  const id = model.id.length > 0 ? model.id.map(({ name }) => name) : [...model.columns.keys()]
  return { ...only(args, 'where', 'orderBy', 'cursor', 'take'), select: flags([...id, ...names], true) }
}

/** A negative `take` counts from the end, and so then do `skip` and `distinct`. */
function pageOf(rows: Fields[], { take = Infinity, skip = 0, distinct = [] }: QueryArguments): Fields[] {
  let ordered = take < 0 ? rows.toReversed() : rows
  if (distinct.length > 0) {
    const seen = new Set<string>()
    ordered = ordered.filter((row) => {
      const values = identityOf(
        distinct.map((name) => row[name]),
        'A distinct value',
      )
      return !seen.has(values) && seen.add(values)
    })
  }
  const page = ordered.slice(skip, skip + Math.abs(take))
  return take < 0 ? page.reverse() : page
}
