import { filterOf, keyChunksOf } from '../keys/key-filter.js'
import { type Fields, keyShapeOf } from '../keys/key-shape.js'
import { countParameters, without } from '../queries/arguments.js'
import { hide, withColumns } from '../queries/columns.js'
import { keysOf, shapeOf, type Shares } from '../queries/owners.js'
import { parametersLeft } from '../queries/parameters.js'
import type { PageJob } from './page-job.js'

/**
 * Reads the picked rows whole. Nothing for an owner with a pick that has since been deleted, changed or moved
 * to another parent, or whose id is not unique after all, as in a view.
 */
export async function readPicks({ database, relation, args }: PageJob, picks: Shares): Promise<Shares> {
  const { facts, sender } = database
  const { target, via } = relation
  const idShape = keyShapeOf(target.id, facts.provider)
  const keyShape = via ? undefined : shapeOf(database, relation)
  const ownerOf = (row: Fields): unknown => keyShape?.idOfRow(row)

  const picked = picks.flatMap((rows) => rows ?? []).map((pick) => idShape.ofRow(pick))
  const ids = keysOf([picked.filter((id) => id !== undefined)])
  const unpaged = without(args, 'orderBy', 'cursor', 'take', 'skip', 'distinct')
  const wide = withColumns(facts, target, unpaged, [...idShape.names, ...(keyShape?.names ?? [])])
  const found = new Map<unknown, Fields | undefined>()
  await Promise.all(
    keyChunksOf(ids, parametersLeft(sender, countParameters(args.where)), Infinity).map(async (chunk) => {
      for (const row of await database.rows(wide.args, filterOf(idShape, chunk))) {
        const id = idShape.idOfRow(row)
        found.set(id, found.has(id) ? undefined : row)
      }
    }),
  )

  return picks.map((rows) => {
    const page = rows?.map((pick) => found.get(idShape.idOfRow(pick)))
    const isWhole = page?.every((row, n) => row && ownerOf(row) === ownerOf(rows![n]!))
    return isWhole && new Set(page).size === page!.length ? hide(page as Fields[], wide.hidden) : undefined
  })
}
