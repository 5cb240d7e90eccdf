import { AssocError } from '../../errors.js'
import { fetchShares } from '../../pages/shares.js'
import type { QueryArguments } from '../../queries/arguments.js'
import { withColumns } from '../../queries/columns.js'
import type { RowQuery } from '../../queries/rows.js'
import { signatureOf } from '../../queries/snapshot.js'
import type { Rows } from '../../queries/split-keys.js'
import type { ClientFacts } from '../../relations/client-facts.js'
import type { Relation } from '../../relations/datamodel.js'
import type { Load } from '../load.js'
import { filterIn } from './aggregates.js'

/** `columns` are the only ones that will be read, if that is known. */
export function rowsLoad(relation: Relation, args: QueryArguments, columns?: ReadonlySet<string>): Load {
  return {
    relation,
    signature: signatureWith(args, columns),
    none: () => (relation.isList ? [] : null),
    fetch(sender, parents) {
      const lists = fetchShares(sender, { relation, args, columns }, parents)
      return relation.isList ? lists : lists.then(firstOfEach)
    },
  }
}

/** The first row of a list. */
export function firstRowLoad(relation: Relation, args: QueryArguments, columns?: ReadonlySet<string>): Load {
  if (!relation.isList) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      `${relation.model.name}.${relation.name} gives one row already. Remove the option "one".`,
    )
  }
  const query = { relation, args: { take: 1, ...args }, columns, fills: args.take === undefined }
  return {
    relation,
    signature: `one ${signatureWith(args, columns)}`,
    none: () => null,
    fetch: (sender, parents) => fetchShares(sender, query, parents).then(firstOfEach),
  }
}

/** Whether there is a row. */
export function existsLoad(relation: Relation, args: QueryArguments): Load {
  const filter = filterIn(args, 'A test for a row')
  const query = { relation, args: { ...filter, take: 1 }, isTest: true, fills: true }
  return {
    relation,
    signature: `exists ${signatureOf(filter)}`,
    none: () => false,
    fetch: async (sender, parents) =>
      (await fetchShares(sender, query, parents)).map((rows) =>
        Array.isArray(rows) ? rows.length > 0 : rows,
      ),
  }
}

/** Rows that are read only for the keys in these columns. A hook is shown them whole, as it may look at any. */
export function keysQuery(
  facts: ClientFacts,
  relation: Relation,
  args: QueryArguments,
  names: string[],
): RowQuery {
  const { target } = relation
  const columns = facts.habitsOf(target.name, 'findMany').hasHooks ? undefined : new Set(names)
  return { relation, args: withColumns(facts, target, args, names).args, columns }
}

function signatureWith(args: QueryArguments, columns: ReadonlySet<string> | undefined): string {
  return columns ? `${[...columns].sort().join()} ${signatureOf(args)}` : signatureOf(args)
}

function firstOfEach(lists: Rows[]): unknown[] {
  return lists.map((rows) => (Array.isArray(rows) ? (rows[0] ?? null) : rows))
}
