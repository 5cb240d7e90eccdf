import { buildKeyFilter, splitKeys } from '../keys/key-filter.js'
import { type Fields, findKeyShape } from '../keys/key-shape.js'
import { countParameters, without } from '../queries/arguments.js'
import { hide, withColumns } from '../queries/columns.js'
import { listDistinctKeys, shapeOf, type RowsByParent } from '../queries/parents.js'
import { parametersLeft } from '../queries/parameters.js'
import type { PageJob } from './page-job.js'

/**
 * Reads the chosen rows whole. Nothing for a parent with a row that has since been deleted, changed or moved
 * to another parent, or whose id is not unique after all, as in a view.
 */
export async function readRowsById(
  { database, relation, args }: PageJob,
  idRows: RowsByParent,
): Promise<RowsByParent> {
  const { facts, sender } = database
  const { target, via } = relation
  const idShape = findKeyShape(target.id, facts.provider)
  const keyShape = via ? undefined : shapeOf(database, relation)
  const parentIdOf = (row: Fields): unknown => keyShape?.idOfRow(row)

  const foundIds = idRows.flatMap((rows) => rows ?? []).map((idRow) => idShape.ofRow(idRow))
  const ids = listDistinctKeys([foundIds.filter((id) => id !== undefined)])
  const unpaged = without(args, 'orderBy', 'cursor', 'take', 'skip', 'distinct')
  const wide = withColumns(facts, target, unpaged, [...idShape.names, ...(keyShape?.names ?? [])])
  const found = new Map<unknown, Fields | undefined>()
  await Promise.all(
    splitKeys(ids, parametersLeft(sender, countParameters(args.where)), Infinity).map(async (chunk) => {
      for (const row of await database.rows(wide.args, buildKeyFilter(idShape, chunk))) {
        const id = idShape.idOfRow(row)
        found.set(id, found.has(id) ? undefined : row)
      }
    }),
  )

  return idRows.map((rows) => {
    const page = rows?.map((idRow) => found.get(idShape.idOfRow(idRow)))
    const isWhole = page?.every((row, n) => row && parentIdOf(row) === parentIdOf(rows![n]!))
    return isWhole && new Set(page).size === page!.length ? hide(page as Fields[], wide.hidden) : undefined
  })
}
