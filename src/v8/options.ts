// The options of `createAssoc` and of each call, and the client that they lead to.
import {
  aFunction,
  anything,
  aSize,
  checkOptions,
  isFunction,
  isRecord,
  isThenable,
  type Rule,
  type Rules,
  show,
} from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { describeCaller, type LoadRequest } from './batches.js'
import type { OrmClient } from './collections.js'
import { type ContractModel, readContract } from './contract.js'

/** What `createAssoc` was given, and the models of its client. */
export interface Setup {
  readonly client: OrmClient
  readonly scope: (() => unknown) | undefined
  readonly maxBatchSize: number | undefined
  readonly models: ContractModel[]
}

export interface GivenOptions {
  readonly client?: unknown
  readonly scope?: unknown
  readonly maxBatchSize?: number
  readonly model?: string
  readonly preloadOpts?: (...args: unknown[]) => unknown
  readonly callback?: (...args: unknown[]) => unknown
}

function isOrmClient(value: unknown): value is OrmClient {
  return isRecord(value) && isRecord(value.orm)
}

export const aRefinement: Rule = ['a function, such as (posts) => posts.limit(3)', isFunction]

export const CALLER_RULES: Rules = {
  client: ["a Prisma 8 client or a transaction's", (value) => isOrmClient(value) || isFunction(value)],
  scope: anything,
  maxBatchSize: aSize,
}
export const LOADER_RULES: Rules = { ...CALLER_RULES, preloadOpts: aRefinement }
export const RESOLVER_RULES: Rules = { ...LOADER_RULES, callback: aFunction }

const SETUP_RULES: Rules = {
  client: anything,
  scope: ['a function, such as () => storage.getStore()', isFunction],
  maxBatchSize: aSize,
}

export function readSetup(config: unknown): Setup {
  if (isRecord(config) && ('orm' in config || '$extends' in config)) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      'createAssoc was given the client itself. Write createAssoc({ client: db }).',
    )
  }
  checkOptions('createAssoc', config, SETUP_RULES)
  const { client, scope, maxBatchSize } = (config ?? {}) as Partial<Setup> & { client?: unknown }
  return { client: client!, scope, maxBatchSize, models: readContract(findContract(client)) }
}

function findContract(client: unknown): unknown {
  if (client === undefined)
    throw new AssocError('NO_CLIENT', 'There is no Prisma client. Write createAssoc({ client: db }).')
  if (isRecord(client) && '$queryRaw' in client) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      "This client is of Prisma 7 or earlier. Import createAssoc from 'prisma-assoc', not 'prisma-assoc/v8'.",
    )
  }
  if (!isOrmClient(client)) {
    throw new AssocError(
      'INVALID_ARGUMENT',
      `The option "client" of createAssoc must be a Prisma 8 client, such as postgres({ contract }), not ${show(client)}.`,
    )
  }
  const contract: unknown = Reflect.get(client, 'contract')
  if (contract !== undefined) return contract
  throw new AssocError(
    'NO_METADATA',
    "Cannot read the relations: client.contract is missing. A transaction's client has none, so give createAssoc " +
      'the client itself, and pass { client: tx } to each load.',
  )
}

/** Checks a call's options, and copies them, so that a later change to the object changes no load. */
export function readOptions(callName: string, options: unknown, rules: Rules): GivenOptions {
  const step = isRecord(options) && Object.keys(options).find((name) => QUERY_STEPS.test(name))
  if (step && 'preloadOpts' in rules) {
    throw new AssocError(
      'UNKNOWN_OPTION',
      `${callName} has no option "${step}". Refine the rows in preloadOpts, such as (posts) => posts.limit(3).`,
    )
  }
  checkOptions(callName, options, rules)
  return { ...(options as GivenOptions) }
}

const QUERY_STEPS = /^(where|orderBy|select|include|omit|take|skip|limit|offset|cursor|distinct)$/

/** Who is loading, and through what. Only a resolver has a `request`, whose context a client function is called with. */
export function readLoader(
  setup: Setup,
  options: GivenOptions,
  request?: { context: unknown },
): Pick<LoadRequest, 'client' | 'caller' | 'maxBatchSize'> {
  return {
    client: chooseClient(options.client ?? setup.client, request),
    caller: describeCaller(setup.scope, options.scope),
    maxBatchSize: options.maxBatchSize ?? setup.maxBatchSize,
  }
}

function chooseClient(given: unknown, request: { context: unknown } | undefined): OrmClient {
  if (!isFunction(given)) return given as OrmClient
  if (!request && given.length > 0) {
    throw new AssocError(
      'NO_CLIENT',
      'Only a resolver can call a client function with its context. Pass the client itself, such as ' +
        '{ client: context.tx }, or a function that declares no parameter.',
    )
  }
  // Falling back on the default client here could show one tenant every tenant's rows.
  const client = given(request?.context)
  if (isOrmClient(client)) return client
  throw new AssocError(
    'NO_CLIENT',
    `The client function returned ${isThenable(client) ? 'a promise' : show(client)}. ` +
      'It must return a Prisma 8 client, synchronously.',
  )
}
