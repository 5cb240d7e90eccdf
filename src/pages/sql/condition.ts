// A `where` in SQL, as Prisma would write it. Prisma drops every part that holds no condition, except that an
// empty `OR` at the top matches nothing. Whatever it would refuse has no translation, and so is left to it.
import { isPlainObject, toList } from '../../batching/values/value-kinds.js'
import { AssocError } from '../../errors.js'
import type { LinkTable, Relation } from '../../relations/datamodel.js'
import { writeColumnFilter } from './column-filter.js'
import { writeCell, listEntries, join, negate, type Sql, type Writer } from './writer.js'

interface Place {
  readonly isTop?: boolean
  readonly isNegated?: boolean
  readonly isInRelation?: boolean
}

/** Covers filters on the model's own columns, and `is`, `some` and `none` on its relations. Nothing for any other. */
export function writeCondition(writer: Writer, where: unknown): Sql {
  const sql = writeGroup(writer, where ?? {}, { isTop: true })
  return sql === '' ? '1 = 1' : sql
}

function writeGroup(writer: Writer, where: unknown, { isTop, ...place }: Place): Sql {
  if (!isPlainObject(where)) return undefined
  return join('AND', listEntries(where), ([name, value]) => {
    const inner = (item: unknown): Sql => writeGroup(writer, item, place)
    if (name === 'AND') return join('AND', toList(value), inner)
    if (name === 'NOT')
      return join('AND', toList(value), (item) =>
        negate(writeGroup(writer, item, { ...place, isNegated: true })),
      )
    if (name === 'OR') {
      const sql = Array.isArray(value) ? join('OR', value, inner) : undefined
      if (sql !== '') return sql
      if (isTop) return '1 = 0'
      return place.isInRelation ? undefined : ''
    }
    const column = writer.model.columns.get(name)
    if (column) return writeColumnFilter(writer, column, value)
    // Prisma joins a to-one, so its test may be NULL where EXISTS is false. Only a NOT tells the two apart.
    const relation = place.isNegated ? undefined : resolveRelation(writer, name)
    return relation && writeRelationFilter(writer, relation, value)
  })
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
  if (relation.isList) {
    if (more.length > 0 || !/^(some|none)$/.test(test[0])) return undefined
    const sql = writeExists(outer, relation, test[1])
    return test[0] === 'none' ? negate(sql) : sql
  }
  if (relation.target.columns.has('is') || relation.target.relationFields.has('is') || 'isNot' in filter)
    return undefined
  return writeExists(outer, relation, test[0] === 'is' && more.length === 0 ? test[1] : filter)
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
    table += ` JOIN ${outer.writeTable(links)} AS ${link.alias} ON ${writeCell(inner, target.id[0]!)} = ${linked}`
    cells = [writeCell(link, { dbName: links.parentColumn })]
  }
  // SQLite compares by the collation of the left side, so the sides are Prisma's.
  const keys = from.map((column, n) => {
    const sides = [writeCell(outer, column), cells[n]]
    return (isList ? sides : sides.reverse()).join(' = ')
  })
  return `EXISTS (SELECT 1 FROM ${table} WHERE ${[...keys, own || '1 = 1'].join(' AND ')})`
}

/** Prisma cuts a longer name of a join table short, by rules of its own. */
export function hasWholeName({ table }: LinkTable): boolean {
  return new TextEncoder().encode(table).length <= 63
}
