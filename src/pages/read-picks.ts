import { chunksOf, filterOf } from '../keys/key-filter.js'
import { type Fields, idOf, type Key, keyShapeOf } from '../keys/key-shape.js'
import { countParameters, without } from '../queries/arguments.js'
import { hide, withColumns } from '../queries/columns.js'
import { shapeOf, type Shares } from '../queries/owners.js'
import { parametersLeft } from '../queries/split-keys.js'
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

  const distinct = new Map<unknown, Key>()
  for (const rows of picks) {
    for (const pick of rows ?? []) {
      const id = idShape.ofRow(pick)
      if (id !== undefined) distinct.set(idOf(id), id)
    }
  }
  const ids = [...distinct.values()]
  const unpaged = without(args, 'orderBy', 'cursor', 'take', 'skip', 'distinct')
  const wide = withColumns(facts, target, unpaged, [...idShape.names, ...(keyShape?.names ?? [])])
  const found = new Map<unknown, Fields | undefined>()
  await Promise.all(
    chunksOf(ids, parametersLeft(sender, countParameters(args.where)), Infinity).map(async (chunk) => {
      const filter = filterOf(
        idShape,
        chunk.map((position) => ids[position]!),
      )
      for (const row of await database.rows(wide.args, filter)) {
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
