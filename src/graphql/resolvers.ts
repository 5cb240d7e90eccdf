import type { FieldNode, GraphQLResolveInfo } from 'graphql'
import { aBoolean, aString, checkArgument, checkOptions, isFunction, type Rules } from '../check-arguments.js'
import { countLoad } from '../loading/aggregates.js'
import { type CallOptions, type Config, LOAD_RULES, PAGE_RULES } from '../loading/config.js'
import { connectionLoad, type PageRequest } from '../loading/connection.js'
import { rowsLoad } from '../loading/load.js'
import { readArguments } from '../queries/arguments.js'
import { type FieldSpec, isBare } from './field-spec.js'
import { neededColumns } from './lookahead/needed-columns.js'
import { type FieldResolver, resolverOf } from './resolve-field.js'
import { hasFragmentArguments, selectedUnder } from './selection-set.js'

type Options = CallOptions & Pick<Config, 'prune' | 'defaultPageSize' | 'maxPageSize'>

export function resolveAssoc(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveAssoc', name, given, { ...LOAD_RULES, prune: aBoolean })
  const spec: FieldSpec = {
    ...commonOf(config, name, options),
    givesRows: true,
    loadOf(relation, args, { config, facts }, { info }) {
      const prunes = (options.prune ?? config.prune) && isBare(spec, info)
      const needed = prunes && neededColumns(relation.target, facts.datamodel(config.dmmf), info)
      return rowsLoad(relation, args, needed || undefined)
    },
  }
  return resolverOf(spec)
}

export function resolveCount(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveCount', name, given, LOAD_RULES)
  return resolverOf({ ...commonOf(config, name, options), givesRows: false, loadOf: countLoad })
}

export function resolveConnection(config: () => Config, name: string, given?: Options): FieldResolver {
  const options = readOptions('resolveConnection', name, given, { ...LOAD_RULES, ...PAGE_RULES })
  return resolverOf({
    ...commonOf(config, name, options),
    givesRows: false,
    loadOf: (relation, args, { config, facts }, call) =>
      connectionLoad(facts, relation, args, {
        paging: call.args ?? {},
        defaultPageSize: options.defaultPageSize ?? config.defaultPageSize,
        maxPageSize: options.maxPageSize ?? config.maxPageSize,
        wants: wantsOf(call.info),
      }),
  })
}

function readOptions(owner: string, name: string, options: Options | undefined, rules: Rules): Options {
  checkArgument(`The relation name given to ${owner}`, name, aString)
  checkOptions(owner, options, rules)
  return { ...options }
}

function commonOf(
  config: () => Config,
  name: string,
  options: Options,
): Omit<FieldSpec, 'givesRows' | 'loadOf'> {
  const { preloadOpts } = options
  if (isFunction(preloadOpts)) {
    return {
      name,
      options,
      config,
      argumentsFor: ({ args, context, info }) => readArguments(preloadOpts(args, context, info)),
    }
  }
  const fixed = readArguments(preloadOpts)
  return { name, options, config, argumentsFor: () => fixed }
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
