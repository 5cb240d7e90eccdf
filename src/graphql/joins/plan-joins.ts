// Which of the fields beneath a query are read in that query's statement.
import type { ClientFacts } from '../../client/client-facts.js'
import { getDelegate } from '../../client/identify.js'
import { resolveScope } from '../../loading/config.js'
import type { QueryArguments } from '../../queries/arguments.js'
import { prune, returns, withColumns } from '../../queries/columns.js'
import { breakTies } from '../../queries/ordering.js'
import { type Model, namesOf } from '../../relations/datamodel.js'
import { FieldBatch } from '../field-batch.js'
import type { FieldRows, FieldSpec } from '../field-spec.js'
import { type Child, listChildren } from '../lookahead/children.js'
import { createRowCheck, isJoinableColumn } from './columns.js'
import { type Join, JoinedValues } from './join.js'
import { canInclude, isUntouched } from './joinable.js'

/** Beneath more rows than this, batches are faster than joins. */
export const FEW_ROWS = 200
/** The most rows that the pages of one field may come to in a join. */
export const MAX_PAGE_ROWS = 1000
const MAX_JOINS = 16

/** One statement that is being planned. */
export interface JoinedStatement {
  /** The field whose query it is. */
  readonly outer: FieldBatch
  readonly facts: ClientFacts
  /** The model of the client that the statement goes through. No other client or transaction has the same one. */
  readonly delegate: unknown
  joinCount: number
}

/** The rows that fields are joined to. */
export interface JoinParents {
  readonly model: Model
  /** The most that there can be. */
  readonly count: number
  /** Whether a wrapper stands between the statement and the executor, so that no page is loaded ahead. */
  readonly hasWrappers: boolean
}

/** A field's own option comes first. A root field's turns joins on for all fields beneath it. */
export function wantsJoin(spec: FieldSpec, outer: FieldSpec): boolean {
  if (outer.isRoot && outer.options.join === false) return false
  return spec.options.join ?? (outer.isRoot ? outer.options.join : undefined) ?? spec.config().join ?? false
}

/** The most rows that a field gives for so many keys. With `join: true`, they count as few whatever the `take`. */
export function countRows({ options }: FieldSpec, { rowsPerKey }: FieldRows, keys: number): number {
  const most = keys * rowsPerKey
  return options.join && most > FEW_ROWS ? keys : most
}

export function planJoins(statement: JoinedStatement, parents: JoinParents, children: Child[]): Join[] {
  const joins: Join[] = []
  for (const child of children) {
    const { spec } = child
    // An `include` has each relation once, so a second alias of the relation is batched.
    const isTaken = joins.some(({ field }) => field.relation.name === spec.name)
    const isRelation = spec.givesRows && parents.model.relationFields.has(spec.name)
    if (isTaken || !isRelation || statement.joinCount === MAX_JOINS) continue
    try {
      const join = wantsJoin(spec, statement.outer.spec) ? planJoin(statement, parents, child) : undefined
      if (join) joins.push(join)
    } catch {
      // The field's own resolver meets the same error, and reports it.
    }
  }
  return joins
}

function planJoin(statement: JoinedStatement, parents: JoinParents, child: Child): Join | undefined {
  const { outer, facts } = statement
  const { spec, args, info } = child
  const scope = resolveScope(spec.config(), spec.options)
  if (scope !== outer.caller.scope) return undefined
  const joined = new JoinedValues()
  const call = { args, context: outer.call.context, info, isForeseen: true }
  const field = new FieldBatch(joined.batch, spec, call, scope, { __typename: parents.model.name })
  const { relation, load, caller } = field
  const { rows } = load
  if (!rows || relation.model !== parents.model) return undefined

  const hasWrappers = parents.hasWrappers || child.isWrapped
  const count = countRows(spec, rows, parents.count)
  if (load.isPaged && hasWrappers) return undefined
  if (count > MAX_PAGE_ROWS) return undefined

  const { target } = relation
  const isSameClient = getDelegate(caller.object, outer.relation.target.name) === statement.delegate
  if (!isSameClient || !isUntouched(caller, target, facts)) return undefined
  const asked = spec.options.one ? { take: 1, ...rows.args } : rows.args
  if (!canInclude(facts, relation, asked)) return undefined

  const keyNames = relation.via ? [] : namesOf(relation.to)
  const shown = withColumns(facts, target, breakTies(target, asked), keyNames)
  const own = rows.columns ? prune(facts, target, shown.args, [...rows.columns, ...keyNames]) : shown.args
  const columns = [...target.columns.values()].filter(({ name }) => returns(facts, target, own, name))
  if (!columns.every((column) => isJoinableColumn(facts, column))) return undefined

  statement.joinCount++
  const children = listChildren(info)
  const joins = count <= FEW_ROWS ? planJoins(statement, { model: target, count, hasWrappers }, children) : []
  const isSure = createRowCheck(facts, columns)
  return {
    child,
    field,
    joined,
    children,
    joins,
    include: withJoins(own, joins),
    hidden: shown.hidden,
    isSure,
  }
}

/** The arguments with an `include`, or more in their `select`, for each join. */
export function withJoins(args: QueryArguments, joins: Join[]): QueryArguments {
  if (joins.length === 0) return args
  const relations = Object.fromEntries(joins.map(({ field, include }) => [field.relation.name, include]))
  return args.select ? { ...args, select: { ...args.select, ...relations } } : { include: relations, ...args }
}
