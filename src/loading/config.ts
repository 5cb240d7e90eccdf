import { describeScope, describeScopeOption } from '../batching/values/identity.js'
import {
  aBoolean,
  aFunction,
  anObject,
  anything,
  aSize,
  aString,
  checkOptions,
  dropUndefined,
  isFunction,
  isRecord,
  isThenable,
  type Rules,
  show,
} from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { readFacts } from '../client/client-facts.js'
import type { Client } from '../client/identify.js'
import type { BatchEvent } from '../types/batch-event.js'
import type { Dmmf } from '../types/dmmf.js'

export interface Config {
  readonly client?: unknown
  readonly scope?: () => unknown
  readonly dmmf?: Dmmf
  readonly maxBatchSize?: number
  readonly prune?: boolean
  readonly join?: boolean
  readonly force?: boolean
  readonly refetch?: boolean
  readonly onBatch?: (event: BatchEvent) => unknown
  readonly defaultPageSize?: number
  readonly maxPageSize?: number
}

/** The options that loaders and resolvers have in common. */
export interface CallOptions {
  readonly client?: unknown
  readonly preloadOpts?: unknown
  readonly model?: string
  readonly force?: boolean
  readonly refetch?: boolean
  readonly through?: unknown
  readonly one?: boolean
  readonly scope?: unknown
  readonly maxBatchSize?: number
}

export const aClient: Rules[string] = [
  'a Prisma client',
  (value) => typeof value === 'function' || (isRecord(value) && !isPromise(value)),
]

/** A client's proxy may throw on any read outside a request. Such a value does not count as a promise. */
function isPromise(value: object): boolean {
  try {
    return isThenable(value)
  } catch {
    return false
  }
}

/** Tells a function that returns a client from a client's proxy around a function, whose `length` is no number. */
function isClientFunction(value: unknown): value is (context?: unknown) => unknown {
  return typeof value === 'function' && typeof value.length === 'number'
}

export const PAGE_RULES: Rules = { defaultPageSize: aSize, maxPageSize: aSize }
export const LOOKUP_RULES: Rules = {
  client: aClient,
  preloadOpts: anything,
  scope: anything,
  maxBatchSize: aSize,
}
export const LOAD_RULES: Rules = { ...LOOKUP_RULES, model: aString, force: aBoolean, refetch: aBoolean }
export const PATH_RULES: Rules = { ...LOAD_RULES, through: anything }
export const ROWS_RULES: Rules = { ...PATH_RULES, one: aBoolean }

const CONFIG_RULES: Rules = {
  client: aClient,
  scope: ['a function, such as () => storage.getStore()', isFunction],
  dmmf: anObject,
  maxBatchSize: aSize,
  prune: aBoolean,
  join: aBoolean,
  force: aBoolean,
  refetch: aBoolean,
  onBatch: aFunction,
  defaultPageSize: aSize,
  maxPageSize: aSize,
}

export function readConfig(callName: string, config: unknown): Config {
  if (isRecord(config) && '$extends' in config) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      `${callName} was given the client itself. Write ${callName}({ client: prisma }).`,
    )
  }
  checkOptions(callName, config, CONFIG_RULES)
  return { ...(config as Config) }
}

/** Applies `change` to a configuration. The result stays the same object for as long as `config()` does. */
export function mergedConfig(config: () => Config, change: (base: Config) => Config): () => Config {
  let last: { readonly base: Config; readonly merged: Config } | undefined
  return () => {
    const base = config()
    if (last?.base !== base) last = { base, merged: change(base) }
    return last.merged
  }
}

/** The options of `assocSchema`. They apply where a resolver's own options and configuration set no value. */
export interface Defaults {
  readonly config: Config
  /** Called when a resolver's configured client is used in place of the client in `config`. */
  readonly onOtherClient: () => void
}

export function withDefaults(
  config: () => Config,
  defaults: Defaults,
  { client }: CallOptions,
): () => Config {
  const merged = mergedConfig(config, (base) => {
    const given = defaults.config.client
    if (given !== undefined && client === undefined && (base.client ?? given) !== given)
      defaults.onOtherClient()
    return { ...defaults.config, ...dropUndefined(base) }
  })
  merged()
  return merged
}

/** Finds the client of one load. Only a resolver has a `request`, whose context is passed to a client function. */
export function resolveClient(config: Config, options: CallOptions, request?: { context: unknown }): Client {
  const given = options.client ?? config.client
  if (given === undefined) {
    throw new AssocError(
      'NO_CLIENT',
      'There is no Prisma client. Call configure({ client: prisma }) at start-up, or pass { client }.',
    )
  }
  if (!isClientFunction(given)) return { object: given as object, facts: readFacts(given as object) }
  if (!request && given.length > 0) {
    throw new AssocError(
      'NO_CLIENT',
      'Only a resolver can call a client function with its context. Pass the client itself, such as ' +
        '{ client: context.prisma }, or a function that declares no parameter.',
    )
  }
  // Falling back on the default client here could show one tenant every tenant's rows.
  const client = request ? given(request.context) : given()
  if ((isRecord(client) || (isFunction(client) && !isClientFunction(client))) && !isThenable(client))
    return { object: client, facts: readFacts(client) }
  throw new AssocError(
    'NO_CLIENT',
    `The client function returned ${show(client)}. It must return a Prisma client, synchronously.`,
  )
}

/** A call's scope narrows the configured one, and never replaces it. */
export function resolveScope(config: Config, { scope }: CallOptions): string {
  if (scope === undefined && !config.scope) return ''
  return `${describeScope(config.scope?.())}/${describeScopeOption(scope)}`
}

/** Whether a relation that the record already holds may be returned without a query. */
export function mayReuse(config: Config, { force = config.force, preloadOpts }: CallOptions): boolean {
  return !force && preloadOpts === undefined
}
