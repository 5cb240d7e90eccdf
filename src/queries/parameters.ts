// How many keys fit in a query, under the database's limit on bind parameters.
import { AssocError } from '../errors.js'
import { buildKeyFilter, splitKeys } from '../keys/key-filter.js'
import type { Relation } from '../relations/datamodel.js'
import { countParameters, type QueryArguments } from './arguments.js'
import type { Sender } from './calls/sender.js'
import { findRelationKeyShape, type ParentKeys } from './parents.js'

const PARAMETERS_OF_A_PAGE = 4

/** How many parameters are left for keys, with a tenth of the database's limit kept for what extensions add. */
export function countParametersLeft(sender: Sender, parameters: number): number {
  const { maxParameters } = sender.facts
  const left = Math.floor(maxParameters * 0.9) - parameters
  if (left > 0) return left
  // Prisma splits a filter that is past the limit by itself, but only if the list of keys beside it is small.
  const spare = maxParameters - parameters - PARAMETERS_OF_A_PAGE
  return spare > 0 ? spare : Math.ceil(maxParameters / 20)
}

/** How many parameters the keys of a relation may take up beside these arguments. */
export function countKeyParameters(sender: Sender, { via }: Relation, ...args: unknown[]): number {
  const parameters = countParametersLeft(sender, countParameters(args))
  // A query over a join table lists the keys twice, or beside the ids found, and Prisma splits only one list.
  return via ? Math.ceil(parameters / 2) : parameters
}

/** One parent's keys, cut into parts that each fit a query with these arguments. */
export function splitParentKeys(
  sender: Sender,
  relation: Relation,
  parent: ParentKeys,
  args: QueryArguments,
): ParentKeys[] {
  const parameters = countKeyParameters(sender, relation, args.where, args.cursor, args.orderBy)
  return splitKeys(parent, parameters, sender.limits.maxKeys)
}

/**
 * Throws if a parent's keys pass the bind limit. Prisma would split the query, and not order, page or count it whole.
 */
export function checkFitsOneQuery(
  sender: Sender,
  relation: Relation,
  parent: ParentKeys,
  args: QueryArguments,
): void {
  if (parent.length === 1) return
  const parameters = countParameters([
    buildKeyFilter(findRelationKeyShape(sender, relation), parent),
    args.where,
  ])
  if (parameters < sender.facts.maxParameters) return
  throw new AssocError(
    'LIMIT_EXCEEDED',
    `A path reaches ${relation.target.name} under ${parent.length} keys for one parent, which is more than a query takes, ` +
      'and this client, model or cursor does not allow it to be split. Narrow the path with "through".',
  )
}
