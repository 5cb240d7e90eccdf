import { copyValue } from '../batching/copy-value.js'
import { isFailure } from '../batching/queue.js'
import type { Relation } from '../relations/datamodel.js'
import { findRows } from './find-rows.js'
import { type Fields, idOf, type Key, keyShapeOf } from './keys.js'
import type { Rows } from './look-up.js'
import { only, type QueryArguments } from './query-arguments.js'
import { hide, withColumns } from './selection.js'
import type { Session } from './session.js'

/**
 * Reads the picked rows whole, through the client. Nothing for a parent with a pick that has since been
 * deleted, changed or moved to another parent, or that the client does not show.
 */
export async function fetchPicks(
  session: Session,
  relation: Relation,
  picks: Rows[],
  args: QueryArguments,
): Promise<(Rows | undefined)[]> {
  const { target, via } = relation
  const idShape = keyShapeOf(target.id, session.facts.provider)
  const keyShape = via ? undefined : keyShapeOf(relation.to, session.facts.provider)
  const ownerOf = (row: Fields): unknown => keyShape && idOf(keyShape.ofRow(row) ?? [])

  const ids: Key[] = []
  const positions = new Map<unknown, number>()
  for (const pick of picks.flatMap((rows) => (isFailure(rows) ? [] : rows))) {
    const id = idShape.ofRow(pick)
    if (id !== undefined && !positions.has(idOf(id))) positions.set(idOf(id), ids.push(id) - 1)
  }
  const wide = withColumns(
    session.facts,
    target,
    only(args, 'where', 'select', 'include', 'omit'),
    keyShape?.names ?? [],
  )
  const byId: Relation = { ...relation, to: target.id, via: undefined, isList: false }
  const found = await findRows(session, byId, ids, wide.args)

  const taken = new Set<Fields>()
  return picks.map((rows) => {
    if (isFailure(rows)) return rows
    const page: Fields[] = []
    for (const pick of rows) {
      const match = found[positions.get(idOf(idShape.ofRow(pick) ?? [])) ?? -1]
      const row = isFailure(match) ? undefined : match?.[0]
      if (!row || ownerOf(row) !== ownerOf(pick)) return undefined
      page.push(taken.has(row) ? copyValue(row) : row)
      taken.add(row)
    }
    return hide(page, wide.hidden)
  })
}
