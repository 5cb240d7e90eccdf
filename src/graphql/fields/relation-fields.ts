import { aBoolean } from '../../check-arguments.js'
import { type Config, PAGE_RULES, PATH_RULES, ROWS_RULES } from '../../loading/config.js'
import { countLoad } from '../../loading/loads/aggregates.js'
import { existsLoad, firstRowLoad, rowsLoad } from '../../loading/loads/rows.js'
import type { FieldOptions } from '../field-spec.js'
import type { FieldResolver } from '../known-resolvers.js'
import { buildConnectionLoad } from './connection-load.js'
import { makeResolver, type ResolverKind } from './make-resolver.js'
import { buildRowsLoad, countRowsPerKey } from './rows-load.js'

export function resolveAssoc(
  config: () => Config,
  name: string,
  options?: FieldOptions,
  isWired?: boolean,
): FieldResolver {
  const kind: ResolverKind = {
    callName: 'resolveAssoc',
    rules: { ...ROWS_RULES, prune: aBoolean, join: aBoolean },
    givesRows: true,
    buildLoad(relation, args, caller, call) {
      const createLoad = this.options.one ? firstRowLoad : rowsLoad
      const field = { spec: this, relation, args, caller, call }
      return buildRowsLoad(field, countRowsPerKey(field), (args, columns) =>
        createLoad(relation, args, columns),
      )
    },
  }
  return makeResolver(kind, config, name, options, isWired)
}

export function resolveCount(config: () => Config, name: string, options?: FieldOptions): FieldResolver {
  const kind = { callName: 'resolveCount', rules: PATH_RULES, givesRows: false, buildLoad: countLoad }
  return makeResolver(kind, config, name, options)
}

export function resolveExists(config: () => Config, name: string, options?: FieldOptions): FieldResolver {
  const kind = { callName: 'resolveExists', rules: PATH_RULES, givesRows: false, buildLoad: existsLoad }
  return makeResolver(kind, config, name, options)
}

export function resolveConnection(
  config: () => Config,
  name: string,
  options?: FieldOptions,
  isWired?: boolean,
): FieldResolver {
  const kind: ResolverKind = {
    callName: 'resolveConnection',
    rules: { ...PATH_RULES, ...PAGE_RULES },
    givesRows: false,
    isConnection: true,
    buildLoad(relation, args, caller, call) {
      return buildConnectionLoad({ spec: this, relation, args, caller, call })
    },
  }
  return makeResolver(kind, config, name, options, isWired)
}
