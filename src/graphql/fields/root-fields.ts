// A root field is loaded as a relation with an empty key, from one parent that every call shares.
import { aBoolean, anything, type Rules } from '../../check-arguments.js'
import { aClient, type Config, PAGE_RULES } from '../../loading/config.js'
import type { Load } from '../../loading/load.js'
import { countPageRows } from '../../loading/loads/connection.js'
import { createRootFetch, pruneIfPlain, rootLoad } from '../../loading/loads/root.js'
import type { QueryArguments } from '../../queries/arguments.js'
import type { FieldOptions } from '../field-spec.js'
import type { FieldResolver } from '../known-resolvers.js'
import { buildConnectionLoad, readPageRequest } from './connection-load.js'
import { makeResolver, type ResolverKind } from './make-resolver.js'
import { buildRowsLoad, countRowsPerKey, type FieldQuery } from './rows-load.js'

const ROOT_RULES: Rules = { client: aClient, preloadOpts: anything, prune: aBoolean, join: aBoolean }

export function resolveRoot(config: () => Config, model: string, options?: FieldOptions): FieldResolver {
  const kind: ResolverKind = {
    callName: 'resolveRoot',
    rules: { ...ROOT_RULES, one: aBoolean },
    givesRows: true,
    isRoot: true,
    buildLoad(relation, args, caller, call) {
      const field = { spec: this, relation, args, caller, call }
      const isOne = this.options.one === true
      return buildRowsLoad(
        field,
        countRowsPerKey(field),
        (args, columns) => rootLoad(relation, args, isOne, columns),
        (args, columns) => createRootFetch(relation, args, isOne, columns),
      )
    },
  }
  return makeResolver(kind, config, model, options)
}

export function resolveRootConnection(
  config: () => Config,
  model: string,
  options?: FieldOptions,
): FieldResolver {
  const kind: ResolverKind = {
    callName: 'resolveRootConnection',
    rules: { ...ROOT_RULES, ...PAGE_RULES, scope: anything },
    givesRows: false,
    isConnection: true,
    isRoot: true,
    buildLoad(relation, args, caller, call) {
      const field = { spec: this, relation, args, caller, call }
      const whole = buildConnectionLoad(field)
      const createLoad = (given: QueryArguments, columns?: ReadonlySet<string>): Load =>
        given === args && !columns ? whole : buildPageLoad({ ...field, args: given }, whole, columns)
      return buildRowsLoad(field, countPageRows(readPageRequest(field)), createLoad)
    },
  }
  return makeResolver(kind, config, model, options)
}

/** The connection `whole` with other arguments, or with only some columns. */
function buildPageLoad(field: FieldQuery, whole: Load, columns: ReadonlySet<string> | undefined): Load {
  const { relation, args } = field
  return {
    ...whole,
    signature: `${[...(columns ?? [])].sort().join()} pruned ${whole.signature}`,
    fetch(sender, keys) {
      const pruned = pruneIfPlain(sender, relation, args, columns)
      return buildConnectionLoad({ ...field, args: pruned }).fetch(sender, keys)
    },
  }
}
