import {
  aFunction,
  aString,
  checkArgument,
  checkOptions,
  isRecord,
  isThenable,
  type Rules,
} from '../check-arguments.js'
import { keyShapeOf } from '../keys/key-shape.js'
import { type QueryArguments, readArguments } from '../queries/arguments.js'
import type { Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import { aggregateLoad, countLoad } from './aggregates.js'
import { type CallOptions, clientFor, type Config, LOAD_RULES, mayReuse, scopeFor } from './config.js'
import { heldBy } from './held.js'
import { type Caller, type Load, loadAll, rowsLoad } from './load.js'

export const aRecord: Rules[string] = [
  'a record, already awaited',
  (value) => isRecord(value) && !isThenable(value),
]

export async function loadAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  third?: unknown,
  fourth?: unknown,
): Promise<unknown> {
  const { callback, options } = readTail('loadAssoc', third, fourth)
  const caller = callerOf('loadAssoc', config, options)
  const relation = relationOf('loadAssoc', caller, record, name)
  const { preloadOpts } = caller.options
  let value: unknown = mayReuse(config, caller.options)
    ? heldBy(record as object, relation, keyShapeOf(relation.to, caller.facts.provider))
    : undefined
  if (value === undefined)
    [value] = await loadAll(caller, rowsLoad(relation, readArguments(preloadOpts)), [record as object])
  return callback ? callback(value) : value
}

export function countAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  options?: unknown,
): Promise<unknown> {
  return loadSummary('countAssoc', config, record, name, options, countLoad)
}

export function aggregateAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  aggregates: unknown,
  options?: unknown,
): Promise<unknown> {
  return loadSummary('aggregateAssoc', config, record, name, options, (relation, args) =>
    aggregateLoad(relation, aggregates, args),
  )
}

async function loadSummary(
  owner: string,
  config: Config,
  record: unknown,
  name: unknown,
  options: unknown,
  loadOf: (relation: Relation, args: QueryArguments) => Load,
): Promise<unknown> {
  const caller = callerOf(owner, config, options)
  const load = loadOf(relationOf(owner, caller, record, name), readArguments(caller.options.preloadOpts))
  return (await loadAll(caller, load, [record as object]))[0]
}

/** Tells `(callback?, options?)` from `(options)`. */
export function readTail(
  owner: string,
  third: unknown,
  fourth: unknown,
): { callback?: (value: unknown) => unknown; options: unknown } {
  if (typeof third !== 'function' && fourth === undefined) return { options: third }
  if (third !== undefined) checkArgument(`The callback of ${owner}`, third, aFunction)
  return { callback: third as (value: unknown) => unknown, options: fourth }
}

export function callerOf(owner: string, config: Config, given: unknown): Caller {
  checkOptions(owner, given, LOAD_RULES)
  const options: CallOptions = { ...(given as CallOptions) }
  return { config, options, ...clientFor(config, options), scope: scopeFor(config, options) }
}

function relationOf(
  owner: string,
  { config, options, facts }: Caller,
  record: unknown,
  name: unknown,
): Relation {
  checkArgument(`The first argument of ${owner}`, record, aRecord)
  checkArgument(`The relation name given to ${owner}`, name, aString)
  return findRelation(facts.datamodel(config.dmmf), record as object, name as string, options.model)
}
