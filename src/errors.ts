import { types } from 'node:util'
import { sharedState } from './shared-state.js'

/**
 * The stable codes of {@link AssocError}.
 *
 * @example
 * const retryable: AssocErrorCode[] = ['TIMEOUT']
 */
export type AssocErrorCode =
  | 'AMBIGUOUS_MODEL'
  | 'BAD_BATCH_RESULT'
  | 'BATCHER_BUSY'
  | 'BATCHER_STOPPED'
  | 'INVALID_ARGUMENT'
  | 'INVALID_CURSOR'
  | 'INVALID_KEY'
  | 'INVALID_PAGE_SIZE'
  | 'LIMIT_EXCEEDED'
  | 'MISSING_KEY'
  | 'N_PLUS_ONE'
  | 'NOT_A_RELATION'
  | 'NO_CLIENT'
  | 'NO_METADATA'
  | 'TIMEOUT'
  | 'UNKNOWN_MODEL'
  | 'UNKNOWN_OPTION'
  | 'UNKNOWN_RELATION'
  | 'UNSUPPORTED'

const brand = Symbol.for('prisma-assoc.error')

/**
 * An error raised by prisma-assoc itself. Prisma's errors pass through unchanged.
 *
 * @example
 * if (error instanceof AssocError && error.code === 'INVALID_CURSOR') return badRequest(error.message)
 */
export class AssocError extends Error {
  override readonly name = 'AssocError'
  readonly code: AssocErrorCode

  constructor(code: AssocErrorCode, message: string) {
    super(message)
    this.code = code
  }
}

// The ESM and CommonJS builds each define the class, and `instanceof` must hold across them.
Object.defineProperty(AssocError.prototype, brand, { value: true })
Object.defineProperty(AssocError, Symbol.hasInstance, {
  value(this: unknown, value: unknown): boolean {
    if (this !== AssocError) return Function.prototype[Symbol.hasInstance].call(this, value)
    return typeof value === 'object' && value !== null && brand in value
  },
})

/** Makes an error of another class an AssocError too. */
export function brandAsAssocError(error: Error, code: AssocErrorCode): AssocError {
  Object.defineProperty(error, brand, { value: true })
  // In graphql 15 a GraphQLError's name is read-only, and an assignment would throw.
  Reflect.set(error, 'name', 'AssocError')
  return Object.assign(error, { code }) as AssocError
}

/** Reports a fault that has no caller to reject. */
export function warn(code: string, message: string, cause?: unknown): void {
  const isError = cause instanceof Error || types.isNativeError(cause)
  const text = isError ? `${message} ${cause.message}` : message
  try {
    process.emitWarning(Object.assign(new Error(text, { cause }), { name: 'AssocWarning', code }))
  } catch {
    // Node refuses an `Error` from a sandbox, such as Jest's. Given text, Node makes its own, without the `cause`.
    process.emitWarning(text, { type: 'AssocWarning', code })
  }
}

const warned = sharedState('warned', () => new Set<string>())

export function warnOnce(code: string, message: string): void {
  if (!warned.has(code)) warn(code, message)
  warned.add(code)
}
