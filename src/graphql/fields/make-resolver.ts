import {
  aFunction,
  aString,
  checkArgument,
  checkOptions,
  isFunction,
  type Rules,
} from '../../check-arguments.js'
import { type Config, withDefaults } from '../../loading/config.js'
import { readPath } from '../../loading/loads/path.js'
import { readArguments } from '../../queries/arguments.js'
import { watchClient } from '../../request-client.js'
import type { FieldCall, FieldOptions, FieldSpec } from '../field-spec.js'
import { type FieldResolver, keepUnderBind, known } from '../known-resolvers.js'
import { readServiceCall } from '../parents.js'
import { createResolver } from '../resolve-field.js'

/** What tells one of the public functions, such as `resolveCount`, from the others. */
export interface ResolverKind extends Pick<FieldSpec, 'givesRows' | 'isConnection' | 'isRoot' | 'buildLoad'> {
  readonly callName: string
  readonly rules: Rules
}

export function makeResolver(
  kind: ResolverKind,
  config: () => Config,
  name: string,
  given?: FieldOptions,
  isWired = false,
): FieldResolver {
  const { callName, rules, ...traits } = kind
  checkArgument(`The ${kind.isRoot ? 'model' : 'relation'} name given to ${callName}`, name, aString)
  checkOptions(callName, given, { ...rules, callback: aFunction })
  const options = { ...given }
  const spec: FieldSpec = {
    name,
    options,
    isWired,
    config,
    readCallArguments: perCall(options.preloadOpts, readArguments),
    readPathFilters: perCall(options.through, (through) => readPath(name, through)),
    ...traits,
  }
  const resolver = keepUnderBind(withCallback(createResolver(spec), config, options))
  known.makers.set(resolver, (defaults, model) => {
    const own = kind.isRoot ? options : { ...options, model: options.model ?? model }
    return makeResolver(kind, withDefaults(config, defaults, options), name, own, isWired)
  })
  return resolver
}

/** The result counts as a wrapper like any other, so the callback gets whole rows that no other parent shares. */
export function withCallback(
  resolve: FieldResolver,
  config: () => Config,
  { callback, client }: FieldOptions,
): FieldResolver {
  if (!callback) return resolve
  const watch = watchClient(config, client)
  const finish = (value: unknown, call: Parameters<FieldResolver>): unknown =>
    watch ? watch(call[2], call[3], () => callback(value, ...call)) : callback(value, ...call)
  return (...given) => {
    const call = readServiceCall(...given) ?? given
    const value = resolve(...call)
    return value instanceof Promise ? value.then((found) => finish(found, call)) : finish(value, call)
  }
}

/** An option that may be a function of the call. Any other value is read at once, so that a fault shows at start-up. */
export function perCall<Value>(option: unknown, read: (given: unknown) => Value): (call: FieldCall) => Value {
  if (isFunction(option)) return ({ args, context, info }) => read(option(args, context, info))
  const fixed = read(option)
  return () => fixed
}
