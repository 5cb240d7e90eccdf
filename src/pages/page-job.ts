import type { TableSchema } from '../client/table-schema.js'
import type { Fields } from '../keys/key-shape.js'
import { isPaged, only, type QueryArguments, without } from '../queries/arguments.js'
import type { Database } from '../queries/calls/database.js'
import { flags } from '../queries/columns.js'
import { groupRowsByParent } from '../queries/match-parents.js'
import {
  buildRelationFilter,
  findRelationKeyShape,
  listDistinctKeys,
  type ParentKeys,
  type RowsByParent,
  withKeyColumns,
} from '../queries/parents.js'
import { hasExactId, type Model, namesOf, type Relation } from '../relations/datamodel.js'

/** A `take` that cuts no rows off, but makes Prisma order rows and read a cursor as it does for a page. */
export const ALL = 2 ** 31 - 1

/** What every route is given. `args` are as the extensions left them, and apply to each parent. */
export interface PageJob {
  readonly database: Database
  readonly relation: Relation
  readonly parents: ParentKeys[]
  readonly args: QueryArguments
  /** Whether the caller only asks if a parent has any row. An empty object may then stand for the row. */
  readonly isTest: boolean
  /** `undefined` if raw SQL cannot be sent, or might not find the tables. */
  readonly tableSchema: TableSchema | undefined
}

/** A way to get many parents' pages. It may give `undefined` for any parent, which then gets its own query. */
export type Route = (job: PageJob) => Promise<RowsByParent>

/** Whether rows can be chosen by id first, and read whole afterwards. */
export function canReadById(database: Database, model: Model): boolean {
  return hasExactId(model) && !database.isSingleUse
}

/** The arguments under which one query gives all parents' rows in the order of their pages. */
export function withoutLimits(args: QueryArguments): QueryArguments {
  const rest = without(args, 'take', 'skip', 'distinct')
  const needsTake = isPaged(args) && (args.cursor || !args.orderBy?.length)
  return needsTake ? { ...rest, take: (args.take ?? 0) < 0 ? -ALL : ALL } : rest
}

/** Selects only what tells rows apart, and the columns in `names`. */
export function narrow(args: QueryArguments, model: Model, names: string[] = []): QueryArguments {
  const id = model.id.length > 0 ? namesOf(model.id) : [...model.columns.keys()]
  return { ...only(args, 'where', 'orderBy', 'cursor', 'take'), select: flags([...id, ...names], true) }
}

/** One query for all parents, with its rows grouped by parent. `hidden` are the fields added for the grouping. */
export async function readTogether(
  { database, relation, parents }: PageJob,
  args: QueryArguments,
): Promise<{ rows: Fields[]; byParent: RowsByParent; hidden: string[] }> {
  const shape = findRelationKeyShape(database, relation)
  const keys = listDistinctKeys(parents)
  const wide = withKeyColumns(database, relation, keys, args)
  const rows = await database.rows(wide.args, buildRelationFilter(shape, relation, keys))
  return { rows, byParent: groupRowsByParent(shape, parents, rows, relation.via), hidden: wide.hidden }
}
