// A copy can stand for a client only if the client has no proxy around it, and no patch, that the copy would lack.
import { inspect } from 'node:util'
import { isFunction, isRecord } from '../../check-arguments.js'
import type { Fields } from '../../keys/key-shape.js'
import { findAccess } from '../access.js'
import { delegateName, readFacts } from '../client-facts.js'
import { type Internals, isAsExpected } from '../internals.js'

/** Whether the client is just what `new PrismaClient()` or `$extends` returned, in a Prisma version that we know. */
export function isUnchangedClient(client: object): client is Internals {
  try {
    return isAsExpected(client) && hasKnownInternals(client) && isPrismasProxy(client) && hasOwnModels(client)
  } catch {
    // Only a wrapper throws when inspected, such as a wrapper that needs a current request or forbids `$extends`.
    return false
  }
}

export function isExtended(client: Internals): boolean {
  return client._extensions !== client._originalClient._extensions
}

/** The symbol under which Prisma's proxy gives its target. */
export function findTargetSymbol(client: Internals): symbol | undefined {
  return Object.getOwnPropertySymbols(client).find((symbol) => {
    const target: unknown = Reflect.get(client, symbol)
    return isRecord(target) && target._originalClient === client._originalClient
  })
}

function hasKnownInternals(client: Internals): boolean {
  const original = client._originalClient
  if (!isFunction(client.$extends) || !isAsExpected(original) || !findTargetSymbol(client)) return false
  const { dataloader } = original._requestHandler
  const methods = [
    original._createItxClient,
    original._createPrismaPromise,
    original._transactionWithCallback,
    dataloader.options.singleLoader,
    dataloader.options.batchBy,
  ]
  const [model] = readFacts(client).modelNames()
  if (!methods.every(isFunction) || model === undefined) return false
  // One model's call shows that requests have the shape that we read.
  const delegate = original.$extends({})[delegateName(model)] as Fields
  return findAccess(delegate, model, 'count').facts !== undefined
}

function isPrismasProxy(client: Internals): boolean {
  const original = client._originalClient
  if (!isExtended(client)) return client === original._appliedParent
  // Prisma keeps no reference to an extended client, so the client is compared with a newly extended sample.
  const sample = original.$extends({})
  const showsProxies = describeProxies(sample) !== describeProxies(new Proxy(sample, {}))
  return (
    showsProxies &&
    describeProxies(client) === describeProxies(sample) &&
    Reflect.getOwnPropertyDescriptor(client, '_extensions')?.configurable === false &&
    listAssigned(client).join() === listAssigned(sample).join()
  )
}

function describeProxies(value: object): string {
  return inspect(value, { showProxy: true, depth: 0, customInspect: false })
}

function hasOwnModels(client: Internals): boolean {
  const assigned = listAssigned(client)
  return [...readFacts(client).modelNames()].map(delegateName).every((name) => {
    const delegate = Reflect.get(client, name) as object
    return !assigned.includes(name) && listAssigned(delegate).length === 0
  })
}

/** The keys that were assigned to Prisma's proxy. The proxy lists them first, then a symbol, then Prisma's own keys. */
function listAssigned(proxy: object): PropertyKey[] {
  const keys = Reflect.ownKeys(proxy)
  const end = keys.findIndex((key) => typeof key === 'symbol')
  return end < 0 ? keys : keys.slice(0, end)
}
