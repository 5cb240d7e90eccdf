// The only code that reads a query's plan. A plan that cannot be read gives `undefined`, and each parent then gets a
// query of its own. That query meets any error of Prisma's again, and reports it.
import { describeValue } from '../batching/values/identity.js'
import type { Collection, OrmClient } from './collections.js'
import type { ContractModel } from './contract.js'

/** How a query chooses among the rows that match its filter. */
export interface Paging {
  /** `Infinity` if there is no limit. */
  readonly limit: number
  readonly offset: number
  readonly isDistinct: boolean
  /** The field of each term of the order, or `undefined` for a term that is no plain field. */
  readonly order: (string | undefined)[]
}

export interface QueryPlan extends Paging {
  /** The fields that `select` named, or `undefined` for all of them. */
  readonly selected: string[] | undefined
  readonly parameters: number
  /** Whether a filter is raw SQL with an `OR` in no brackets. Prisma adds none, so a key would bind to one side only. */
  readonly hasBareOr: boolean
}

interface SelectNode {
  readonly kind: string
  readonly from: { readonly kind: string; readonly query?: SelectNode }
  readonly where?: ExpressionNode
  readonly projection: readonly { readonly alias: string; readonly expr: ExpressionNode }[]
  readonly selectAllIntent?: unknown
  readonly orderBy?: readonly { readonly expr: ExpressionNode }[]
  readonly distinct?: unknown
  readonly distinctOn?: unknown
  readonly limit?: unknown
  readonly offset?: unknown
}

interface ExpressionNode {
  readonly kind: string
  readonly table?: string
  readonly column?: string
  /** The operands of an `AND`. */
  readonly exprs?: readonly ExpressionNode[]
  /** The text and the values of raw SQL. */
  readonly parts?: readonly unknown[]
}

/** Text that is equal only for queries with the same SQL and parameters. */
export function describeQuery(client: OrmClient, query: Collection): string | undefined {
  try {
    const { sql, params } = client.toSql(query.prepared.all().plan)
    return typeof sql === 'string' && Array.isArray(params)
      ? sql + describeValue(params, 'preloadOpts')
      : undefined
  } catch {
    return undefined
  }
}

export function readPlan(query: Collection, model: ContractModel): QueryPlan | undefined {
  try {
    const { ast, params } = query.prepared.all().plan as { ast: SelectNode; params: unknown[] }
    const paging = readPaging(ast, model)
    if (!paging) return undefined
    const common = {
      ...paging,
      parameters: params.length,
      hasBareOr: hasBareOr((ast.from.query ?? ast).where),
    }
    if (ast.selectAllIntent) return { ...common, selected: undefined }
    // An included relation is a subquery, and stays when the selection is replaced.
    const columns = ast.projection.filter(({ expr }) => expr.kind !== 'subquery')
    // A column under any other alias is one that Prisma added for itself.
    const selected = columns.map(({ alias, expr }) =>
      alias.endsWith(String(expr.column)) ? findFieldName(model, expr) : undefined,
    )
    if (!selected.every((name) => name !== undefined)) return undefined
    return { ...common, selected }
  } catch {
    return undefined
  }
}

/** The paging of a query once the client's middleware has rewritten it. Preparing it sends no statement. */
export async function readRewrittenPaging(
  client: OrmClient,
  query: Collection,
  model: ContractModel,
): Promise<Paging | undefined> {
  try {
    const { ast } = (await client.prepare({}, () => query.prepared.all().plan)) as { ast: SelectNode }
    return readPaging(ast, model)
  } catch {
    return undefined
  }
}

function readPaging(ast: SelectNode, model: ContractModel): Paging | undefined {
  // A member that a later Prisma has renamed must not pass for one that is not set.
  if (ast.kind !== 'select' || !['limit', 'offset', 'distinctOn', 'orderBy'].every((name) => name in ast))
    return undefined
  const { limit = Infinity, offset = 0 } = ast
  if (typeof limit !== 'number' || typeof offset !== 'number') return undefined
  // `distinct(...)` selects from a subquery that numbers the rows.
  const isDistinct = Boolean(ast.distinct ?? ast.distinctOn) || ast.from.kind !== 'table-source'
  return {
    limit,
    offset,
    isDistinct,
    order: ast.orderBy?.map(({ expr }) => findFieldName(model, expr)) ?? [],
  }
}

function hasBareOr(filter: ExpressionNode | undefined): boolean {
  if (filter?.kind === 'and') return filter.exprs?.some(hasBareOr) ?? false
  const text = filter?.parts?.map((part) => (typeof part === 'string' ? part : '?')).join('') ?? ''
  let depth = 0
  for (const [token] of text.matchAll(/'[^']*'|"[^"]*"|[()]|\bor\b/gi)) {
    if (token === '(') depth++
    if (token === ')') depth--
    if (depth === 0 && token.toLowerCase() === 'or') return true
  }
  return false
}

function findFieldName(model: ContractModel, { kind, table, column }: ExpressionNode): string | undefined {
  if (kind !== 'column-ref') return undefined
  const fields = [model, ...model.variants].flatMap(({ fields }) => [...fields.values()])
  return fields.find((field) => field.table === table && field.column === column)?.name
}

export function isPaged({ limit, offset, isDistinct }: Paging): boolean {
  return limit !== Infinity || offset > 0 || isDistinct
}
