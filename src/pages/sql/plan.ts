import type { Index } from '../../relations/catalogue.js'
import type { Fields } from '../../keys/key-shape.js'
import { isPlainKey } from '../../keys/column-values.js'
import { type OrderTerm, readOrderTerms } from '../../queries/ordering.js'
import { listDistinctKeys } from '../../queries/parents.js'
import type { Column, Relation } from '../../relations/datamodel.js'
import type { PageJob } from '../page-job.js'
import { hasWholeName, writeCondition } from './condition.js'
import type { Bind, Dialect, PageStatement } from './dialect.js'
import { mysql } from './mysql.js'
import { postgresql } from './postgresql.js'
import { sqlite } from './sqlite.js'
import { listRowColumns } from './whole-rows.js'
import type { Writer } from './writer.js'

const DIALECTS = { postgresql, mysql, sqlite }
const MAX_FILTER_PARAMETERS = 900
/** Sizes of a filter's values, in characters. MySQL's statement repeats the filter per key, and must fit a packet. */
const LONG_FILTER = 256
const MAX_REPEATED = 128_000

/** The parts of a `PageStatement` that are the same for every statement of a job. */
export interface SqlPlan extends Omit<
  PageStatement,
  'keys' | 'limit' | 'innerOrder' | 'interleaves' | 'shownTerms'
> {
  readonly dialect: Dialect
  readonly maxKeys: number
  /** The selected columns, if the statement can give the rows whole. */
  readonly wholeRows: readonly Column[] | undefined
  /** How many of the order's terms the caller gave, ahead of the tie-break. */
  readonly ownTerms: number
}

type WriteTable = Writer['writeTable']

/** Returns a plan, or the reason why raw SQL might not agree with `findMany`. */
export function planSql(job: PageJob, orderBy: Fields[]): SqlPlan | string {
  const { database, relation, parents, args, tableSchema } = job
  const { target, to, links } = relation
  const { provider } = database.facts
  const dialect = provider.dialect && DIALECTS[provider.dialect]
  if (!dialect || !tableSchema) return 'raw SQL is not known to fit this client'
  if (args.take === undefined || args.cursor || args.distinct) return 'the page has a cursor or distinct'
  if (!to.every(isPlainKey)) return 'a key is not an Int, BigInt or String'
  const columns = planColumns(dialect, job)
  if (!target.id.every(isPlainKey) || target.id.length === 0) {
    const why = checkReadOnce(dialect, job, columns.wholeRows)
    if (why) return why
  }
  if (links && !hasWholeName(links)) return 'the join table has a long name'
  const keys = listDistinctKeys(parents)
  if (dialect.sendsKeysAsJson && keys.some((key) => String(key).includes('\0'))) return 'a key holds a NUL'

  const writeTable: WriteTable = ({ schema, table }) => dialect.writeTable(schema ?? tableSchema.name, table)
  const filter = translateFilter({ provider, dialect, writeTable, model: target, alias: 't' }, args.where)
  if (!filter || filter.parameters > MAX_FILTER_PARAMETERS) return 'the filter has no translation to SQL'
  if (dialect.repeatsFilter && filter.size > LONG_FILTER && filter.size * keys.length > MAX_REPEATED)
    return 'the filter is too long to repeat for each parent'

  const terms = readOrderTerms(target, orderBy)
  if (!terms || terms.some(({ column }) => column.type === 'Json'))
    return 'the order has no translation to SQL'
  const { order, ownTerms } = planOrder(job, terms)
  const indexes = database.facts.listIndexes(target.name)
  const indexStart = links ? undefined : findIndexStart(indexes, to, order)
  const isUnindexed = order.length > 0 && !indexes.some(([first]) => first?.name === order[0]?.column.name)
  const unorderedLink = links && isUnindexed ? `j.${dialect.quote(links.parentColumn)}` : undefined
  const maxKeys = dialect.maxKeys(filter.parameters + to.length, !!indexStart)
  // The statement's order merges the rows of a parent's keys, so all keys must fit in one statement.
  if (keys.length > maxKeys && parents.some((parent) => parent.length > 1))
    return 'the path has too many keys'

  const tables = planTables(dialect, writeTable, relation)
  return {
    dialect,
    maxKeys,
    ...tables,
    ...columns,
    indexStart,
    unorderedLink,
    order,
    ownTerms,
    condition: filter.write,
  }
}

/** For rows that cannot be read again by id. Returns why the statement alone is not enough, or `undefined` if it is. */
function checkReadOnce(
  dialect: Dialect,
  { relation: { target, via }, parents, args, isTest }: PageJob,
  wholeRows: SqlPlan['wholeRows'],
): string | undefined {
  if (via || !target.id.every((column) => isPlainKey(column) || column.type === 'DateTime'))
    return 'an id is not an Int, BigInt, String or DateTime'
  if (!wholeRows && !isTest) return 'the rows cannot be read again by their id'
  if (target.id.length > 0) return undefined
  if (dialect.joinsOnId || parents.some((parent) => parent.length > 1)) return 'the rows have no id'
  return isTest || args.orderBy?.length ? undefined : 'only Prisma knows the order of a view'
}

