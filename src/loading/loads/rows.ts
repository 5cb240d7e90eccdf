import { AssocError } from '../../errors.js'
import { fetchRows } from '../../fetching/fetch.js'
import { isLimited, type QueryArguments } from '../../queries/arguments.js'
import { flags, keepOwnColumns, withColumns } from '../../queries/columns.js'
import type { RowQuery } from '../../fetching/fetcher.js'
import { describeArguments } from '../../queries/snapshot.js'
import type { Rows } from '../../queries/query-parents.js'
import type { ClientFacts } from '../../client/client-facts.js'
import { namesOf, type Relation } from '../../relations/datamodel.js'
import type { Load } from '../load.js'
import { readFilter } from './aggregates.js'

/** Loads a relation's rows. If `columns` is given, the caller will read no other column. */
export function rowsLoad(relation: Relation, args: QueryArguments, columns?: ReadonlySet<string>): Load {
  return {
    relation,
    signature: describeRows(args, columns),
    args,
    isPaged: isLimited(args),
    none: () => (relation.isList ? [] : null),
    fetch(sender, parents) {
      const lists = fetchRows(sender, { relation, args, columns }, parents)
      return relation.isList ? lists : lists.then(takeFirstRows)
    },
  }
}

/** Loads the first row of a to-many relation. */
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
    signature: `one ${describeRows(args, columns)}`,
    args,
    isPaged: true,
    none: () => null,
    fetch: (sender, parents) => fetchRows(sender, query, parents).then(takeFirstRows),
  }
}

/** Loads whether the relation has a row. */
export function existsLoad(relation: Relation, args: QueryArguments): Load {
  const { select, omit } = keepOwnColumns(relation.target, args)
  const own = select
    ? { select: { ...select, ...flags(namesOf(relation.target.id), true) } }
    : omit && { omit }
  const filter = { ...readFilter(args, 'A test for a row'), ...own }
  const query = { relation, args: { ...filter, take: 1 }, isTest: true, fills: true }
  return {
    relation,
    signature: `exists ${describeArguments(filter)}`,
    args: filter,
    isPaged: true,
    none: () => false,
    fetch: async (sender, parents) =>
      (await fetchRows(sender, query, parents)).map((rows) => (Array.isArray(rows) ? rows.length > 0 : rows)),
  }
}

/** A query for rows of which only the key columns in `names` will be read. */
export function keysQuery(
  facts: ClientFacts,
  relation: Relation,
  args: QueryArguments,
  names: string[],
): RowQuery {
  return { relation, args: withColumns(facts, relation.target, args, names).args, columns: new Set(names) }
}

function describeRows(args: QueryArguments, columns: ReadonlySet<string> | undefined): string {
  return columns ? `${[...columns].sort().join()} ${describeArguments(args)}` : describeArguments(args)
}

function takeFirstRows(lists: Rows[]): unknown[] {
  return lists.map((rows) => (Array.isArray(rows) ? (rows[0] ?? null) : rows))
}
