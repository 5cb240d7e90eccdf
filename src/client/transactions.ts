// Prisma tells a call which interactive transaction it is in, but not that transaction's isolation level.
import type { Internals, Transaction, TransactionOptions } from './internals.js'

const serializable = new WeakSet<Transaction>()

/** The interactive transaction that a client belongs to. Returns `undefined` for any other client. */
export function findTransaction(client: Internals): Transaction | undefined {
  let found: Transaction | undefined
  const call = client._createPrismaPromise((transaction) => {
    found = transaction
    return Promise.resolve()
  })
  // The first `then` starts a lazy call at once.
  call.then()
  return found
}

/** Records whether `tx`, which `opener` began, is Serializable. A nested transaction has the outer one's level. */
export function markIfSerializable(opener: Internals, tx: Internals, options?: TransactionOptions): void {
  const outer = findTransaction(opener)
  const level = options?.isolationLevel ?? opener._engineConfig?.transactionOptions?.isolationLevel
  const transaction = findTransaction(tx)
  const isSet = outer ? serializable.has(outer) : level === 'Serializable'
  if (transaction && isSet) serializable.add(transaction)
}

export function isSerializable(transaction: Transaction | undefined): boolean {
  return transaction !== undefined && serializable.has(transaction)
}
