// What an `include` is known to answer just as a batch would. In any doubt, the field is batched.
import { toList } from '../../batching/values/value-kinds.js'
import { isRecord } from '../../check-arguments.js'
import { findAccess } from '../../client/access.js'
import type { ClientFacts } from '../../client/client-facts.js'
import { type Client, getDelegate } from '../../client/identify.js'
import { warn } from '../../errors.js'
import { isPlainKey } from '../../keys/column-values.js'
import { countParameters, type QueryArguments } from '../../queries/arguments.js'
import { readOrderTerms } from '../../queries/ordering.js'
import { hasEmptyOr } from '../../queries/where.js'
import type { Model, Relation } from '../../relations/datamodel.js'

/** With more, a statement could pass the bind limit, and Prisma would split it. */
const MAX_FILTER_PARAMETERS = 1000

/** The origins of the clients that have shown that they cannot join. */
const refusing = new WeakSet<object>()

/** Whether the client has joins at all. Warns, once, if it has none. */
export function checkHasJoins(facts: ClientFacts): boolean {
  if (!facts.provider.joins) noteNoJoins(facts, 'only PostgreSQL and MySQL are joined. Turn join off')
  else if (!facts.hasPreview('relationJoins'))
    noteNoJoins(
      facts,
      'the client lacks relationJoins. Add previewFeatures = ["relationJoins"] to its generator and run prisma generate',
    )
  return !refusing.has(facts.origin)
}

/** A client with `relationJoins` learns only from its server that it has none, and says so in an error. */
export function noteJoinError(facts: ClientFacts, error: unknown): void {
  const isRefusal = String((error as Error | undefined)?.message).includes('join` is not available')
  if (isRefusal)
    noteNoJoins(facts, 'Prisma has no relationJoins for MariaDB or MySQL before 8.0.14. Turn join off')
}

function noteNoJoins({ origin }: ClientFacts, reason: string): void {
  if (refusing.has(origin)) return
  refusing.add(origin)
  warn('NOT_JOINED', `prisma-assoc: join is on, but relations are batched, since ${reason}.`)
}

/**
 * Whether a model belongs to the client with these facts, and none of the application's code sees its queries or
 * rows. An `include` skips the related model's hooks, and shows the joined rows to those of the parent's model.
 */
export function isUntouched({ object }: Client, { name }: Model, facts: ClientFacts): boolean {
  const access = findAccess(getDelegate(object, name), name, 'findMany')
  const computed = Object.keys(facts.listComputedFields(name) ?? {})
  return access.kind === 'plain' && access.facts === facts && computed.length === 0
}

/** Whether a query can take part in a join, as the outer query or as an `include`. */
export function areSimpleArguments({ columns }: Model, args: QueryArguments): boolean {
  // Prisma does not join with a cursor or a distinct. An `include` of the application's must come as it did.
  if (args.cursor || args.distinct || args.include || args.cacheStrategy) return false
  if (args.select && (args.omit || !Object.keys(args.select).every((name) => columns.has(name)))) return false
  return countParameters(args.where) <= MAX_FILTER_PARAMETERS
}

/** Whether an `include` with these arguments gives each parent the rows that a load would. */
export function canInclude(facts: ClientFacts, relation: Relation, args: QueryArguments): boolean {
  const { model, name, target, isList } = relation
  if (!areSimpleArguments(target, args) || !hasJoinableKey(facts, relation)) return false
  if (hasEmptyOr(args.where) || !filtersOwnColumns(target, args.where)) return false
  if (!isList) {
    const isRequired = model.relationFields.get(name)?.isRequired
    // Before Prisma 7, the engine panics if a required row is missing from a join.
    if (isRequired && !facts.hasForeignKeys && !facts.version.startsWith('7.')) return false
    return Object.keys(args).every(
      (key) => key === 'select' || key === 'omit' || (key === 'where' && !isRequired),
    )
  }
  if (target.id.length === 0 || (args.skip && args.take === undefined)) return false
  return readOrderTerms(target, toList(args.orderBy ?? [])) !== undefined
}

/** A join compares two columns where a batch compares a column with a value, and the two must agree. */
function hasJoinableKey({ provider, hasForeignKeys }: ClientFacts, relation: Relation): boolean {
  const { from, to, via } = relation
  const areAlike = from.every(
    ({ type, nativeType }, n) => type === to[n]?.type && nativeType === to[n].nativeType,
  )
  if (!areAlike || !from.every(isPlainKey)) return false
  if (via && !provider.joins?.keepsLinkOrder) return false
  // With no foreign key, two text columns may differ in collation. Only a missing to-one row would show that.
  return hasForeignKeys || holdsKey(relation) || from.every(({ type }) => type !== 'String')
}

/** Whether the relation's own model has the foreign key. */
export function holdsKey({ model, name }: Relation): boolean {
  return !!model.relationFields.get(name)?.relationFromFields?.length
}

function filtersOwnColumns(model: Model, where: unknown): boolean {
  if (Array.isArray(where)) return where.every((item) => filtersOwnColumns(model, item))
  if (!isRecord(where)) return where === undefined
  return Object.entries(where).every(([name, value]) =>
    /^(AND|OR|NOT)$/.test(name) ? filtersOwnColumns(model, value) : model.columns.has(name),
  )
}
