import type { Key } from '../keys/key-shape.js'
import { countParameters } from '../queries/arguments.js'
import type { Sender } from '../queries/client/sender.js'
import { shapeOf } from '../queries/owners.js'
import { findRows, type RowQuery, showsKeys } from '../queries/rows.js'
import { parametersLeft, queryByKeys, type Rows } from '../queries/split-keys.js'
import { fillPages, type PageQuery } from './fill-pages.js'
import { runRoute } from './run-route.js'

/** Each key's share of what the client shows. */
export function fetchShares(sender: Sender, query: PageQuery, keys: Key[]): Promise<Rows[]> {
  const { relation } = query
  return queryByKeys(
    sender,
    {
      shape: shapeOf(sender, relation),
      parameters: keyParametersOf(sender, query),
      oneSpelling: !relation.isList,
      whyAlone: showsKeys(sender, relation) ? undefined : 'a result extension replaces the key',
      async ask(keys) {
        const found = await findRows(sender, query, keys, runRoute)
        return 'shares' in found && query.fills
          ? {
              shares: await fillPages(
                sender,
                query,
                keys.map((key) => [key]),
                found,
              ),
            }
          : found
      },
    },
    keys,
  )
}

/** How many parameters the keys may take up in one query. */
export function keyParametersOf(sender: Sender, { relation, args, filter }: RowQuery): number {
  const parameters = parametersLeft(sender, countParameters([args.where, args.cursor, args.orderBy, filter]))
  // The query for the links lists the keys beside the ids found, and Prisma splits only the longer list.
  return relation.via ? Math.ceil(parameters / 2) : parameters
}
