import {
  aFunction,
  checkRecord,
  aString,
  checkArgument,
  checkOptions,
  type Rules,
  show,
} from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { findKeyShape } from '../keys/key-shape.js'
import { type QueryArguments, readArguments } from '../queries/arguments.js'
import type { Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import {
  type CallOptions,
  resolveClient,
  type Config,
  LOAD_RULES,
  mayReuse,
  PATH_RULES,
  ROWS_RULES,
  resolveScope,
} from './config.js'
import { firstHeld, heldBy } from './held.js'
import type { Caller, Load } from './load.js'
import { aggregateLoad, countLoad } from './loads/aggregates.js'
import { firstStepOf, loadAlong, readPath } from './loads/path.js'
import { existsLoad, firstRowLoad, rowsLoad } from './loads/rows.js'
import { loadForRecords } from './refetch.js'
import { withoutSite } from './watch.js'

export async function loadAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  third?: unknown,
  fourth?: unknown,
): Promise<unknown> {
  const { callback, options } = readTail('loadAssoc', third, fourth)
  const caller = readCaller('loadAssoc', config, options, ROWS_RULES)
  const { one, through } = caller.options
  const relation = resolveRelation('loadAssoc', caller, record, name)
  let value: unknown
  if (name === relation.name && through === undefined && mayReuse(config, caller.options)) {
    const held = heldBy(record as object, relation, findKeyShape(relation.to, caller.facts.provider))
    value = one ? firstHeld(held) : held
  }
  if (value === undefined)
    [value] = await loadForRecords(
      caller,
      createLoad(caller, relation, name as string, one ? firstRowLoad : rowsLoad),
      [record as object],
    )
  return callback ? callback(value) : value
}

type LoadOf = (relation: Relation, args: QueryArguments) => Load

export async function summarise(
  callName: 'countAssoc' | 'existsAssoc' | 'aggregateAssoc',
  config: Config,
  record: unknown,
  name: unknown,
  options: unknown,
  aggregates?: unknown,
): Promise<unknown> {
  const caller = readCaller(
    callName,
    config,
    options,
    callName === 'aggregateAssoc' ? LOAD_RULES : PATH_RULES,
  )
  const aggregateAssoc: LoadOf = (relation, args) => {
    if (name === relation.name) return aggregateLoad(relation, aggregates, args)
    throw new AssocError(
      'UNSUPPORTED',
      `aggregateAssoc takes one relation, not the path ${show(name)}. Use countAssoc, or load the rows with loadAssoc.`,
    )
  }
  const loadOf = { countAssoc: countLoad, existsAssoc: existsLoad, aggregateAssoc }[callName]
  const load = createLoad(caller, resolveRelation(callName, caller, record, name), name as string, loadOf)
  return (await loadForRecords(caller, load, [record as object]))[0]
}

function createLoad({ config, options, facts }: Caller, first: Relation, name: string, loadOf: LoadOf): Load {
  const args = readArguments(options.preloadOpts)
  return loadAlong(facts.datamodel(config.dmmf), first, name, readPath(name, options.through), (last) =>
    loadOf(last, args),
  )
}

/** Tells `(callback?, options?)` from `(options)`. */
export function readTail(
  callName: string,
  third: unknown,
  fourth: unknown,
): { callback?: (value: unknown) => unknown; options: unknown } {
  if (typeof third !== 'function' && fourth === undefined) return { options: third }
  if (third !== undefined) checkArgument(`The callback of ${callName}`, third, aFunction)
  const callback = third as ((value: unknown) => unknown) | undefined
  return { callback: callback && ((value) => withoutSite(() => callback(value))), options: fourth }
}

export function readCaller(callName: string, config: Config, given: unknown, rules: Rules): Caller {
  checkOptions(callName, given, rules)
  const options: CallOptions = { ...(given as CallOptions) }
  return { config, options, ...resolveClient(config, options), scope: resolveScope(config, options) }
}

function resolveRelation(
  callName: string,
  { config, options, facts }: Caller,
  record: unknown,
  name: unknown,
): Relation {
  checkRecord(`The first argument of ${callName}`, record, ' For a list of records, use preloadAssoc.')
  checkArgument(`The relation name given to ${callName}`, name, aString)
  return findRelation(
    facts.datamodel(config.dmmf),
    record as object,
    firstStepOf(name as string),
    options.model,
  )
}
