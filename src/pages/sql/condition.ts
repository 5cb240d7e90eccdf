// Translates a `where` to SQL, as Prisma would. Prisma drops every part that holds no condition, except that an empty
// `OR` at the top matches no row. A filter that Prisma would refuse is not translated, so that Prisma throws its error.
import { isPlainObject, toList } from '../../batching/values/value-kinds.js'
import { AssocError } from '../../errors.js'
import type { LinkTable, Relation } from '../../relations/datamodel.js'
import { writeColumnFilter } from './column-filter.js'
import { join, listEntries, negate, type Sql, writeCell, type Writer } from './writer.js'

interface FilterPlace {
  readonly isTop?: boolean
  readonly isNegated?: boolean
  readonly isInRelation?: boolean
}

/**
 * Translates filters on the model's own columns, and `is`, `some` and `none` on its relations.
 * Returns `undefined` for any other filter.
 */
export function writeCondition(writer: Writer, where: unknown): Sql {
  const sql = writeGroup(writer, where ?? {}, { isTop: true })
  return sql === '' ? '1 = 1' : sql
}

function writeGroup(writer: Writer, where: unknown, place: FilterPlace): Sql {
  if (!isPlainObject(where)) return undefined
  return join('AND', listEntries(where), ([name, value]) => writeEntry(writer, name, value, place))
}

function writeEntry(writer: Writer, name: string, value: unknown, place: FilterPlace): Sql {
  const beneath = { ...place, isTop: false }
  if (name === 'AND') return join('AND', toList(value), (item) => writeGroup(writer, item, beneath))
  if (name === 'NOT') {
    const negated = { ...beneath, isNegated: true }
    return join('AND', toList(value), (item) => negate(writeGroup(writer, item, negated)))
  }
  if (name === 'OR') {
    if (!Array.isArray(value)) return undefined
    const sql = join('OR', value, (item) => writeGroup(writer, item, beneath))
    if (sql !== '') return sql
    if (place.isTop) return '1 = 0'
    return place.isInRelation ? undefined : ''
  }
  const column = writer.model.columns.get(name)
  if (column) return writeColumnFilter(writer, column, value)
  // Prisma joins a to-one relation, so Prisma's test may be NULL where our EXISTS is false. That matters under NOT.
  const relation = place.isNegated ? undefined : resolveRelation(writer, name)
  return relation && writeRelationFilter(writer, relation, value)
}

function resolveRelation({ model }: Writer, name: string): Relation | undefined {
  try {
    return model.relation(name)
  } catch (error) {
    if (error instanceof AssocError) return undefined
    throw error
  }
}

function writeRelationFilter(outer: Writer, relation: Relation, filter: unknown): Sql {
  if (!isPlainObject(filter)) return undefined
  const [test, ...more] = listEntries(filter)
  if (!test) return undefined
  const [operator, operand] = test
  if (relation.isList) {
    if (more.length > 0) return undefined
    if (operator === 'some') return writeExists(outer, relation, operand)
    return operator === 'none' ? negate(writeExists(outer, relation, operand)) : undefined
  }
  const { columns, relationFields } = relation.target
  if (columns.has('is') || relationFields.has('is') || 'isNot' in filter) return undefined
  const where = operator === 'is' && more.length === 0 ? operand : filter
  return writeExists(outer, relation, where)
}

function writeExists(outer: Writer, { target, from, to, links, isList }: Relation, where: unknown): Sql {
  const inner = { ...outer, model: target, alias: `${outer.alias}r` }
  const own = writeGroup(inner, where, { isInRelation: true })
  if (own === undefined || (own === '' && !isList) || (links && !hasWholeName(links))) return undefined
  let table = `${outer.writeTable(target)} AS ${inner.alias}`
  let cells = to.map((column) => writeCell(inner, column))
  if (links) {
    const link = { ...outer, alias: `${outer.alias}j` }
    const linked = writeCell(link, { dbName: links.targetColumn })
    table += ` JOIN ${outer.writeTable(links)} AS ${link.alias} ON ${writeCell(inner, links.targetId)} = ${linked}`
    cells = [writeCell(link, { dbName: links.parentColumn })]
  }
  // SQLite compares by the collation of the left operand, so the operands are in the order that Prisma writes them.
  const keys = from.map((column, n) => {
    const sides = [writeCell(outer, column), cells[n]]
    return (isList ? sides : sides.reverse()).join(' = ')
  })
  return `EXISTS (SELECT 1 FROM ${table} WHERE ${[...keys, own || '1 = 1'].join(' AND ')})`
}

/** Whether the join table's name fits in 63 bytes. Prisma shortens a longer name by rules of its own. */
export function hasWholeName({ table }: LinkTable): boolean {
  return new TextEncoder().encode(table).length <= 63
}
