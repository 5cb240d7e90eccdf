import { copyFields } from '../../batching/values/copy-value.js'
import { isFailure } from '../../batching/queue.js'
import { show } from '../../check-arguments.js'
import { AssocError } from '../../errors.js'
import type { Fields } from '../../keys/key-shape.js'
import { createCursors } from '../../connections/cursors.js'
import { describeListName } from '../../connections/list.js'
import { createRewriteCheck } from '../../connections/rewritten-values.js'
import type { Window } from '../../connections/window-job.js'
import { fetchWindows } from '../../connections/window.js'
import { findLimitingArgument, normalise, only, type QueryArguments } from '../../queries/arguments.js'
import { withColumns } from '../../queries/columns.js'
import { fetchSummaries } from '../../fetching/fetch.js'
import { listColumnNames, type OrderTerm, readOrderTerms, withTieBreak } from '../../queries/ordering.js'
import { describeArguments } from '../../queries/snapshot.js'
import type { ClientFacts } from '../../client/client-facts.js'
import type { Relation } from '../../relations/datamodel.js'
import type { Load } from '../load.js'

const DEFAULT_PAGE_SIZE = 20
const MAX_PAGE_SIZE = 100

export interface PageRequest {
  /** The field's `first`, `after`, `last` and `before`, unchecked. */
  readonly paging: Fields
  readonly defaultPageSize: number | undefined
  readonly maxPageSize: number | undefined
  /** The parts that cost a query of their own, and so are worked out only when wanted. */
  readonly wants: {
    readonly totalCount: boolean
    readonly hasPreviousPage: boolean
    readonly hasNextPage: boolean
  }
}

/** At least one of `first` and `last` is given. */
type Sizes =
  { readonly first: number; readonly last?: number } | { readonly first?: undefined; readonly last: number }

/** One page of a relation per parent, as a Relay connection. */
export function connectionLoad(
  facts: ClientFacts,
  relation: Relation,
  given: QueryArguments,
  request: PageRequest,
): Load {
  const { target } = relation
  const { paging, wants } = request
  const orderBy = withTieBreak(target, normalise(given).orderBy ?? [])
  const args = { ...given, orderBy }
  const terms = readKeysetTerms(facts, relation, args)
  const cursors = createCursors(target, terms, facts.provider)
  const after = paging.after == null ? undefined : cursors.read(paging.after, 'after')
  const before = paging.before == null ? undefined : cursors.read(paging.before, 'before')
  const sizes = readSizes(request)
  const { first, last } = sizes
  const wide = withColumns(facts, target, args, listColumnNames(terms))

  /** `limit` is the most rows that an extension allows in a page. */
  const buildConnection = (
    { rows, hasEarlier, hasLater }: Window,
    totalCount: unknown,
    limit = Infinity,
  ): Fields => {
    const first = sizes.first && Math.min(sizes.first, limit)
    const last = sizes.last && Math.min(sizes.last, limit)
    let page = first === undefined ? rows : rows.slice(0, first)
    if (last !== undefined) page = page.slice(Math.max(0, page.length - last))
    const edges = page.map((row) => ({
      cursor: cursors.write(row),
      node: wide.hidden.length > 0 ? copyFields(row, wide.hidden) : row,
    }))
    const pageInfo = {
      hasPreviousPage: last === undefined ? hasEarlier : rows.length > last,
      hasNextPage: first === undefined ? hasLater : rows.length > first,
      startCursor: edges[0]?.cursor ?? null,
      endCursor: edges.at(-1)?.cursor ?? null,
    }
    return { edges, nodes: edges.map(({ node }) => node), pageInfo, ...(wants.totalCount && { totalCount }) }
  }

  return {
    relation,
    signature: `connection ${describeArguments([args, first, last, after, before, wants])}`,
    args: { ...args, first, last, after, before },
    isPaged: true,
    operations: wants.totalCount ? ['findMany', 'count'] : undefined,
    none: () => buildConnection({ rows: [], hasEarlier: false, hasLater: false }, 0),
    async fetch(sender, keys) {
      let limit = Infinity
      const list = { sender, relation, args: wide.args, terms }
      const rewrites = createRewriteCheck(list)
      const [windows, counts] = await Promise.all([
        fetchWindows(list, keys, {
          after,
          before,
          take: computeTake(sizes),
          wantsEarlier: wants.hasPreviousPage && last === undefined,
          wantsLater: wants.hasNextPage && first === undefined,
          onRead: rewrites.note,
          onLimit: (rows) => {
            limit = rows
          },
        }),
        wants.totalCount
          ? fetchSummaries(sender, { relation, args: only(args, 'where', 'cacheStrategy') }, keys)
          : undefined,
      ])
      return windows.map((window, n) => {
        if (isFailure(window)) return window
        rewrites.check(window.rows)
        const count = counts?.[n]
        return isFailure(count) ? count : buildConnection(window, count, limit)
      })
    },
  }
}

