// What the routes share: selecting the fields that rows are matched by, and checking that no row was cut off.
import { copyFields } from '../../batching/values/copy-value.js'
import type { Fields } from '../../keys/key-shape.js'
import { type Collection, overrides } from '../collections.js'
import { readRewrittenPaging } from '../plan.js'
import type { PlannedLoad } from './load.js'

/**
 * The load's query with these fields selected too, and a function that takes them out of rows again. `undefined` if a
 * class would see the added fields in its `all()`, and could make other rows of them.
 */
export function selectAlso(
  { query, plan: { selected }, isCount }: PlannedLoad,
  names: string[],
): { query: Collection; hideAdded: (rows: Fields[]) => Fields[] } | undefined {
  const hasOwnAll = overrides(query, 'all')
  if (isCount && !hasOwnAll) return { query: query.select(...names), hideAdded: (rows) => rows }
  const added = names.filter((name) => selected && !selected.includes(name))
  if (!selected || added.length === 0) return { query, hideAdded: (rows) => rows }
  if (hasOwnAll) return undefined
  return {
    query: query.select(...selected, ...added),
    hideAdded: (rows) => rows.map((row) => copyFields(row, added)),
  }
}

/**
 * Whether a query for many parents gave all its rows. Middleware or a collection class may put a limit on every
 * query, which is meant for one parent. `sample` is the same query for one key, which is quicker to prepare.
 */
export async function isComplete(
  load: PlannedLoad,
  query: Collection,
  sample: Collection,
  rowCount: number,
): Promise<boolean> {
  const rewritten = await readRewrittenPaging(load.client, sample, load.relation.contract.target)
  if (rewritten && (rewritten.offset > 0 || rewritten.isDistinct || rowCount >= rewritten.limit)) return false
  if (rewritten && !overrides(query, 'all')) return true
  // What `all()` does cannot be seen, so the client is asked for the rows past the last one.
  return (await query.offset(rowCount).all()).length === 0
}
