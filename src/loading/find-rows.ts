import { copyFields, copyValue } from '../batching/copy-value.js'
import { isFailure } from '../batching/queue.js'
import type { Relation } from '../relations/datamodel.js'
import { combine, filterOf } from './key-filter.js'
import { type Fields, type Key, type KeyShape, keyShapeOf } from './keys.js'
import { askAlone, lookUp, roomBeside, type Rows } from './look-up.js'
import type { Found } from './match-rows.js'
import { countParameters, type QueryArguments } from './query-arguments.js'
import { flags, hide, withColumns } from './selection.js'
import type { Session } from './session.js'

/** The filter on the target model for the rows of these parents. */
export function whereOf(
  session: Session,
  relation: Relation,
  keys: Key[],
  where: unknown,
  shield: boolean,
): Fields {
  const filter = filterOf(keyShapeOf(relation.to, session.facts.provider), keys)
  return combine(relation.via ? { [relation.via]: { some: filter } } : filter, where, shield)
}

/** Whether rows show the key as the database has it. */
export function showsKeys({ facts }: Session, { model, target, to, via }: Relation): boolean {
  return !to.some(({ name }) => facts.overrides(via ? model.name : target.name, name))
}

/** The query that defines what a load must return: one parent's, on the target model. */
export function findAlone(
  session: Session,
  relation: Relation,
  key: Key,
  args: QueryArguments,
): Promise<Rows> {
  const where = whereOf(session, relation, [key], args.where, true)
  return askAlone(session.query(relation.target, 'findMany', { ...args, where }))
}

/** Each key's rows, from queries that pass `args` on as they are. Paging per parent is not done here. */
export async function findRows(
  session: Session,
  relation: Relation,
  keys: Key[],
  given: QueryArguments,
): Promise<Rows[]> {
  const { target, via } = relation
  const shape = keyShapeOf(relation.to, session.facts.provider)
  const { args, hidden } = withColumns(session.facts, target, given, via ? [] : shape.names)
  const room = roomBeside(
    session,
    countParameters(args.where) + countParameters(args.cursor) + countParameters(args.orderBy),
  )

  const lists = await lookUp(
    session,
    {
      shape,
      // The query for the links lists the keys beside the ids found, and Prisma splits only the longer list.
      room: via ? Math.ceil(room / 2) : room,
      oneSpelling: !relation.isList || via !== undefined,
      showsKeys: showsKeys(session, relation),
      async ask(keys, shield) {
        const where = whereOf(session, relation, keys, args.where, shield)
        if (!via) {
          const rows = await session.query(target, 'findMany', { ...args, where })
          return { rows, keys: rows.map((row) => shape.ofRow(row)) }
        }
        const links = { [via]: { where: filterOf(shape, keys), select: flags(shape.names, true) } }
        const selection = args.select
          ? { select: { ...args.select, ...links } }
          : { include: { ...args.include, ...links } }
        return unlink(shape, via, await session.query(target, 'findMany', { ...args, ...selection, where }))
      },
    },
    keys,
  )
  return hidden.length === 0 ? lists : lists.map((rows) => (isFailure(rows) ? rows : hide(rows, hidden)))
}

/** Gives each linked parent a copy of the row without the links. */
function unlink(shape: KeyShape, via: string, rows: Fields[]): Found {
  const found: Found = { rows: [], keys: [] }
  for (const row of rows) {
    // An extension may have dropped the links, which leaves a row that shows no key.
    for (const link of (row[via] as Fields[] | undefined) ?? [{}]) {
      found.rows.push(copyFields(row, [via], copyValue))
      found.keys.push(shape.ofRow(link))
    }
  }
  return found
}
