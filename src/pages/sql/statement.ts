import type { Fields } from '../../keys/key-shape.js'
import { countParameters } from '../../queries/arguments.js'
import { type OrderTerm, termsOf, withTieBreak } from '../../queries/ordering.js'
import { keysOf } from '../../queries/owners.js'
import { isValueError } from '../../queries/prisma-errors.js'
import type { Column } from '../../relations/datamodel.js'
import type { PageJob } from '../page-job.js'
import { conditionOf, quote } from './condition.js'

const MAX_KEYS = 10_000
const MAX_FILTER_PARAMETERS = 1000

/** Why raw SQL cannot be shown to agree with `findMany`. Nothing if it can. */
export function whyNoSql({ database, relation, owners, args }: PageJob): string | undefined {
  const { target, to, via } = relation
  if (database.rawClient?.rawSchema === undefined) return 'raw SQL is not known to fit this client'
  if (
    args.take === undefined ||
    via ||
    args.cursor ||
    args.distinct ||
    keysOf(owners).length !== owners.length
  )
    return 'the page is not a plain take on a foreign key'
  if (![...target.id, ...to].every(isPlain)) return 'a key or id is not an Int, BigInt or String'
  if (
    countParameters(args.where) > MAX_FILTER_PARAMETERS ||
    conditionOf(target, args.where, () => '?') === undefined
  )
    return 'the filter has no translation to SQL'
  const terms = termsOf(target, args.orderBy)
  return !terms || terms.some(({ column }) => column.type === 'Json')
    ? 'the order has no translation to SQL'
    : undefined
}

/**
 * Picks each key's first `skip + take` rows in PostgreSQL, which reads no further than that where an index
 * has the order. Gives their id and key columns, in the order asked for. Nothing if it refuses a value.
 */
export async function pickWithSql({
  database,
  relation,
  owners,
  args,
}: PageJob): Promise<Fields[][] | undefined> {
  const { target, to } = relation
  const { take = 0, skip = 0 } = args
  const keys = keysOf(owners)
  const defaultSchema = database.rawClient!.rawSchema!
  const columns = [...new Set([...target.id, ...to])]
  // The first parameters are the key columns' arrays, and the next is the limit.
  const values: unknown[] = [Math.abs(take) + skip]
  const condition = conditionOf(target, args.where, (value) => `$${values.push(value) + to.length}`)!
  const terms = termsOf(target, withTieBreak(target, args.orderBy ?? []))!

  const table = `${quote(target.schema ?? defaultSchema)}.${quote(target.table)}`
  const cell = ({ dbName }: Column): string => `t.${quote(dbName)}`
  const orderBy = (nameOf: (column: Column, n: number) => string): string =>
    terms.map((term, n) => `${nameOf(term.column, n)} ${directionOf(term, take < 0)}`).join(', ')
  // COALESCE gives each array the type of its column, so that keys compare as they do in findMany.
  const arrays = to.map(({ dbName }, n) => `COALESCE($${n + 1}, ARRAY[(NULL::${table}).${quote(dbName)}])`)
  const cells = [
    ...columns.map((column, n) => `${cell(column)} AS c${n}`),
    ...terms.map(({ column }, n) => `${cell(column)} AS o${n}`),
  ]
  const sql =
    `SELECT k.n::int4 AS "$key", ${columns.map(({ name }, n) => `p.c${n} AS ${quote(name)}`).join(', ')} ` +
    `FROM unnest(${arrays.join(', ')}) WITH ORDINALITY AS k(${to.map((_, n) => `v${n}`).join(', ')}, n) ` +
    `CROSS JOIN LATERAL (SELECT ${cells.join(', ')} FROM ${table} AS t ` +
    `WHERE ${to.map((column, n) => `${cell(column)} = k.v${n}`).join(' AND ')} AND ${condition} ` +
    `ORDER BY ${orderBy(cell)} LIMIT $${to.length + 1}) AS p ` +
    `ORDER BY k.n, ${orderBy((_, n) => `p.o${n}`)}`

  const picks = keys.map((): Fields[] => [])
  const size = Math.min(MAX_KEYS, database.sender.maxKeys)
  const pickChunk = async (start: number): Promise<void> => {
    const chunk = keys.slice(start, start + size)
    const keyValues = to.map((_, n) => chunk.map((key) => String(typeof key === 'object' ? key[n] : key)))
    for (const row of await database.raw(sql, [...keyValues, ...values])) {
      picks[start + (row.$key as number) - 1]!.push(row)
    }
  }
  try {
    await Promise.all(Array.from({ length: Math.ceil(keys.length / size) }, (_, n) => pickChunk(n * size)))
  } catch (error) {
    if (isValueError(error)) return undefined
    throw error
  }
  return take < 0 ? picks.map((rows) => rows.reverse()) : picks
}

/** A column whose values raw SQL takes and gives in the same form as `findMany`. */
function isPlain({ type, name }: Column): boolean {
  // PostgreSQL cuts an alias off at 63 bytes.
  return (type === 'Int' || type === 'BigInt' || type === 'String') && Buffer.byteLength(name) < 64
}

function directionOf({ descending, nulls }: OrderTerm, reversed: boolean): string {
  const direction = descending !== reversed ? 'DESC' : 'ASC'
  const placement = nulls && ((nulls === 'first') !== reversed ? ' NULLS FIRST' : ' NULLS LAST')
  return direction + (placement ?? '')
}
