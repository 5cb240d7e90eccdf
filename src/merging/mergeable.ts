import { referenceOf } from '../batching/values/identity.js'
import { isPlainObject } from '../batching/values/value-kinds.js'
import type { PlainCall } from '../client/beneath-all.js'
import type { Scalar } from '../keys/column-values.js'
import type { Fields } from '../keys/key-shape.js'
import { areArguments, isPaged, normalise, type QueryArguments } from '../queries/arguments.js'
import type { Aggregates } from '../queries/groups.js'
import { termsOf } from '../queries/ordering.js'
import { isUnchanged, signatureOf } from '../queries/snapshot.js'
import { hasEmptyOr } from '../queries/where.js'
import type { Model } from '../relations/datamodel.js'
import { uniqueKeysOf } from '../relations/lookup.js'
import { conditionsOf } from './conditions.js'
import { canSummarisePage } from './page-summary.js'

/** A read, as what it has in common with others and the values that it may differ in. */
export interface Mergeable {
  readonly call: PlainCall
  readonly model: Model
  readonly operation: 'findMany' | 'count' | 'aggregate'
  readonly args: QueryArguments
  readonly aggregates: Aggregates | undefined
  readonly values: Map<string, Scalar>
  /** Equal for reads that may share a query. */
  readonly shape: string
}

const LIST = ['where', 'orderBy', 'take', 'skip', 'cursor']
const SELECTION = ['select', 'include', 'omit', 'relationLoadStrategy']
const AGGREGATES = ['_count', '_sum', '_avg', '_min', '_max']
const TAKES: Record<string, string[]> = {
  findMany: [...LIST, 'distinct', ...SELECTION],
  findFirst: [...LIST, 'distinct', ...SELECTION],
  findUnique: ['where', ...SELECTION],
  count: [...LIST, 'select'],
  aggregate: [...LIST, ...AGGREGATES],
}

/** Nothing for a call that must go to Prisma by itself, as one must that Prisma may refuse. */
export function mergeableOf(call: PlainCall): Mergeable | undefined {
  const { facts } = call.engine
  const action = call.action.replace('OrThrow', '')
  const given = call.args ?? {}
  const fits = Object.keys(given).every((name) => TAKES[action]?.includes(name) && given[name] !== null)
  if (
    !fits ||
    call.isRerouted ||
    !isPlainObject(given.where) ||
    !areArguments(given) ||
    hasEmptyOr(given.where)
  )
    return undefined

  const model = facts.datamodel(undefined).model(call.model!)
  const { values, rest, namesUniqueKey } = conditionsOf(
    model,
    facts.provider,
    given.where,
    action === 'findUnique',
  )
  if (values.size === 0 || (action === 'findUnique' && !namesUniqueKey)) return undefined
  const args = normalise({ ...given, where: rest })
  const wanted =
    action === 'count' || action === 'aggregate'
      ? summaryOf(call, model, args)
      : rowsOf(model, action, args, values)
  if (!wanted) return undefined

  const signature = signatureOfRead([wanted.args, wanted.aggregates ?? null])
  const mayLackValue = Object.values(given).includes(undefined) || signature.includes('undefined')
  if (mayLackValue && facts.hasPreview('strictUndefinedChecks')) return undefined
  // A result extension adds what it needs to a selection, so that is its client's own.
  const client = args.select || args.include || facts.computedFieldsOf(model.name) ? referenceOf(facts) : ''
  const shape = `${model.name} ${action === 'count'} ${wanted.operation} ${client} ${[...values.keys()].sort().join()} ${Object.keys(args.select ?? {}).join()} ${signature}`
  return { call, model, values, shape, ...wanted }
}

let last: { readonly read: unknown[]; readonly signature: string } | undefined

/** Reads of one shape mostly come in a row, and comparing two is quicker than writing one out. */
function signatureOfRead(read: unknown[]): string {
  if (!last || !isUnchanged(read, last.read)) last = { read, signature: signatureOf(read) }
  return last.signature
}

type Wanted = Pick<Mergeable, 'operation' | 'args' | 'aggregates'>

function rowsOf(
  model: Model,
  action: string,
  args: QueryArguments,
  values: Map<string, Scalar>,
): Wanted | undefined {
  if (action === 'findFirst' && Math.abs(args.take ?? 1) !== 1) return undefined
  const isUnique = uniqueKeysOf(model).some((key) => key.every((name) => values.has(name)))
  const needsTake = action === 'findFirst' && (!isUnique || isPaged(args))
  return { operation: 'findMany', args: needsTake ? { take: 1, ...args } : args, aggregates: undefined }
}

function summaryOf({ action, engine }: PlainCall, model: Model, all: QueryArguments): Wanted | undefined {
  const { where, orderBy, take, skip, cursor, select, ...named } = all
  if (!termsOf(model, orderBy)) return undefined
  if (action === 'count' && !select && !cursor)
    return { operation: 'count', args: normalise({ where, take, skip }), aggregates: undefined }
  const aggregates = (action === 'count' ? { _count: select ?? true } : named) as Fields
  const isPlain = ([name, fields]: [string, unknown]): boolean =>
    fields === true
      ? name === '_count'
      : isPlainObject(fields) &&
        Object.keys(fields).length > 0 &&
        Object.values(fields).every((flag) => flag === true)
  const entries = Object.entries(aggregates)
  if (entries.length === 0 || !entries.every(isPlain)) return undefined
  if (isPaged(all) && !canSummarisePage(engine, model, all)) return undefined
  const args = isPaged(all) ? normalise({ where, orderBy, take, skip, cursor }) : { where }
  return { operation: 'aggregate', args, aggregates: aggregates as Aggregates }
}