function readKeysetTerms(facts: ClientFacts, relation: Relation, args: QueryArguments): OrderTerm[] {
  const { target, isList } = relation
  const refuse = (reason: string): AssocError =>
    new AssocError('UNSUPPORTED', `Cannot page ${describeListName(relation)}: ${reason}.`)
  if (!isList) throw refuse('it is a to-one relation. Use resolveAssoc')
  if (target.tieBreak.length === 0)
    throw refuse(`${target.name} has no unique column to break ties with. Mark one @unique`)
  const paging = findLimitingArgument(args)
  if (paging)
    throw refuse(`first, after, last and before choose the rows. Remove "${paging}" from preloadOpts`)
  const terms = readOrderTerms(target, args.orderBy)
  if (!terms)
    throw refuse(
      `a cursor holds only columns of ${target.name}. Order by those, one to an object, such as [{ id: 'asc' }]`,
    )
  const odd = terms.find(
    ({ column }) =>
      column.type === 'Json' ||
      (column.type === 'Bytes' && !target.tieBreak.includes(column)) ||
      facts.overrides(target.name, column.name),
  )
  if (odd && target.tieBreak.includes(odd.column))
    throw refuse(
      `every cursor holds the id "${odd.column.name}", which is Json or replaced by a result extension. Use resolveAssoc with take`,
    )
  if (odd)
    throw refuse(
      `"${odd.column.name}" is Json, Bytes or replaced by a result extension. Order by other columns, or use resolveAssoc with take`,
    )
  // MongoDB sorts a missing field as null, but Prisma's filter for null does not match a missing field.
  const optional = facts.provider.hasMissingFields && terms.find(({ column }) => !column.isRequired)
  if (optional)
    throw refuse(
      `on MongoDB, which is not supported, an order by the optional "${optional.column.name}" would lose rows. Order by required fields`,
    )
  return terms
}

function readSizes({ paging, defaultPageSize, maxPageSize }: PageRequest): Sizes {
  const max = maxPageSize ?? Math.max(MAX_PAGE_SIZE, defaultPageSize ?? 0)
  const first = readSize('first', paging.first, max)
  const last = readSize('last', paging.last, max)
  if (first !== undefined) return { first, last }
  if (last !== undefined) return { last }
  const size = Math.min(defaultPageSize ?? DEFAULT_PAGE_SIZE, max, 2 ** 31 - 2)
  return paging.before != null && paging.after == null ? { last: size } : { first: size }
}

function readSize(name: string, size: unknown, max: number): number | undefined {
  if (size == null) return undefined
  if (typeof size === 'number' && Number.isSafeInteger(size) && size >= 0 && size <= max) return size
  throw new AssocError(
    'INVALID_PAGE_SIZE',
    `"${name}" must be a whole number from 0 to ${max}, not ${show(size)}. Use cursors to read further.`,
  )
}

/** The most rows that a connection reads for one parent. */
export function countPageRows(request: PageRequest): number {
  return Math.abs(computeTake(readSizes(request)))
}

/** Takes one row more than the page holds, which tells whether there is another page. */
function computeTake({ first, last }: Sizes): number {
  if (first === undefined) return -(last + 1)
  return Math.max(first, last ?? 0) + 1
}
