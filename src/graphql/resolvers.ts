import type { FieldNode, GraphQLResolveInfo } from 'graphql'
import {
  aBoolean,
  aFunction,
  aString,
  checkArgument,
  checkOptions,
  isFunction,
  type Rules,
} from '../check-arguments.js'
import { type CallOptions, type Config, PAGE_RULES, PATH_RULES, ROWS_RULES } from '../loading/config.js'
import { countLoad } from '../loading/loads/aggregates.js'
import { connectionLoad, type PageRequest } from '../loading/loads/connection.js'
import { readPath } from '../loading/loads/path.js'
import { existsLoad, firstRowLoad, rowsLoad } from '../loading/loads/rows.js'
import { readArguments } from '../queries/arguments.js'
import { type FieldCall, type FieldSpec, isBare } from './field-spec.js'
import { neededColumns } from './lookahead/needed-columns.js'
import { type FieldResolver, resolverOf } from './resolve-field.js'
import { hasFragmentArguments, selectedUnder } from './selection-set.js'

type Callback = (value: unknown, ...call: Parameters<FieldResolver>) => unknown
type Options = CallOptions &
  Pick<Config, 'prune' | 'defaultPageSize' | 'maxPageSize'> & { readonly callback?: Callback }

export function resolveAssoc(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveAssoc', name, given, { ...ROWS_RULES, prune: aBoolean })
  const spec: FieldSpec = {
    ...commonOf(config, name, options),
    givesRows: true,
    loadOf(relation, args, { config, facts }, { info }) {
      const prunes = (options.prune ?? config.prune) && isBare(spec, info)
      const needed = prunes && neededColumns(relation.target, facts.datamodel(config.dmmf), info)
      return (options.one ? firstRowLoad : rowsLoad)(relation, args, needed || undefined)
    },
  }
  return withCallback(resolverOf(spec), options.callback)
}

export function resolveCount(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveCount', name, given, PATH_RULES)
  const spec = { ...commonOf(config, name, options), givesRows: false, loadOf: countLoad }
  return withCallback(resolverOf(spec), options.callback)
}

export function resolveExists(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveExists', name, given, PATH_RULES)
  const spec = { ...commonOf(config, name, options), givesRows: false, loadOf: existsLoad }
  return withCallback(resolverOf(spec), options.callback)
}

export function resolveConnection(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveConnection', name, given, { ...PATH_RULES, ...PAGE_RULES })
  const spec: FieldSpec = {
    ...commonOf(config, name, options),
    givesRows: false,
    loadOf: (relation, args, { config, facts }, call) =>
      connectionLoad(facts, relation, args, {
        paging: call.args ?? {},
        defaultPageSize: options.defaultPageSize ?? config.defaultPageSize,
        maxPageSize: options.maxPageSize ?? config.maxPageSize,
        // A callback may read any part.
        wants: wantsOf(options.callback ? undefined : call.info),
      }),
  }
  return withCallback(resolverOf(spec), options.callback)
}

/** To all else this is a wrapper like any other, so the value is whole and the callback's own. */
export function withCallback(resolve: FieldResolver, callback: Callback | undefined): FieldResolver {
  if (!callback) return resolve
  return (...call) => {
    const value = resolve(...call)
    return value instanceof Promise
      ? value.then((found) => callback(found, ...call))
      : callback(value, ...call)
  }
}

function readOptions(owner: string, name: string, options: Options | undefined, rules: Rules): Options {
  checkArgument(`The relation name given to ${owner}`, name, aString)
  checkOptions(owner, options, { ...rules, callback: aFunction })
  return { ...options }
}

/** An option that may be a function of the call. Any other value is read at once, so that a fault shows at start-up. */
export function perCall<Value>(option: unknown, read: (given: unknown) => Value): (call: FieldCall) => Value {
  if (isFunction(option)) return ({ args, context, info }) => read(option(args, context, info))
  const fixed = read(option)
  return () => fixed
}

function commonOf(
  config: () => Config,
  name: string,
  options: Options,
): Omit<FieldSpec, 'givesRows' | 'loadOf'> {
  return {
    name,
    options,
    config,
    argumentsFor: perCall(options.preloadOpts, readArguments),
    filtersFor: perCall(options.through, (through) => readPath(name, through)),
  }
}

function wantsOf(info: GraphQLResolveInfo | undefined): PageRequest['wants'] {
  if (!info || hasFragmentArguments(info))
    return { totalCount: true, hasPreviousPage: true, hasNextPage: true }
  const nodesNamed = (name: string, parents: readonly FieldNode[]): FieldNode[] =>
    [...selectedUnder(parents, undefined, info).values()]
      .flatMap(({ nodes }) => nodes)
      .filter((node) => node.name.value === name)
  const pageInfo = nodesNamed('pageInfo', info.fieldNodes)
  return {
    totalCount: nodesNamed('totalCount', info.fieldNodes).length > 0,
    hasPreviousPage: nodesNamed('hasPreviousPage', pageInfo).length > 0,
    hasNextPage: nodesNamed('hasNextPage', pageInfo).length > 0,
  }
}
