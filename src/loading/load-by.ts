import { aBoolean, checkArgument, checkString, isAwaitedRecord, type Rules } from '../check-arguments.js'
import { readArguments } from '../queries/arguments.js'
import { findLookup, spreadKey } from '../relations/lookup.js'
import { type Config, LOOKUP_RULES } from './config.js'
import { readCaller } from './load-assoc.js'
import { loadAll } from './find-batch.js'
import { firstRowLoad, rowsLoad } from './loads/rows.js'

const MANY_RULES: Rules = { ...LOOKUP_RULES, one: aBoolean }

export function loadBy(config: Config, model: unknown, key: unknown, options?: unknown): Promise<unknown> {
  return lookUp('loadBy', config, model, key, options)
}

export function loadManyBy(
  config: Config,
  model: unknown,
  key: unknown,
  options?: unknown,
): Promise<unknown> {
  return lookUp('loadManyBy', config, model, key, options)
}

async function lookUp(
  callName: 'loadBy' | 'loadManyBy',
  config: Config,
  model: unknown,
  key: unknown,
  options?: unknown,
): Promise<unknown> {
  const isList = callName === 'loadManyBy'
  checkString(`The model name given to ${callName}`, model)
  checkArgument(`The key given to ${callName}`, key, ['an object such as { id: 1 }', isAwaitedRecord])
  const caller = readCaller(callName, config, options, isList ? MANY_RULES : LOOKUP_RULES)
  const target = caller.facts.datamodel(config.dmmf).model(model)
  const columns = spreadKey(target, key as object)
  const lookup = findLookup(target, Object.keys(columns), isList)
  const buildLoad = caller.options.one ? firstRowLoad : rowsLoad
  const [value] = await loadAll(caller, buildLoad(lookup, readArguments(caller.options.preloadOpts)), [
    columns,
  ])
  return value
}
