import { buildKeyFilter, MAX_OR_WIDTH } from '../../keys/key-filter.js'
import { type Fields, findKeyShape, type Key } from '../../keys/key-shape.js'
import { isLimited, type QueryArguments } from '../../queries/arguments.js'
import { withTieBreak } from '../../queries/ordering.js'
import { buildRelationFilter, findRelationKeyShape } from '../../queries/parents.js'
import { countParametersLeft, splitParentKeys } from '../../queries/parameters.js'
import { ALL, narrow, type Route } from '../page-job.js'
import { readRowsById } from '../read-by-id.js'
import { keepUnseen, slicePage } from '../slice.js'

const MAX_SORTED = 5000

/**
 * For one parent at the end of a path, with more keys than fit in a query. Each part of the keys is asked for its first
 * rows. The database then sorts those lists together, since only the database knows its collations.
 */
export const merge: Route = async (job) => {
  const { database, relation, parents, args } = job
  const { target } = relation
  const { take, skip = 0, distinct } = args
  const shape = findRelationKeyShape(database, relation)
  const ids = findKeyShape(target.id, database.facts.provider)
  const identifyRow = (row: Fields): unknown => ids.identifyRow(row)
  const listKeys = (rows: Fields[]): Key[] => rows.map((row) => ids.readRowKey(row)!)
  const fromEachPart = async (query: QueryArguments): Promise<Fields[][]> => {
    const parts = splitParentKeys(database.sender, relation, parents.flat(), args)
    const lists = await Promise.all(
      parts.map((part) => database.rows(query, buildRelationFilter(shape, relation, part))),
    )
    const seen = new Set<unknown>()
    return lists.map((rows) => keepUnseen(rows, identifyRow, seen))
  }
  if (!args.orderBy?.length && !isLimited(args)) {
    const lists = await fromEachPart(args)
    return [lists.flat()]
  }

  const orderBy = withTieBreak(target, args.orderBy ?? [])
  const size = take === undefined || distinct ? ALL : Math.min(ALL, Math.abs(take) + skip)
  const query = { ...args, orderBy, take: (take ?? 0) < 0 ? -size : size }
  const lists = await fromEachPart(
    narrow(query, target, [...(distinct ?? []), ...(relation.via ? [] : shape.names)]),
  )
  const sort: Sort = async (rows) => {
    const byId = new Map(rows.map((row) => [identifyRow(row), row]))
    const filter = buildKeyFilter(ids, listKeys(rows))
    const sorted = await database.rows(narrow({ orderBy }, target), filter)
    return sorted.map((row) => byId.get(identifyRow(row))!)
  }
  const width = ids.names.length > 1 ? MAX_OR_WIDTH : MAX_SORTED
  const fitting = Math.floor(countParametersLeft(database.sender, 0) / ids.names.length)
  const limit = Math.max(2, Math.min(width, fitting))
  const page = slicePage(await mergeLists(lists, sort, limit), args)
  return readRowsById(job, [page])
}

/** Sorts rows in the database, and drops any that have since been deleted. */
type Sort = (rows: Fields[]) => Promise<Fields[]>

/** Makes one sorted list of several, sorting at most `limit` rows at a time. */
async function mergeLists(lists: Fields[][], sort: Sort, limit: number): Promise<Fields[]> {
  const all = lists.flat()
  if (lists.length === 1 || all.length === 0) return all
  if (all.length <= limit) return sort(all)
  const middle = lists.length >> 1
  const [left, right] = await Promise.all([
    mergeLists(lists.slice(0, middle), sort, limit),
    mergeLists(lists.slice(middle), sort, limit),
  ])
  return mergeTwo(left, right, sort, limit >> 1)
}

/** Merges two sorted lists, by repeatedly sorting the first `size` rows of both together. */
async function mergeTwo(left: Fields[], right: Fields[], sort: Sort, size: number): Promise<Fields[]> {
  const merged: Fields[] = []
  while (left.length > 0 && right.length > 0) {
    const leftHead = new Set(left.slice(0, size))
    const sorted = await sort([...leftHead, ...right.slice(0, size)])
    // Past the last row of either head, the next row in order may be one that this round did not sort.
    const lastLeft = sorted.findLastIndex((row) => leftHead.has(row))
    const lastRight = sorted.findLastIndex((row) => !leftHead.has(row))
    const end = Math.min(lastLeft, lastRight) + 1
    merged.push(...sorted.slice(0, end))
    const later = new Set(sorted.slice(end))
    const isLeftOver = (row: Fields, position: number): boolean => position >= size || later.has(row)
    left = left.filter(isLeftOver)
    right = right.filter(isLeftOver)
  }
  return [...merged, ...left, ...right]
}
