// Joins are a part of lookahead: a query for few rows reads the fields beneath it through Prisma's `include`. The
// included rows are taken off again at once, and lookahead gives them to those fields as if it had batched them.
import { isFailure } from '../../batching/queue.js'
import { identify } from '../../client/identify.js'
import type { Fields } from '../../keys/key-shape.js'
import type { Load } from '../../loading/load.js'
import type { FieldBatch } from '../field-batch.js'
import { listAllRows } from '../row-selections.js'
import { type Beneath, detachJoins } from './join.js'
import { areSimpleArguments, checkHasJoins, isUntouched, noteJoinError } from './joinable.js'
import { countRows, FEW_ROWS, MAX_PAGE_ROWS, planJoins, wantsJoin, withJoins } from './plan-joins.js'

/**
 * A `fetch` for the field's batch that joins what it can of `beneath.children`, and notes that in `beneath.joins`.
 * Returns `undefined` if nothing can be joined, however few keys the batch gets.
 */
export function createJoinedFetch(
  field: FieldBatch,
  beneath: Beneath,
  hasWrappers: boolean,
): Load['fetch'] | undefined {
  const { spec, load, caller } = field
  const { rows, relation } = load
  const { target } = relation
  if (!beneath.children.some((child) => wantsJoin(child.spec, spec))) return undefined
  if (!checkHasJoins(caller.facts) || !rows || relation.via) return undefined
  // The database joins to the rows that it skips, too.
  if (!areSimpleArguments(target, rows.args) || (rows.args.skip ?? 0) > MAX_PAGE_ROWS) return undefined
  const { source: delegate, transaction } = identify(caller, target.name, false)
  // A statement that fails ends a PostgreSQL transaction, so the field could not then load by itself.
  if (transaction !== '' && caller.facts.provider.failureEndsTransaction) return undefined

  return async (sender, keys) => {
    const { facts } = sender
    const count = countRows(spec, rows, keys.length)
    if (count > FEW_ROWS || !isUntouched(caller, target, facts)) return load.fetch(sender, keys)
    const statement = { outer: field, facts, delegate, joinCount: 0 }
    const joins = planJoins(statement, { model: target, count, hasWrappers }, beneath.children)
    if (joins.length === 0) return load.fetch(sender, keys)

    // Unless it is told to join, Prisma would read all children on a server that has no joins.
    const args = { relationLoadStrategy: 'join', ...withJoins(rows.args, joins) }
    try {
      const outcomes = await rows.fetchWith(args)(sender, keys)
      if (!outcomes.some(isFailure)) {
        detachJoins(joins, listAllRows(spec, outcomes) as Fields[])
        beneath.joins = joins
        return outcomes
      }
    } catch (error) {
      noteJoinError(facts, error)
    }
    // Each field now loads by itself, so the error goes to the field that caused it.
    return load.fetch(sender, keys)
  }
}