interface Filter {
  readonly parameters: number
  /** The total length of the parameters' values as text. */
  readonly size: number
  readonly write: PageStatement['condition']
}

/** Writes the filter once as a trial, to measure it. Returns `undefined` if the filter has no translation. */
function translateFilter(writer: Omit<Writer, 'bind'>, where: Fields | undefined): Filter | undefined {
  let parameters = 0
  let size = 0
  const measure: Bind = (value) => {
    parameters++
    size += String(value).length
    return '?'
  }
  if (writeCondition({ ...writer, bind: measure }, where) === undefined) return undefined
  // The real condition differs from the trial only in its placeholders, so it cannot be `undefined`.
  return { parameters, size, write: (bind) => writeCondition({ ...writer, bind }, where)! }
}

/** A negative `take` reads from the end. A test of whether any row exists needs no order. */
function planOrder(
  { relation, args, isTest }: PageJob,
  terms: OrderTerm[],
): Pick<SqlPlan, 'order' | 'ownTerms'> {
  if (isTest) return { order: [], ownTerms: 0 }
  const order = (args.take ?? 0) < 0 ? terms.map(reverseTerm) : terms
  const ownTerms = terms.findLastIndex(({ column }) => !relation.target.id.includes(column)) + 1
  return { order, ownTerms }
}

/** The target is `t`. An implicit many-to-many relation leads from the parent `s` over the join table `j`. */
function planTables(
  dialect: Dialect,
  writeTable: WriteTable,
  { model, target, to, links }: Relation,
): Pick<SqlPlan, 'table' | 'from' | 'keyCells'> {
  const writeCell = (alias: string, name: string): string => `${alias}.${dialect.quote(name)}`
  const listKeyCells = (table: string, alias: string): SqlPlan['keyCells'] =>
    to.map((column) => ({ column, table, cell: writeCell(alias, column.dbName) }))
  const table = writeTable(target)
  if (!links) return { table, from: `${table} AS t`, keyCells: listKeyCells(table, 't') }

  const parentTable = writeTable(model)
  const ofParent = `${writeCell('j', links.parentColumn)} = ${writeCell('s', links.parentId.dbName)}`
  const ofTarget = `${writeCell('t', links.targetId.dbName)} = ${writeCell('j', links.targetColumn)}`
  const from = `${parentTable} AS s JOIN ${writeTable(links)} AS j ON ${ofParent} JOIN ${table} AS t ON ${ofTarget}`
  return { table, from, keyCells: listKeyCells(parentTable, 's') }
}

function planColumns(
  dialect: Dialect,
  { database, relation, args, isTest }: PageJob,
): Pick<SqlPlan, 'id' | 'columns' | 'moreColumns' | 'wholeRows'> {
  const { target, to, links } = relation
  const keyColumns = links ? [] : to
  const columns = [...new Set([...target.id, ...keyColumns])]
  const wholeRows = isTest ? undefined : listRowColumns(database.facts, target, args)
  // An id or key whose text the statement converts is selected a second time, unconverted, for the whole row.
  const isGiven = (column: Column): boolean =>
    columns.includes(column) && !(dialect.convertsKeyText && column.type === 'String')
  const moreColumns = wholeRows?.filter((column) => !isGiven(column)) ?? []
  return { id: target.id, columns, moreColumns, wholeRows }
}

/** Looks for an index on the key's columns followed by the first order column that is not part of the key. */
function findIndexStart(indexes: Index[], key: readonly Column[], order: OrderTerm[]): OrderTerm | undefined {
  const first = order.find(({ column }) => !key.includes(column))
  const hasOwnNulls = first?.nulls !== undefined && (first.nulls === 'first') !== first.descending
  if (hasOwnNulls) return undefined
  for (const index of indexes) {
    const leading = index.slice(0, key.length).map(({ name }) => key.find((column) => column.name === name))
    const [column] = leading
    const next = index[key.length]
    if (!column || leading.length < key.length || leading.includes(undefined)) continue
    if (first && next?.name !== first.column.name) continue
    const isBackwards = !!first && first.descending !== next?.descending
    return { column, descending: index[0]?.descending !== isBackwards, nulls: undefined }
  }
  return undefined
}

function reverseTerm({ column, descending, nulls }: OrderTerm): OrderTerm {
  return { column, descending: !descending, nulls: nulls && (nulls === 'first' ? 'last' : 'first') }
}
