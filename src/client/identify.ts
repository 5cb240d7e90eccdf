import { identifyReference } from '../batching/values/identity.js'
import type { Delegate } from './access.js'
import { type ClientFacts, delegateName } from './client-facts.js'

/** A client as the user gave it, with its facts at that moment. A proxy may stand for another client later. */
export interface Client {
  readonly object: object
  readonly facts: ClientFacts
}

/** Identifies the real client behind a proxy. Loads share a query only if `source` and `variant` are both equal. */
export interface ClientIdentity {
  readonly source: unknown
  readonly variant: string
  /** Empty outside a transaction. */
  readonly transaction: string
}

const TRANSACTION_ID = Symbol.for('prisma.client.transaction.id')
const TRANSACTION_SCOPE = Symbol.for('prisma.client.transaction.scope_context')

export function getDelegate(client: object, model: string): Delegate | undefined {
  return (client as Record<string, Delegate | undefined>)[delegateName(model)]
}

/** `hasScope` says that the user's `scope` option keeps callers apart already. */
export function identify({ object, facts }: Client, model: string, hasScope: boolean): ClientIdentity {
  const slots = object as Record<symbol, unknown>
  const id = slots[TRANSACTION_ID] ?? (slots[TRANSACTION_SCOPE] as { txId?: unknown } | undefined)?.txId
  const transaction = typeof id === 'string' ? id : ''
  const variant = `${identifyReference(facts)} ${transaction}`
  const delegate = getDelegate(object, model)
  // A real client has one delegate per model, which no other client or transaction shares.
  if (delegate === getDelegate(object, model)) return { source: delegate ?? object, variant, transaction }

  // A wrapper makes a new delegate at each read. ZenStack's delegates have the wrapper as `$parent`, even via a proxy.
  const parent = delegate?.$parent as object | undefined
  if (parent && parent === delegate?.$parent && getDelegate(parent, model) !== getDelegate(parent, model))
    return { source: parent, variant, transaction }
  // A proxy that does not have the model as a property may hand out another user's wrapper at each read.
  return { source: hasScope || delegateName(model) in object ? object : delegate, variant, transaction }
}
