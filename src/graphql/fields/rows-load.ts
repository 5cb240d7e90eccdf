import type { Caller } from '../../loading/find-batch.js'
import type { Load } from '../../loading/load.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { Relation } from '../../relations/datamodel.js'
import type { FieldCall, FieldLoad, FieldSpec } from '../field-spec.js'
import { chooseColumns, guardFetch } from './pruning.js'

/** One call of a field, with the relation and the Prisma arguments that the call comes to. */
export interface FieldQuery {
  readonly spec: FieldSpec
  readonly relation: Relation
  readonly args: QueryArguments
  readonly caller: Caller
  readonly call: FieldCall
}

type ForRows<Result> = (args: QueryArguments, columns?: ReadonlySet<string>) => Result

/**
 * The load of a field that gives rows, pruned where that is safe, and described so that it can be joined. A joined
 * query needs only the load's `fetch`, which `createFetch` may make more cheaply than `createLoad` makes the load.
 */
export function buildRowsLoad(
  { spec, relation, args, caller, call }: FieldQuery,
  rowsPerKey: number,
  createLoad: ForRows<Load>,
  createFetch: ForRows<Load['fetch']> = (given, columns) => createLoad(given, columns).fetch,
): FieldLoad {
  const columns = chooseColumns(spec, relation.target, args, caller, call.info)
  const guard = (fetch: Load['fetch']): Load['fetch'] =>
    columns ? guardFetch(fetch, spec, relation.target, columns) : fetch
  const fetchWith = (given: QueryArguments): Load['fetch'] => guard(createFetch(given, columns))
  const load = createLoad(args, columns)
  return Object.assign(load, { fetch: guard(load.fetch), rows: { args, columns, rowsPerKey, fetchWith } })
}

export function countRowsPerKey({ spec, relation, args }: FieldQuery): number {
  if (!relation.isList) return 1
  return Math.abs(args.take ?? (spec.options.one ? 1 : Infinity))
}
