import { identityOf } from '../batching/identity.js'
import { isFailure } from '../batching/queue.js'
import type { Model, Relation } from '../relations/datamodel.js'
import { fetchPicks } from './fetch-picks.js'
import { findAlone, findRows } from './find-rows.js'
import type { Fields, Key } from './keys.js'
import { pickWithLateral } from './lateral.js'
import type { Rows } from './look-up.js'
import { termsOf, withTieBreak } from './ordering.js'
import { only, type QueryArguments } from './query-arguments.js'
import { flags, hide, isOn, withColumns } from './selection.js'
import type { Session } from './session.js'

/** As `take`, makes Prisma order and read a cursor as it does for a page, but cuts nothing off. */
const ALL = 2 ** 31 - 1

/** Chooses the route that gives each key what `args` would give it alone. */
export function fetchRows(
  session: Session,
  relation: Relation,
  keys: Key[],
  args: QueryArguments,
): Promise<Rows[]> {
  const isPaged = args.take !== undefined || !!args.skip || !!args.cursor
  // The links of an implicit many-to-many relation are fetched under a name that the caller may want too.
  const needsLinks = relation.via !== undefined && isOn(args.select ?? args.include, relation.via)
  return isPaged || args.distinct?.length || needsLinks
    ? fetchPerParent(session, relation, keys, args, { isPaged, needsLinks })
    : findRows(session, relation, keys, args)
}

async function fetchPerParent(
  session: Session,
  relation: Relation,
  keys: Key[],
  given: QueryArguments,
  { isPaged, needsLinks }: { isPaged: boolean; needsLinks: boolean },
): Promise<Rows[]> {
  const { target, via } = relation
  const breaksTies = isPaged && !given.cursor && given.orderBy?.length
  const args = breaksTies ? { ...given, orderBy: withTieBreak(target, given.orderBy) } : given
  const alone = (key: Key): Promise<Rows> => findAlone(session, relation, key, args)
  const cursorReach = args.cursor && reachOfCursor(session, target, args)
  // With joins, Prisma 6 takes the first distinct rows where it should take the last, in some queries only.
  const isErratic = !!args.distinct && (args.take ?? 0) < 0 && session.facts.hasPreview('relationJoins')
  const canRead = (name: string): boolean =>
    target.columns.has(name) && !session.facts.overrides(target.name, name)
  const hasId = target.id.length > 0 && target.id.every(({ name }) => canRead(name))
  if (
    keys.length === 1 ||
    cursorReach === 'unknown' ||
    isErratic ||
    !(args.distinct ?? []).every(canRead) ||
    (needsLinks && !hasId)
  ) {
    return Promise.all(keys.map(alone))
  }

  const { take, distinct = [] } = args
  const unpaged = only(args, 'where', 'orderBy', 'cursor', 'select', 'include', 'omit')
  const common =
    isPaged && (args.cursor || !args.orderBy?.length)
      ? { ...unpaged, take: (take ?? 0) < 0 ? -ALL : ALL }
      : unpaged
  if (cursorReach === 'owner') {
    const flagged = await findRows(session, relation, keys, narrow({ ...unpaged, take: 1 }, target, []))
    return Promise.all(
      flagged.map(async (rows, position) =>
        isFailure(rows) || rows.length === 0 ? rows : alone(keys[position]!),
      ),
    )
  }
  const page = (rows: Fields[]): Fields[] => pageOf(rows, args)
  if (!hasId || (take === undefined && !needsLinks)) {
    const wide = withColumns(session.facts, target, common, distinct)
    return mapRows(await findRows(session, relation, keys, wide.args), (rows) =>
      hide(page(rows), wide.hidden),
    )
  }

  // Pick the pages by id first, so that whole rows are read for the winners only.
  const keyNames = via ? [] : relation.to.map(({ name }) => name)
  const picked = await pickWithLateral(session, relation, keys, args)
  const picks =
    picked ??
    mapRows(await findRows(session, relation, keys, narrow(common, target, [...keyNames, ...distinct])), page)
  const pages = await fetchPicks(session, relation, picks, args)
  return Promise.all(
    pages.map(async (rows, position) => {
      if (!rows) return alone(keys[position]!)
      return picked && !isFailure(rows) ? page(rows) : rows
    }),
  )
}

/**
 * Prisma compares rows with the cursor's in SQL when the order is unique and has no nulls, and then the
 * cursor applies to every parent. Otherwise it searches the fetched rows, and only the cursor's owner gets any.
 */
function reachOfCursor({ facts }: Session, model: Model, args: QueryArguments): 'all' | 'owner' | 'unknown' {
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

function mapRows(lists: Rows[], change: (rows: Fields[]) => Fields[]): Rows[] {
  return lists.map((rows) => (isFailure(rows) ? rows : change(rows)))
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
