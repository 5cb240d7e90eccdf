import type { GraphQLResolveInfo } from 'graphql'
import { aFunction, aRecord, aString, checkArgument, checkOptions, show } from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { fieldOf } from '../keys/key-shape.js'
import { type CallOptions, clientFor, type Config, LOOKUP_RULES, scopeFor } from '../loading/config.js'
import { loadAll } from '../loading/load.js'
import { rowsLoad } from '../loading/loads/rows.js'
import { readArguments } from '../queries/arguments.js'
import type { Model } from '../relations/datamodel.js'
import { listUniqueKeys, lookupOf, uniqueKeysOf } from '../relations/lookup.js'
import { executionOfCall, isInfo } from './execution.js'
import { perCall, withCallback } from './resolvers.js'

type Options = CallOptions & { readonly callback?: Parameters<typeof withCallback>[1] }

export function resolveReference(
  config: () => Config,
  name: string,
  given?: Options,
): (...call: unknown[]) => unknown {
  checkArgument('The model name given to resolveReference', name, aString)
  checkOptions('resolveReference', given, { ...LOOKUP_RULES, callback: aFunction })
  const options = { ...given }
  const argumentsFor = perCall(options.preloadOpts, readArguments)

  const resolve = withCallback(async (reference, args, context, given) => {
    checkArgument(`The reference to ${name}`, reference, aRecord)
    const call = { args, context, info: isInfo(given) ? given : undefined }
    const current = config()
    const caller = {
      config: current,
      options,
      scope: scopeFor(current, options),
      ...clientFor(current, options, call),
    }
    const model = caller.facts.datamodel(current.dmmf).model(name)
    const load = rowsLoad(lookupOf(model, keyIn(reference as object, model), false), argumentsFor(call))
    const { queue } = executionOfCall(call.info, context)
    return (await loadAll(caller, load, [reference as object], queue))[0]
  }, options.callback)

  // Apollo passes (reference, context, info), and Mercurius the four arguments of any resolver.
  return (reference, ...rest) =>
    resolve(
      reference,
      {},
      ...((isInfo(rest[2]) ? rest.slice(1) : [rest[0], rest[1]]) as [unknown, GraphQLResolveInfo]),
    )
}

function keyIn(reference: object, model: Model): readonly string[] {
  const held = uniqueKeysOf(model).filter((names) =>
    names.every((name) => fieldOf(reference, name) !== undefined),
  )
  const key = held.find((names) => names.every((name) => fieldOf(reference, name) !== null)) ?? held[0]
  if (key) return key
  throw new AssocError(
    'MISSING_KEY',
    `The reference ${show(reference)} holds no unique key of ${model.name}, which has ${listUniqueKeys(model)}. ` +
      'Name one in the @key directive, or call loadBy in a resolver of your own.',
  )
}
