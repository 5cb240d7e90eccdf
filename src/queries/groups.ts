// Counts and aggregates of many parents, beneath a client's extensions.
import { describeValue } from '../batching/values/identity.js'
import { isRecord } from '../check-arguments.js'
import { buildKeyFilter } from '../keys/key-filter.js'
import type { Fields } from '../keys/key-shape.js'
import { getItems, setItems } from '../positions.js'
import { namesOf, type Relation } from '../relations/datamodel.js'
import type { Database } from './calls/database.js'
import { flags } from './columns.js'
import { areAllWhole, holdsFractions, typesWholeNumbers } from './cut-fractions.js'
import { groupRowsByParent } from './match-parents.js'
import {
  buildRelationFilter,
  findRelationKeyShape,
  listDistinctKeys,
  type ParentKeys,
  type RowsByParent,
  withKeyColumns,
} from './parents.js'
import { withFilter } from './where.js'

/** Prisma's arguments of `aggregate`, such as `{ _count: true, _sum: { likes: true } }`. */
export type Aggregates = Record<string, true | Fields>

const COUNT = { _count: { select: { _all: true } } }

/** How many rows match `where` for each parent, in one query. */
export async function countGroups(
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  where: Fields | undefined,
): Promise<(number | undefined)[]> {
  if (!relation.via) return sumCounts(await queryGroups(database, relation, parents, where, COUNT))
  const { name, target } = relation
  const shape = findRelationKeyShape(database, relation)
  const keys = listDistinctKeys(parents)
  const linked = withFilter(where, buildRelationFilter(shape, relation, keys))
  if (parents.some((parent) => parent.length > 1)) {
    // Two keys of one parent may be linked to the same row, so only the rows themselves can be counted.
    const select = flags(namesOf(target.id), true)
    const rows = await database.queryModel(
      target,
      'findMany',
      withKeyColumns(database, relation, keys, { where: linked, select }).args,
    )
    return groupRowsByParent(shape, parents, rows, relation.via).map((own) => own?.length)
  }
  // Prisma cannot group by a join table that it hides, but it can count from the parent's side.
  const select = { _count: { select: { [name]: { where: linked } } } }
  return sumCounts(await readParents(database, relation, parents, select), name)
}

/** For an implicit many-to-many relation: reads the parents' own rows, with their key columns and `select`. */
export async function readParents(
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  select: Fields,
): Promise<RowsByParent> {
  const shape = findRelationKeyShape(database, relation)
  const parentRows = await database.queryModel(relation.model, 'findMany', {
    where: buildKeyFilter(shape, listDistinctKeys(parents)),
    select: { ...flags(shape.names, true), ...select },
    // A join carries rows as JSON, in which a Decimal loses digits.
    ...(database.facts.hasPreview('relationJoins') && { relationLoadStrategy: 'query' }),
  })
  return groupRowsByParent(shape, parents, parentRows)
}

/** The count of one parent, whose keys are too many for one query. */
export async function countInParts(
  database: Database,
  relation: Relation,
  parts: ParentKeys[],
  where: Fields | undefined,
): Promise<number | undefined> {
  const { target, via } = relation
  const shape = findRelationKeyShape(database, relation)
  const filters = parts.map((part) => withFilter(where, buildRelationFilter(shape, relation, part)))
  // Two parts may find the same row, by its links or by two spellings of its key. Both parts then return the same
  // group, which is counted once.
  const by = via ? namesOf(target.id) : shape.names
  const select = { ...flags(by, true), ...COUNT }
  const found = await Promise.all(
    filters.map((where) => database.queryModel(target, 'groupBy', { by, where, select })),
  )
  const groups = new Map(found.flat().map((group) => [describeValue(group, 'A group'), group]))
  const [count] = sumCounts([[...groups.values()]])
  return count
}

export async function aggregateGroups(
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  where: Fields | undefined,
  aggregates: Aggregates,
): Promise<unknown[]> {
  const select = mapAggregates(aggregates, (_, fields) =>
    fields === true ? COUNT._count : { select: fields },
  )
  const byParent = await queryGroups(database, relation, parents, where, select)
  const cut = await findCutParents(database, relation, parents, where, byParent)
  const values: unknown[] = byParent.map((groups, position) => {
    if (cut.has(position)) return undefined
    const group = groups?.[0]
    if (!group) return groups && aggregateNoRows(aggregates)
    return mapAggregates(aggregates, (name, fields) =>
      fields === true ? (group[name] as Fields)._all : group[name],
    )
  })
  if (cut.size === 0 || cut.size === parents.length) return values
  // The adapter cut fractions because other parents' whole numbers came first. So ask again without those parents.
  const again = [...cut]
  setItems(
    values,
    again,
    await aggregateGroups(database, relation, getItems(parents, again), where, aggregates),
  )
  return values
}

/** The positions of the parents whose aggregates lost a fraction in the SQLite adapter. See `cut-fractions.ts`. */
async function findCutParents(
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  where: Fields | undefined,
  byParent: RowsByParent,
): Promise<Set<number>> {
  if (!database.facts.typesByFirstRow) return new Set()
  const groups = byParent.flatMap((groups) => groups ?? [])
  const tests: Fields[] = []
  for (const { name } of [...relation.target.columns.values()].filter(holdsFractions)) {
    for (const aggregate of ['_sum', '_min', '_max']) {
      const values = groups.flatMap((group) => (group[aggregate] as Fields | undefined)?.[name] ?? [])
      // A value that was cut is a fraction in the database, so it equals none of the whole numbers that came back.
      if (areAllWhole(values))
        tests.push({ [name]: { [aggregate]: { notIn: [...new Set(values.map(Number))] } } })
    }
  }
  if (tests.length === 0) return new Set()
  if (database.isSingleUse) return new Set(parents.keys())
  if (!(await typesWholeNumbers(database.sender, relation.target))) return new Set()
  const cut = await queryGroups(database, relation, parents, where, {}, { OR: tests })
  return new Set([...parents.keys()].filter((position) => cut[position]?.length !== 0))
}

async function queryGroups(
  database: Database,
  relation: Relation,
  parents: ParentKeys[],
  where: Fields | undefined,
  select: Fields,
  having?: Fields,
): Promise<RowsByParent> {
  const shape = findRelationKeyShape(database, relation)
  const groups = await database.queryModel(relation.target, 'groupBy', {
    by: shape.names,
    ...(having && { having }),
    where: withFilter(where, buildKeyFilter(shape, listDistinctKeys(parents))),
    select: { ...flags(shape.names, true), ...select },
  })
  return groupRowsByParent(shape, parents, groups)
}

/** Adds up the counts of each parent's groups. Gives `undefined` for a parent if its groups or a count are missing. */
export function sumCounts(byParent: RowsByParent, field = '_all'): (number | undefined)[] {
  return byParent.map((groups) => {
    const sum = groups?.reduce((sum, { _count }) => sum + Number(isRecord(_count) ? _count[field] : NaN), 0)
    return Number.isNaN(sum) ? undefined : sum
  })
}

export function aggregateNoRows(aggregates: Aggregates): Fields {
  return mapAggregates(aggregates, (name, fields) =>
    fields === true
      ? 0
      : Object.fromEntries(Object.keys(fields).map((field) => [field, name === '_count' ? 0 : null])),
  )
}

function mapAggregates(
  aggregates: Aggregates,
  toValue: (name: string, fields: true | Fields) => unknown,
): Fields {
  return Object.fromEntries(Object.entries(aggregates).map(([name, fields]) => [name, toValue(name, fields)]))
}
