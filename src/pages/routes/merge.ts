import { buildKeyFilter, MAX_OR_WIDTH } from '../../keys/key-filter.js'
import { type Fields, type Key, findKeyShape } from '../../keys/key-shape.js'
import { isLimited, type QueryArguments } from '../../queries/arguments.js'
import { withTieBreak } from '../../queries/ordering.js'
import { buildRelationFilter, shapeOf } from '../../queries/parents.js'
import { parametersLeft, splitParentKeys } from '../../queries/parameters.js'
import { ALL, narrow, type Route } from '../page-job.js'
import { readRowsById } from '../read-by-id.js'
import { slicePage } from '../slice.js'

const MAX_SORTED = 5000

/**
 * For one parent with more keys than a query takes, at the end of a path. Each part of its keys is asked for its
 * first rows, and the database says how those lists interleave, since only it knows its collations.
 */
export const merge: Route = async (job) => {
  const { database, relation, parents, args } = job
  const { target } = relation
  const { take, skip = 0, distinct } = args
  const shape = shapeOf(database, relation)
  const ids = findKeyShape(target.id, database.facts.provider)
  const idOfRow = (row: Fields): unknown => ids.idOfRow(row)
  const keysIn = (rows: Fields[]): Key[] => rows.map((row) => ids.ofRow(row)!)
  const fromEachPart = async (query: QueryArguments): Promise<Fields[][]> => {
    const parts = splitParentKeys(database.sender, relation, parents[0]!, args)
    const lists = await Promise.all(
      parts.map((part) => database.rows(query, buildRelationFilter(shape, relation, part))),
    )
    const seen = new Set<unknown>()
    return lists.map((rows) => rows.filter((row) => !seen.has(idOfRow(row)) && seen.add(idOfRow(row))))
  }
  if (!args.orderBy?.length && !isLimited(args)) return [(await fromEachPart(args)).flat()]

  const orderBy = withTieBreak(target, args.orderBy ?? [])
  const size = take === undefined || distinct ? ALL : Math.min(ALL, Math.abs(take) + skip)
  const query = { ...args, orderBy, take: (take ?? 0) < 0 ? -size : size }
  const lists = await fromEachPart(
    narrow(query, target, [...(distinct ?? []), ...(relation.via ? [] : shape.names)]),
  )
  const sort: Sort = async (rows) => {
    const byId = new Map(rows.map((row) => [idOfRow(row), row]))
    const filter = buildKeyFilter(ids, keysIn(rows))
    return (await database.rows(narrow({ orderBy }, target), filter)).map((row) => byId.get(idOfRow(row))!)
  }
  const width = ids.names.length > 1 ? MAX_OR_WIDTH : MAX_SORTED
  const limit = Math.max(
    2,
    Math.min(width, Math.floor(parametersLeft(database.sender, 0) / ids.names.length)),
  )
  const page = slicePage(await mergeLists(lists, sort, limit), args)
  return [(await readRowsById(job, [page]))[0]]
}

/** Gives rows in the database's order, less those that have since been deleted. */
type Sort = (rows: Fields[]) => Promise<Fields[]>

/** Makes one sorted list of several, sorting at most `limit` rows at a time. */
async function mergeLists(lists: Fields[][], sort: Sort, limit: number): Promise<Fields[]> {
  const all = lists.flat()
  if (lists.length === 1 || all.length === 0) return all
  if (all.length <= limit) return sort(all)
  const middle = lists.length >> 1
  let pair = await Promise.all(
    [lists.slice(0, middle), lists.slice(middle)].map((half) => mergeLists(half, sort, limit)),
  )
  const merged: Fields[] = []
  while (pair.every((list) => list.length > 0)) {
    const heads = pair.map((list) => list.slice(0, limit >> 1))
    const sorted = await sort(heads.flat())
    // Once either head has run out, the next row may be one that was not sorted.
    const first = new Set(heads[0])
    const end = Math.min(
      ...[true, false].map((side) => sorted.findLastIndex((row) => first.has(row) === side) + 1),
    )
    const later = new Set(sorted.slice(end))
    merged.push(...sorted.slice(0, end))
    pair = pair.map((list, n) => [
      ...heads[n]!.filter((row) => later.has(row)),
      ...list.slice(heads[n]!.length),
    ])
  }
  return merged.concat(...pair)
}
