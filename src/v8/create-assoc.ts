import { copyRecord } from '../batching/values/copy-record.js'
import { setField } from '../batching/values/copy-value.js'
import {
  aFunction,
  aString,
  badArgument,
  checkArgument,
  checkRecord,
  checkString,
  isFunction,
  isRecord,
} from '../check-arguments.js'
import { AssocError } from '../errors.js'
import { findRelationBatch, type LoadRequest } from './batches.js'
import {
  CALLER_RULES,
  LOADER_RULES,
  readLoader,
  readOptions,
  readSetup,
  RESOLVER_RULES,
  type Setup,
} from './options.js'
import { findContractModel, findQualifiedRelation, findRelationOf, type KeyedRelation } from './relations.js'
import { createRelationResolver } from './resolver.js'
import type { Prisma8Assoc, Prisma8Client, Prisma8Config } from './types.js'

/**
 * Gives the loaders and resolvers for a Prisma 8 client, typed from its contract. Experimental.
 *
 * @example
 * const { loadAssoc } = createAssoc({ client: db })
 * const users = await Promise.all(posts.map((post) => loadAssoc(post, 'Post.user'))) // one query
 */
export function createAssoc<Db extends Prisma8Client>(config: Prisma8Config<Db>): Prisma8Assoc<Db> {
  const setup = readSetup(config)
  const resolve = (callName: string, isCount: boolean) => (name: unknown, options?: unknown) =>
    createRelationResolver(
      setup,
      findNamedRelation(setup, callName, name),
      isCount,
      readOptions(callName, options, RESOLVER_RULES),
    )
  const assoc: Record<keyof Prisma8Assoc<Db>, unknown> = {
    resolveAssoc: resolve('resolveAssoc', false),
    resolveCount: resolve('resolveCount', true),
    loadAssoc: (record: unknown, name: unknown, ...tail: unknown[]) =>
      withCallback('loadAssoc', tail, (options) => loadOne(setup, 'loadAssoc', record, name, options)),
    countAssoc: async (record: unknown, name: unknown, options?: unknown) =>
      loadOne(setup, 'countAssoc', record, name, options),
    preloadAssoc: (records: unknown, spec: unknown, ...tail: unknown[]) =>
      withCallback('preloadAssoc', tail, (options) => preload(setup, records, spec, options)),
  }
  return assoc as Prisma8Assoc<Db>
}

function findNamedRelation({ models }: Setup, callName: string, name: unknown): KeyedRelation {
  checkString(`The relation name given to ${callName}`, name)
  return findQualifiedRelation(models, name)
}

/** Tells `(callback, options?)` from `(options?)`. */
async function withCallback(
  callName: string,
  [first, second]: unknown[],
  load: (options: unknown) => Promise<unknown>,
): Promise<unknown> {
  if (!isFunction(first) && second === undefined) return load(first)
  if (first !== undefined) checkArgument(`The callback of ${callName}`, first, aFunction)
  const value = await load(second)
  return isFunction(first) ? first(value) : value
}

function loadOne(
  setup: Setup,
  callName: 'loadAssoc' | 'countAssoc',
  record: unknown,
  name: unknown,
  given: unknown,
): Promise<unknown> {
  const options = readOptions(callName, given, LOADER_RULES)
  checkRecord(`The first argument of ${callName}`, record, ' For a list of records, use preloadAssoc.')
  return findRelationBatch({
    ...readLoader(setup, options),
    relation: findNamedRelation(setup, callName, name),
    isCount: callName === 'countAssoc',
    preloadOpts: options.preloadOpts,
  }).load(record)
}

async function preload(setup: Setup, input: unknown, spec: unknown, given: unknown): Promise<unknown> {
  const options = readOptions('preloadAssoc', given, { ...CALLER_RULES, model: aString })
  if (options.model === undefined) {
    throw new AssocError(
      'AMBIGUOUS_MODEL',
      "Prisma 8's rows do not show their model. Tell preloadAssoc which it is, such as { model: 'User' }.",
    )
  }
  const model = findContractModel(setup.models, options.model)
  const loader = readLoader(setup, options)
  const requests = readPreloadSpec(spec).map(([name, preloadOpts]) => ({
    ...loader,
    relation: findRelationOf(model, name),
    isCount: false,
    preloadOpts,
  }))

  const records: unknown[] = Array.isArray(input) ? input : [input]
  const copies = records.map((record) => {
    if (record === null || record === undefined) return record
    checkRecord('Each record given to preloadAssoc', record)
    // A bad key fails the call before any query.
    for (const { relation } of requests) relation.to.fromParent(record, relation.from, relation.label)
    return copyRecord(record, [])
  })
  const parents = copies.filter(isRecord)
  const batches = requests.map(findRelationBatch)
  const loaded = await Promise.all(
    batches.map((batch) => Promise.all(parents.map((parent) => batch.load(parent)))),
  )
  for (const [n, { relation }] of requests.entries())
    parents.forEach((parent, position) => setField(parent, relation.name, loaded[n]![position]))
  return Array.isArray(input) ? copies : copies[0]
}

/** The name of each relation to load, with its `preloadOpts`. */
function readPreloadSpec(spec: unknown): [string, LoadRequest['preloadOpts']][] {
  const names: unknown = typeof spec === 'string' ? [spec] : spec
  if (Array.isArray(names) && names.every((name) => typeof name === 'string'))
    return names.map((name) => [name, undefined])
  if (!isRecord(spec))
    throw badArgument('The second argument of preloadAssoc', spec, 'a name, a list of names or an object')
  return Object.entries(spec)
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) => {
      if (value === true) return [name, undefined]
      if (isFunction(value)) return [name, value]
      throw badArgument(
        `"${name}" in preloadAssoc`,
        value,
        'true, or a function such as (rows) => rows.limit(3)',
      )
    })
}
