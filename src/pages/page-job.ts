import type { TableSchema } from '../client/table-schema.js'
import type { Fields } from '../keys/key-shape.js'
import { isPaged, only, type QueryArguments, without } from '../queries/arguments.js'
import type { Database } from '../queries/calls/database.js'
import { flags } from '../queries/columns.js'
import {
  deal,
  keyFilterOf,
  keysOf,
  type Owner,
  shapeOf,
  type Shares,
  showingKeys,
} from '../queries/owners.js'
import { type Model, namesOf, type Relation } from '../relations/datamodel.js'

/** As `take`, makes Prisma order and read a cursor as it does for a page, but cuts nothing off. */
export const ALL = 2 ** 31 - 1

/** What every route is given. `args` are as the extensions left them, and apply to each owner. */
export interface PageJob {
  readonly database: Database
  readonly relation: Relation
  readonly owners: Owner[]
  readonly args: QueryArguments
  /** Whether it only matters that an owner has a row, for which an empty object may then stand. */
  readonly isTest: boolean
  /** Nothing if raw SQL cannot be sent, or cannot be sure to find the tables. */
  readonly tableSchema: TableSchema | undefined
}

/** A way to get many owners' pages. It may leave any owner out, who then gets a query of its own. */
export type Route = (job: PageJob) => Promise<Shares>

/** Whether rows can be picked by id first, and read whole afterwards. */
export function canPick(database: Database, model: Model): boolean {
  return model.id.length > 0 && !database.isSingleUse
}

/** The arguments under which one query gives all owners' rows in the order of their pages. */
export function unlimited(args: QueryArguments): QueryArguments {
  const rest = without(args, 'take', 'skip', 'distinct')
  const needsTake = isPaged(args) && (args.cursor || !args.orderBy?.length)
  return needsTake ? { ...rest, take: (args.take ?? 0) < 0 ? -ALL : ALL } : rest
}

/** Selects only what tells rows apart, and the columns in `names`. */
export function narrow(args: QueryArguments, model: Model, names: string[] = []): QueryArguments {
  const id = model.id.length > 0 ? namesOf(model.id) : [...model.columns.keys()]
  return { ...only(args, 'where', 'orderBy', 'cursor', 'take'), select: flags([...id, ...names], true) }
}

/** One query for all owners, with its rows dealt out. `hidden` are the fields that were added for that. */
export async function readTogether(
  { database, relation, owners }: PageJob,
  args: QueryArguments,
): Promise<{ rows: Fields[]; shares: Shares; hidden: string[] }> {
  const shape = shapeOf(database, relation)
  const keys = keysOf(owners)
  const wide = showingKeys(database, relation, keys, args)
  const rows = await database.rows(wide.args, keyFilterOf(shape, relation, keys))
  return { rows, shares: deal(shape, owners, rows, relation.via), hidden: wide.hidden }
}
