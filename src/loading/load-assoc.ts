import {
  aFunction,
  checkArgument,
  checkOptions,
  checkRecord,
  checkString,
  type Rules,
  show,
} from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { findKeyShape } from '../keys/key-shape.js'
import { type QueryArguments, readArguments } from '../queries/arguments.js'
import type { Relation } from '../relations/datamodel.js'
import { findRelation } from '../relations/find-relation.js'
import { checkConfiguredClient } from '../request-client.js'
import {
  type CallOptions,
  type Config,
  LOAD_RULES,
  mayReuse,
  PATH_RULES,
  resolveClient,
  resolveScope,
  ROWS_RULES,
} from './config.js'
import { firstHeld, readHeld } from './held.js'
import type { Caller } from './find-batch.js'
import type { Load } from './load.js'
import { aggregateLoad, countLoad } from './loads/aggregates.js'
import { loadAlong, readFirstStep, readPath } from './loads/path.js'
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
  const subject = readSubject('loadAssoc', caller, record, name)
  let value = findHeld(caller, subject)
  if (value === undefined) {
    const load = createLoad(caller, subject, caller.options.one ? firstRowLoad : rowsLoad)
    const values = await loadForRecords(caller, load, [subject.record])
    value = values[0]
  }
  return callback ? callback(value) : value
}

/** What a loader was asked for: a record, the name of a relation or a path, and the first relation in that name. */
interface Subject {
  readonly record: object
  readonly name: string
  readonly relation: Relation
}

function findHeld({ config, options, facts }: Caller, { record, name, relation }: Subject): unknown {
  if (name !== relation.name || options.through !== undefined || !mayReuse(config, options)) return undefined
  const held = readHeld(record, relation, findKeyShape(relation.to, facts.provider))
  return options.one ? firstHeld(held) : held
}

type BuildLoad = (relation: Relation, args: QueryArguments) => Load

export function countAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  options?: unknown,
): Promise<unknown> {
  return summarise('countAssoc', config, record, name, options)
}

export function existsAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  options?: unknown,
): Promise<unknown> {
  return summarise('existsAssoc', config, record, name, options)
}

export function aggregateAssoc(
  config: Config,
  record: unknown,
  name: unknown,
  aggregates: unknown,
  options?: unknown,
): Promise<unknown> {
  return summarise('aggregateAssoc', config, record, name, options, aggregates)
}

async function summarise(
  callName: 'countAssoc' | 'existsAssoc' | 'aggregateAssoc',
  config: Config,
  record: unknown,
  name: unknown,
  options: unknown,
  aggregates?: unknown,
): Promise<unknown> {
  const rules = callName === 'aggregateAssoc' ? LOAD_RULES : PATH_RULES
  const caller = readCaller(callName, config, options, rules)
  const aggregateAssoc: BuildLoad = (relation, args) => {
    if (name === relation.name) return aggregateLoad(relation, aggregates, args)
    throw new AssocError(
      'UNSUPPORTED',
      `aggregateAssoc takes one relation, not the path ${show(name)}. Use countAssoc, or load the rows with loadAssoc.`,
    )
  }
  const buildLoad = { countAssoc: countLoad, existsAssoc: existsLoad, aggregateAssoc }[callName]
  const subject = readSubject(callName, caller, record, name)
  const [value] = await loadForRecords(caller, createLoad(caller, subject, buildLoad), [subject.record])
  return value
}

function createLoad(
  { config, options, facts }: Caller,
  { name, relation }: Subject,
  buildLoad: BuildLoad,
): Load {
  const args = readArguments(options.preloadOpts)
  const filters = readPath(name, options.through)
  return loadAlong(facts.datamodel(config.dmmf), relation, name, filters, (last) => buildLoad(last, args))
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
  const client = resolveClient(config, options)
  if (options.client === undefined) checkConfiguredClient(callName, client.object)
  return { config, options, ...client, scope: resolveScope(config, options) }
}

function readSubject(
  callName: string,
  { config, options, facts }: Caller,
  record: unknown,
  name: unknown,
): Subject {
  checkRecord(`The first argument of ${callName}`, record, ' For a list of records, use preloadAssoc.')
  checkString(`The relation name given to ${callName}`, name)
  const relation = findRelation(facts.datamodel(config.dmmf), record, readFirstStep(name), options.model)
  return { record, name, relation }
}
