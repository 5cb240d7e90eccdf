import type { GraphQLResolveInfo } from 'graphql'
import { aFunction, aString, checkArgument, checkOptions, checkRecord } from '../../check-arguments.js'
import { type Config, LOOKUP_RULES, resolveClient, resolveScope, withDefaults } from '../../loading/config.js'
import { loadAll } from '../../loading/find-batch.js'
import { rowsLoad } from '../../loading/loads/rows.js'
import { readArguments } from '../../queries/arguments.js'
import { withFilter } from '../../queries/where.js'
import { findLookup } from '../../relations/lookup.js'
import { findCallExecution, isInfo } from '../execution.js'
import type { FieldOptions } from '../field-spec.js'
import { perCall, withCallback } from '../fields/make-resolver.js'
import { type FieldResolver, keepUnderBind, known } from '../known-resolvers.js'
import { readReferenceKey } from './reference-key.js'

export function resolveReference(
  config: () => Config,
  name: string,
  given?: FieldOptions,
): (...call: unknown[]) => unknown {
  checkArgument('The model name given to resolveReference', name, aString)
  checkOptions('resolveReference', given, { ...LOOKUP_RULES, callback: aFunction })
  const options = { ...given }
  const readCallArguments = perCall(options.preloadOpts, readArguments)

  const load: FieldResolver = async (reference, args, context, given) => {
    checkRecord(`The reference to ${name}`, reference)
    const call = { args, context, info: isInfo(given) ? given : undefined }
    const current = config()
    const caller = {
      config: current,
      options,
      scope: resolveScope(current, options),
      ...resolveClient(current, options, call),
    }
    const model = caller.facts.datamodel(current.dmmf).model(name)
    const { key, filters } = readReferenceKey(reference, model, caller.facts.provider, call.info)
    const own = readCallArguments(call)
    const query = filters.length > 0 ? { ...own, where: withFilter(own.where, ...filters) } : own
    const lookup = rowsLoad(findLookup(model, Object.keys(key), false), query)
    const { queue } = findCallExecution(call.info, context)
    return (await loadAll(caller, lookup, [key], queue))[0]
  }
  const resolve = withCallback(load, config, options)

  // Apollo passes (reference, context, info), and Mercurius the four arguments of any resolver.
  const resolver = (reference: unknown, ...rest: unknown[]): unknown => {
    const [context, info] = isInfo(rest[2]) ? rest.slice(1) : rest
    return resolve(reference, {}, context, info as GraphQLResolveInfo)
  }
  known.makers.set(resolver, (defaults) =>
    resolveReference(withDefaults(config, defaults, options), name, options),
  )
  return keepUnderBind(resolver) as typeof resolver
}
