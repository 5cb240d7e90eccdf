interface PrismaError {
  name?: unknown
  code?: unknown
  message?: unknown
  meta?: { driverAdapterError?: PrismaError }
  cause?: { originalCode?: string }
}

const VALUE_CODES = new Set<unknown>(['P2007', 'P2020', 'P2023'])
/** SQLSTATE class 22, "data exception", and MySQL's errors for a string that the column's charset cannot hold. */
const DRIVER_VALUE_CODES = /^(22\w{3}|1267|1270|1271|3988)$/
/** Prisma's codes for the connection, the pool, a closed transaction and a deadlock. */
const OUTAGE_CODES = /^(P1\d{3}|P2024|P2028|P2034|P2037)$/
/** SQLSTATE classes for connections, transactions, resources, locks and cancelling, and MySQL's and SQLite's codes. */
const DRIVER_OUTAGE_CODES =
  /^((08|25|40|53|55|57)\w{3}|1040|1205|1213|1317|1927|1969|2006|2013|3024|450\d\d|SQLITE_(BUSY|LOCKED)\w*)$/
/** Node's codes, such as ECONNRESET. */
const SOCKET_CODES = /^E[A-Z]+$|^EAI_/
/** The errors of pg's pool and client have no code. */
const POOL_MESSAGES =
  /^(Connection terminated|timeout exceeded|Query read timeout|Cannot use a pool|Client (has|was))/
const CODE_IN_MESSAGE = /\bcode: [`"]?(\w+)/i

function readDriverCode(error: unknown): string {
  const { meta, cause, message } = (error ?? {}) as PrismaError
  const code = (meta?.driverAdapterError?.cause ?? cause)?.originalCode
  // Prisma 6's engine gives the database's code only inside the message.
  return String(code ?? CODE_IN_MESSAGE.exec(String(message))?.[1])
}

/** Whether the database refused some value in the query, as opposed to failing by itself. */
export function isValueError(error: unknown): boolean {
  const { code } = (error ?? {}) as PrismaError
  return VALUE_CODES.has(code) || DRIVER_VALUE_CODES.test(readDriverCode(error))
}

/** Whether a query failed from a timeout, a lock or a lost connection, and not because of one of its values. */
export function isOutage(error: unknown): boolean {
  const { name, code, message } = (error ?? {}) as PrismaError
  if (DRIVER_OUTAGE_CODES.test(readDriverCode(error)) || OUTAGE_CODES.test(String(code))) return true
  // Prisma passes on socket and pool errors unwrapped. It does the same with an error in reading one row, so only known
  // codes and messages count.
  if (name === 'PrismaClientInitializationError' || SOCKET_CODES.test(String(code))) return true
  return name === 'Error' && POOL_MESSAGES.test(String(message))
}

/** Whether Prisma failed to convert a value in a raw result to its column's stored type. */
export function isUnreadableValue(error: unknown): boolean {
  return !isRawQueryError(error) && /Cannot serialize value|\bJSON\b/.test(String(error))
}

/** Whether an `OrThrow` call found no row. */
export function isNotFound(error: unknown): boolean {
  return (error as PrismaError | undefined)?.code === 'P2025'
}

/** Whether the error is worded for raw SQL, and so differs from the error that a model's call would get. */
export function isRawQueryError(error: unknown): boolean {
  return (error as PrismaError | undefined)?.code === 'P2010'
}

export function isTooManyParameters(error: unknown): boolean {
  const { code, message } = (error ?? {}) as PrismaError
  // Prisma 6 can miscount the parameters, and then the error comes from the driver.
  return code === 'P2029' || /too many (bind variables|placeholders|SQL variables)/.test(String(message))
}

/** Whether a query failed in the database or on the way there. A validation error or "not found" does not count. */
export function isDatabaseError(error: unknown): boolean {
  const { name } = (error ?? {}) as PrismaError
  return /^PrismaClient(Known|Unknown|Init)/.test(String(name)) && !isNotFound(error)
}

/** Runs a query that a load can do without. Returns `undefined` if a wrapper lacks the operation or refuses it. */
export async function unlessRefused<Result>(query: () => PromiseLike<Result>): Promise<Result | undefined> {
  try {
    return await query()
  } catch (error) {
    // A database error may have ended a transaction, and the next query's error would then hide the cause.
    if (isDatabaseError(error)) throw error
    return undefined
  }
}
