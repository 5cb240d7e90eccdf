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
import {
  type CallOptions,
  type Config,
  PAGE_RULES,
  PATH_RULES,
  ROWS_RULES,
  withDefaults,
} from '../loading/config.js'
import type { Load } from '../loading/load.js'
import { countLoad } from '../loading/loads/aggregates.js'
import { connectionLoad, type PageRequest } from '../loading/loads/connection.js'
import { readPath } from '../loading/loads/path.js'
import { existsLoad, firstRowLoad, rowsLoad } from '../loading/loads/rows.js'
import { readArguments } from '../queries/arguments.js'
import type { FieldCall, FieldSpec } from './field-spec.js'
import { type FieldResolver, keepUnderBind, known } from './known-resolvers.js'
import { readServiceCall } from './parents.js'
import { prunedLoad } from './pruning.js'
import { createResolver } from './resolve-field.js'
import { collectFields, hasFragmentArguments } from './selection-set.js'

type Callback = (value: unknown, ...call: Parameters<FieldResolver>) => unknown
type MakerOptions = CallOptions &
  Pick<Config, 'prune' | 'defaultPageSize' | 'maxPageSize'> & { readonly callback?: Callback }

type ResolverKind = (options: MakerOptions) => Pick<FieldSpec, 'givesRows' | 'isConnection' | 'buildLoad'>
type Maker = (config: () => Config, name: string, options?: MakerOptions, isWired?: boolean) => FieldResolver

export const resolveAssoc = createMaker('resolveAssoc', { ...ROWS_RULES, prune: aBoolean }, (options) => ({
  givesRows: true,
  buildLoad(relation, args, { config, facts }, { info }) {
    const createLoad = options.one ? firstRowLoad : rowsLoad
    const buildLoad = (columns?: ReadonlySet<string>): Load => createLoad(relation, args, columns)
    const prunes = (options.prune ?? config.prune) && !options.callback && !args.select
    if (!prunes) return buildLoad()
    return prunedLoad(this, relation.target, facts.datamodel(config.dmmf), info, buildLoad)
  },
}))

export const resolveCount = createMaker('resolveCount', PATH_RULES, () => ({
  givesRows: false,
  buildLoad: countLoad,
}))

export const resolveExists = createMaker('resolveExists', PATH_RULES, () => ({
  givesRows: false,
  buildLoad: existsLoad,
}))

export const resolveConnection = createMaker(
  'resolveConnection',
  { ...PATH_RULES, ...PAGE_RULES },
  (options) => ({
    givesRows: false,
    isConnection: true,
    buildLoad: (relation, args, { config, facts }, call) =>
      connectionLoad(facts, relation, args, {
        paging: call.args ?? {},
        defaultPageSize: options.defaultPageSize ?? config.defaultPageSize,
        maxPageSize: options.maxPageSize ?? config.maxPageSize,
        // A callback may read any part of the connection.
        wants: listWants(options.callback ? undefined : call.info),
      }),
  }),
)

function createMaker(callName: string, rules: Rules, kind: ResolverKind): Maker {
  const make: Maker = (config, name, given, isWired = false) => {
    checkArgument(`The relation name given to ${callName}`, name, aString)
    checkOptions(callName, given, { ...rules, callback: aFunction })
    const options = { ...given }
    const spec: FieldSpec = {
      name,
      options,
      isWired,
      config,
      readCallArguments: perCall(options.preloadOpts, readArguments),
      readPathFilters: perCall(options.through, (through) => readPath(name, through)),
      ...kind(options),
    }
    const resolver = keepUnderBind(withCallback(createResolver(spec), options.callback))
    known.makers.set(resolver, (defaults, model) =>
      make(
        withDefaults(config, defaults, options),
        name,
        { ...options, model: options.model ?? model },
        isWired,
      ),
    )
    return resolver
  }
  return make
}

/** The result counts as a wrapper like any other, so the callback gets whole rows that no other parent shares. */
export function withCallback(resolve: FieldResolver, callback: Callback | undefined): FieldResolver {
  if (!callback) return resolve
  return (...given) => {
    const call = readServiceCall(...given) ?? given
    const value = resolve(...call)
    return value instanceof Promise
      ? value.then((found) => callback(found, ...call))
      : callback(value, ...call)
  }
}

/** An option that may be a function of the call. Any other value is read at once, so that a fault shows at start-up. */
export function perCall<Value>(option: unknown, read: (given: unknown) => Value): (call: FieldCall) => Value {
  if (isFunction(option)) return ({ args, context, info }) => read(option(args, context, info))
  const fixed = read(option)
  return () => fixed
}

function listWants(info: GraphQLResolveInfo | undefined): PageRequest['wants'] {
  if (!info || hasFragmentArguments(info))
    return { totalCount: true, hasPreviousPage: true, hasNextPage: true }
  const nodesNamed = (name: string, parents: readonly FieldNode[]): FieldNode[] =>
    [...collectFields(parents, undefined, info).values()]
      .flatMap(({ nodes }) => nodes)
      .filter((node) => node.name.value === name)
  const pageInfo = nodesNamed('pageInfo', info.fieldNodes)
  return {
    totalCount: nodesNamed('totalCount', info.fieldNodes).length > 0,
    hasPreviousPage: nodesNamed('hasPreviousPage', pageInfo).length > 0,
    hasNextPage: nodesNamed('hasNextPage', pageInfo).length > 0,
  }
}
