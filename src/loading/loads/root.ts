import { copyValue } from '../../batching/values/copy-value.js'
import { toList } from '../../batching/values/value-kinds.js'
import { getOrCreate } from '../../get-or-create.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { ClientSender } from '../../queries/calls/client-sender.js'
import { prune } from '../../queries/columns.js'
import { readOrderTerms, withTieBreak } from '../../queries/ordering.js'
import { expectRows } from '../../fetching/final-rows.js'
import { describeArguments } from '../../queries/snapshot.js'
import { describeSignature, type Model, type Relation } from '../../relations/datamodel.js'
import type { Load } from '../load.js'

const roots = new WeakMap<Model, Relation>()

/** All of a model's rows, described as a relation whose key has no column. */
export function findRootRelation(model: Model): Relation {
  return getOrCreate(roots, model, () => ({
    model,
    name: '(root)',
    target: model,
    isList: true,
    from: [],
    to: [],
    via: undefined,
    links: undefined,
    signature: describeSignature(model, true, []),
    isLookup: true,
  }))
}

/** Loads by the client's own `findMany`, or only the first row if `isOne`. The caller will read only `columns`. */
export function rootLoad(
  relation: Relation,
  args: QueryArguments,
  isOne: boolean,
  columns?: ReadonlySet<string>,
): Load {
  return {
    relation,
    signature: `root ${isOne} ${columns && [...columns].sort().join()} ${describeArguments(args)}`,
    args,
    none: () => (isOne ? null : []),
    fetch: createRootFetch(relation, args, isOne, columns),
  }
}

export function createRootFetch(
  relation: Relation,
  args: QueryArguments,
  isOne: boolean,
  columns?: ReadonlySet<string>,
): Load['fetch'] {
  return async (sender) => {
    const access = sender.findAccess(relation.target, 'findMany')
    const ordered = breakRootTies(sender, relation, isOne ? { take: 1, ...args } : args)
    const query = { ...pruneIfPlain(sender, relation, ordered, columns) }
    // A wrapper may change the arguments in place, and these arguments serve other requests too.
    const own = access.kind === 'plain' ? query : copyValue(query)
    const rows = expectRows(await sender.send(() => access.call(own)))
    return [isOne ? (rows[0] ?? null) : rows]
  }
}

/**
 * Where an order has ties, the rows that a database returns depend on the query plan, which a join changes. So any
 * query that could be joined has the id added to its order. MySQL follows an index only if the id runs in the index's
 * direction.
 */
function breakRootTies(sender: ClientSender, { target }: Relation, args: QueryArguments): QueryArguments {
  const { facts } = sender
  if (!args.orderBy || args.cursor || args.distinct || !facts.hasPreview('relationJoins')) return args
  const orderBy = toList(args.orderBy)
  const missing = withTieBreak(target, orderBy).slice(orderBy.length)
  if (orderBy.length === 0 || missing.length === 0 || !sender.isPlain(target)) return args
  const isBackwards =
    facts.provider.needsIdInIndexOrder && readOrderTerms(target, orderBy)?.at(-1)?.descending
  const ids = missing.flatMap((term) => Object.keys(term))
  return { ...args, orderBy: [...orderBy, ...ids.map((name) => ({ [name]: isBackwards ? 'desc' : 'asc' }))] }
}

/** Omits all columns but `columns` and the ordered ones, unless a hook or a wrapper gets the rows and may read any. */
export function pruneIfPlain(
  sender: ClientSender,
  { target }: Relation,
  args: QueryArguments,
  columns: ReadonlySet<string> | undefined,
): QueryArguments {
  if (!columns || !sender.isPlain(target)) return args
  const ordered = toList(args.orderBy ?? []).flatMap((term) => Object.keys(term))
  return prune(sender.facts, target, args, [...columns, ...ordered])
}
