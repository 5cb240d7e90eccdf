import type { ClientFacts } from '../../client/client-facts.js'
import type { RawTable } from '../../client/dispatch.js'
import type { Fields } from '../../keys/key-shape.js'
import type { QueryArguments } from '../../queries/arguments.js'
import { listNeeds, returns } from '../../queries/columns.js'
import type { Column, Model } from '../../relations/datamodel.js'
import { findDecoder, hasKnownKind } from './value-kinds.js'

const KNOWN_ARGUMENTS = /^(where|orderBy|take|skip|select|omit)$/

/** The columns that `findMany` would give, in the same order. Returns `undefined` unless raw SQL can give them all. */
export function listRowColumns(facts: ClientFacts, model: Model, args: QueryArguments): Column[] | undefined {
  const { select, omit } = args
  const computed = facts.listComputedFields(model.name) ?? {}
  const isFlag = ([name, flag]: [string, unknown]): boolean =>
    typeof flag === 'boolean' && (model.columns.has(name) || Object.hasOwn(computed, name))
  const isPlain =
    Object.keys(args).every((name) => KNOWN_ARGUMENTS.test(name)) &&
    !(select && omit) &&
    Object.entries(select ?? omit ?? {}).every(isFlag)
  if (!isPlain) return undefined

  // Prisma fetches the columns that result extensions need, and removes them after computing the fields.
  const needs = listNeeds(facts, model, args)
  const named = select ? Object.keys(select) : model.columns.keys()
  const columns = [...new Set([...named, ...needs])]
    .filter((name) => returns(facts, model, args, name) || needs.includes(name))
    .flatMap((name) => model.columns.get(name) ?? [])
  return columns.length > 0 && columns.every(hasKnownKind) ? columns : undefined
}

/** Makes a function that turns a statement's cells into a row, or into `undefined` if a cell cannot be decoded. */
export function createRowReader(
  columns: readonly Column[],
  { types, toDecimal }: RawTable,
  findCell: (column: Column) => number,
): (cells: unknown[]) => Fields | undefined {
  const fields = columns.map((column) => {
    const position = findCell(column)
    return { name: column.name, position, decode: findDecoder(column, types[position] ?? '') }
  })
  return (cells) => {
    const row: Fields = {}
    for (const { name, position, decode } of fields) {
      const value = decode(cells[position], toDecimal)
      if (value === undefined) return undefined
      row[name] = value
    }
    return row
  }
}
