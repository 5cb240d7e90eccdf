import type { Index } from '../../relations/catalogue.js'
import type { Fields } from '../../keys/key-shape.js'
import { isPlainKey } from '../../keys/column-values.js'
import { type OrderTerm, readOrderTerms } from '../../queries/ordering.js'
import { listDistinctKeys } from '../../queries/parents.js'
import type { Column, LinkTable, Model } from '../../relations/datamodel.js'
import type { PageJob } from '../page-job.js'
import { writeCondition, hasWholeName } from './condition.js'
import type { Bind, Dialect, PageStatement } from './dialect.js'
import { mysql } from './mysql.js'
import { postgresql } from './postgresql.js'
import { sqlite } from './sqlite.js'
import { listRowColumns } from './whole-rows.js'

const DIALECTS: Record<string, Dialect> = { postgresql, mysql, sqlite }
const MAX_FILTER_PARAMETERS = 900
/** In characters. MySQL's statement has the filter once for each key, and must fit in a packet. */
const LONG_FILTER = 256
const MAX_REPEATED = 128_000

/** All that a statement needs but its keys and its limit. */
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

/** A plan, or why raw SQL cannot be shown to agree with `findMany`. */
export function planSql(job: PageJob, orderBy: Fields[]): SqlPlan | string {
  const { database, relation, parents, args, isTest, tableSchema } = job
  const { model, target, to, links } = relation
  const dialect = DIALECTS[database.facts.provider]
  if (!dialect || !tableSchema) return 'raw SQL is not known to fit this client'
  if (args.take === undefined || args.cursor || args.distinct) return 'the page has a cursor or distinct'
  if (![...target.id, ...to].every(isPlainKey)) return 'a key or id is not an Int, BigInt or String'
  if (links && !hasWholeName(links)) return 'the join table has a long name'
  const keys = listDistinctKeys(parents)
  if (dialect === sqlite && keys.some((key) => String(key).includes('\0'))) return 'a key holds a NUL'

  const writeTable = ({ schema, table }: Model | LinkTable): string =>
    dialect.writeTable(schema ?? tableSchema.name, table)
  const condition = (bind: Bind): string | undefined =>
    writeCondition({ dialect, writeTable, bind, model: target, alias: 't' }, args.where)
  let parameters = 0
  let size = 0
  const where = condition((value) => {
    size += String(value).length
    parameters++
    return '?'
  })
  if (where === undefined || parameters > MAX_FILTER_PARAMETERS) return 'the filter has no translation to SQL'
  if (dialect === mysql && size > LONG_FILTER && size * keys.length > MAX_REPEATED)
    return 'the filter is too long to repeat for each parent'
  const terms = readOrderTerms(target, orderBy)
  if (!terms || terms.some(({ column }) => column.type === 'Json'))
    return 'the order has no translation to SQL'
  const fromEnd = args.take < 0 ? terms.map(reversed) : terms
  const order = isTest ? [] : fromEnd
  const indexStart = links ? undefined : findIndexStart(database.facts.listIndexes(target.name), to, order)
  const maxKeys = dialect.maxKeys(parameters + to.length, !!indexStart)
  // The rows of one parent's keys are merged by the statement's order, so they must all be in one.
  if (keys.length > maxKeys && parents.some((parent) => parent.length > 1))
    return 'the path has too many keys'

  const writeCell = (alias: string, { dbName }: Column): string => `${alias}.${dialect.quote(dbName)}`
  const table = writeTable(target)
  const from = links
    ? `${writeTable(model)} AS s JOIN ${writeTable(links)} AS j ON j.${dialect.quote(links.parentColumn)} = ${writeCell('s', to[0]!)} ` +
      `JOIN ${table} AS t ON ${writeCell('t', target.id[0]!)} = j.${dialect.quote(links.targetColumn)}`
    : `${table} AS t`
  const ownTerms = terms.findLastIndex(({ column }) => !target.id.includes(column)) + 1
  const columns = [...new Set([...target.id, ...(links ? [] : to)])]
  const wholeRows = isTest ? undefined : listRowColumns(database.facts, target, args)
  // MySQL's statement converts the text of an id or a key, so that is read again as it is.
  const isGiven = (column: Column): boolean =>
    columns.includes(column) && !(dialect === mysql && column.type === 'String')
  return {
    dialect,
    maxKeys,
    table,
    from,
    keyCells: to.map((column) => ({
      column,
      table: links ? writeTable(model) : table,
      cell: writeCell(links ? 's' : 't', column),
    })),
    id: target.id,
    columns,
    moreColumns: wholeRows?.filter((column) => !isGiven(column)) ?? [],
    wholeRows,
    indexStart,
    order,
    ownTerms: isTest ? 0 : ownTerms,
    condition: (bind) => condition(bind)!,
  }
}

/** Looks for an index that starts with the key's columns, and goes on with the first that orders a key's rows. */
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

function reversed({ column, descending, nulls }: OrderTerm): OrderTerm {
  return { column, descending: !descending, nulls: nulls && (nulls === 'first' ? 'last' : 'first') }
}
