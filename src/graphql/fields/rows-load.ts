import type { Caller } from '../../loading/find-batch.js'
import type { Load } from '../../loading/load.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { Relation } from '../../relations/datamodel.js'
import type { FieldCall, FieldLoad, FieldSpec } from '../field-spec.js'
import { chooseColumns, withPruning } from './pruning.js'

/** One call of a field, with the relation and the Prisma arguments that the call comes to. */
export interface FieldQuery {
  readonly spec: FieldSpec
  readonly relation: Relation
  readonly args: QueryArguments
  readonly caller: Caller
  readonly call: FieldCall
}

/** The load of a field that gives rows, pruned where that is safe, and described so that it can be joined. */
export function buildRowsLoad(
  field: FieldQuery,
  rowsPerKey: number,
  createLoad: (args: QueryArguments, columns?: ReadonlySet<string>) => Load,
): FieldLoad {
  const columns = chooseColumns(field.spec, field.relation.target, field.args, field.caller, field.call.info)
  const withArguments = (args: QueryArguments): Load =>
    columns ? withPruning(createLoad(args, columns), field.spec, columns, field.call.info) : createLoad(args)
  return { ...withArguments(field.args), rows: { args: field.args, columns, rowsPerKey, withArguments } }
}

export function countRowsPerKey({ spec, relation, args }: FieldQuery): number {
  if (!relation.isList) return 1
  return Math.abs(args.take ?? (spec.options.one ? 1 : Infinity))
}
