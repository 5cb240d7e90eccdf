import { setField } from '../batching/values/copy-value.js'
import { isPlainObject } from '../batching/values/value-kinds.js'
import { isSkip } from '../client/markers.js'
import { badArgument, dropUndefined, isRecord } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import type { Fields } from '../keys/key-shape.js'
import { only, type QueryArguments, readArguments } from '../queries/arguments.js'
import { hasEmptyOr, withFilter } from '../queries/where.js'
import type { Relation } from '../relations/datamodel.js'

const MAX_SPEC_DEPTH = 100
const MAX_SPEC_RELATIONS = 10_000

/** A name in a spec, with its arguments: `{}` for `true`. */
type Entry = readonly [name: string, args: QueryArguments]

/** One relation to load, and what to load from its rows. */
export interface PreloadStep {
  readonly relation: Relation
  /** This level's own arguments, without the nested relations of `select` and `include`. */
  readonly args: QueryArguments
  readonly nested: Level
}

export interface Level {
  readonly steps: PreloadStep[]
  /** The relations to count under `_count`. `undefined` if the spec has no `_count`. */
  readonly counts: PreloadStep[] | undefined
}

/** Resolves the names of one level. */
export interface Parent {
  relation(name: string): Relation
  listToManyNames(): string[]
}

/** Reads a spec's top level: a name, a list or an object. `preloadOpts` gives each relation's default arguments. */
export function readSpec(spec: unknown, preloadOpts: QueryArguments): Entry[] {
  const names = typeof spec === 'string' ? [spec] : spec
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) {
    return [...new Set(names)].map((name) => [name, name === '_count' ? {} : preloadOpts])
  }
  if (!isPlainObject(spec))
    throw badArgument(
      'The spec',
      spec,
      'a relation name, a list of names or an object like the include of a Prisma query',
    )
  return listEntries(spec).map(([name, args]) => {
    if (name === '_count') return [name, args]
    const where = args.where && preloadOpts.where && { where: combineFilters(preloadOpts.where, args.where) }
    return [name, { ...preloadOpts, ...args, ...where }]
  })
}

/** Checks a whole spec against the schema, so that a wrong name fails before any query, even if there are no rows. */
export function planPreload(
  entries: Entry[],
  parent: Parent,
  describeParent: (relation: Relation) => Parent,
): Level {
  let left = MAX_SPEC_RELATIONS
  const planLevel = (entries: Entry[], parent: Parent, depth: number): Level => {
    left -= entries.length
    if ((depth > MAX_SPEC_DEPTH && entries.length > 0) || left < 0) {
      throw new AssocError(
        'LIMIT_EXCEEDED',
        `The spec is nested deeper than ${MAX_SPEC_DEPTH} levels or names more than ${MAX_SPEC_RELATIONS} relations. Load it in parts.`,
      )
    }
    const planStep = ([name, given]: Entry): PreloadStep => {
      const [first, second] = name.split('.')
      if (second !== undefined) {
        throw new AssocError(
          'UNKNOWN_RELATION',
          `preloadAssoc takes no path such as "${name}". Nest it, as in { ${first}: { include: { ${second}: true } } }, or use loadAssoc.`,
        )
      }
      const relation = parent.relation(name)
      const { args, nested } = splitArguments(relation, given)
      return { relation, args, nested: planLevel(nested, describeParent(relation), depth + 1) }
    }
    const counted = listCountedEntries(entries, parent)
    return {
      steps: entries.filter(([name]) => name !== '_count').map(planStep),
      counts: counted?.map(planStep),
    }
  }
  return planLevel(entries, parent, 1)
}

/** The relations that `_count` selects, or else all to-many relations. Returns `undefined` if there is no `_count`. */
function listCountedEntries(entries: Entry[], parent: Parent): Entry[] | undefined {
  const entry = entries.find(([name]) => name === '_count')
  if (!entry) return undefined
  const [, { select }] = entry
  return select ? listEntries(select) : parent.listToManyNames().map((name) => [name, {}])
}

/**
 * Takes the relations out of `include` and `select`. If Prisma loaded them, their models' query extensions would not
 * run. See https://github.com/prisma/orm/issues/24525.
 */
function splitArguments(
  { target }: Relation,
  given: QueryArguments,
): { args: QueryArguments; nested: Entry[] } {
  const args = only(given, 'where', 'orderBy', 'omit', 'take', 'skip', 'cursor', 'distinct', 'cacheStrategy')
  if (!given.select) return { args, nested: listEntries(given.include ?? {}) }
  if (given.include) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      'A relation cannot have both select and include. Name its relations in select.',
    )
  }
  const fields = Object.entries(given.select)
  const isNested = ([name]: [string, unknown]): boolean =>
    name === '_count' || target.relationFields.has(name)
  return {
    args: { ...args, select: Object.fromEntries(fields.filter((field) => !isNested(field))) },
    nested: listEntries(Object.fromEntries(fields.filter(isNested))),
  }
}

function listEntries(include: Fields): Entry[] {
  return Object.entries(include)
    .filter(([, value]) => value !== false && value !== undefined && !isSkip(value))
    .map(([name, value]) => {
      if (value !== true && !isRecord(value))
        throw badArgument(`"${name}" in the spec`, value, 'true, false or an object of arguments')
      return [name, value === true ? {} : readEntryArguments(name, value)]
    })
}

function readEntryArguments(name: string, value: Fields): QueryArguments {
  try {
    return readArguments(value)
  } catch (error) {
    const isWrapped =
      /^(include|select)$/.test(name) && error instanceof AssocError && error.code === 'UNKNOWN_OPTION'
    if (!isWrapped) throw error
    throw new AssocError(
      'UNKNOWN_OPTION',
      `preloadAssoc takes the relations themselves. Drop the "${name}": write { user: true }, not { ${name}: { user: true } }.`,
    )
  }
}

/**
 * Combines two filters, and keeps their fields at the top of the `where` as far as it can. Extensions read the fields
 * there, and only there does an empty `OR` match no row. See https://github.com/prisma/orm/issues/17367.
 */
function combineFilters(first: Fields, second: Fields): Fields {
  const both = dropUndefined(first)
  const displaced: Fields[] = []
  for (const [name, value] of Object.entries(second)) {
    if (value === undefined) continue
    const keepsFirst = name === 'OR' && hasEmptyOr(both)
    if (Object.hasOwn(both, name)) displaced.push({ [name]: keepsFirst ? value : both[name] })
    if (!keepsFirst) setField(both, name, value)
  }
  return displaced.length > 0 ? withFilter(both, ...displaced) : both
}
