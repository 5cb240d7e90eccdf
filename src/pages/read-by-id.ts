import { buildKeyFilter, splitKeys } from '../keys/key-filter.js'
import { type Fields, findKeyShape, type Key } from '../keys/key-shape.js'
import { countParameters, without } from '../queries/arguments.js'
import { hide, withColumns } from '../queries/columns.js'
import { findRelationKeyShape, listDistinctKeys, type RowsByParent } from '../queries/parents.js'
import { countParametersLeft } from '../queries/parameters.js'
import type { PageJob } from './page-job.js'

/**
 * Reads the chosen rows whole. Gives `undefined` for a parent if one of its rows has since been deleted, stopped
 * matching or moved to another parent, or has an id that is not unique, as in a model that stands for a view.
 */
export async function readRowsById(
  { database, relation, args }: PageJob,
  idRows: RowsByParent,
): Promise<RowsByParent> {
  const { facts, sender } = database
  const { target, via } = relation
  const idShape = findKeyShape(target.id, facts.provider)
  const keyShape = via ? undefined : findRelationKeyShape(database, relation)
  const identifyParent = (row: Fields): unknown => keyShape?.identifyRow(row)

  const foundIds = idRows.flatMap((rows) => rows ?? []).map((idRow) => idShape.readRowKey(idRow))
  const ids = listDistinctKeys([foundIds.filter((id) => id !== undefined)])
  const unpaged = without(args, 'orderBy', 'cursor', 'take', 'skip', 'distinct')
  const wide = withColumns(facts, target, unpaged, [...idShape.names, ...(keyShape?.names ?? [])])
  const found = new Map<unknown, Fields | undefined>()
  const readChunk = async (chunk: Key[]): Promise<void> => {
    for (const row of await database.rows(wide.args, buildKeyFilter(idShape, chunk))) {
      const id = idShape.identifyRow(row)
      found.set(id, found.has(id) ? undefined : row)
    }
  }
  const chunks = splitKeys(ids, countParametersLeft(sender, countParameters(args.where)), Infinity)
  await Promise.all(chunks.map(readChunk))

  const findPage = (idRows: Fields[]): Fields[] | undefined => {
    const page = new Set<Fields>()
    for (const idRow of idRows) {
      const row = found.get(idShape.identifyRow(idRow))
      if (!row || page.has(row) || identifyParent(row) !== identifyParent(idRow)) return undefined
      page.add(row)
    }
    return hide([...page], wide.hidden)
  }
  return idRows.map((rows) => rows && findPage(rows))
}
