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
/** The SQLSTATE classes of connections, transactions, resources, locks and cancelling, and the like in MySQL and SQLite. */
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

/** Whether a query that was sent met a timeout, a lock or a lost connection, for which none of its values is to blame. */
export function isOutage(error: unknown): boolean {
  const { name, code, message } = (error ?? {}) as PrismaError
  if (DRIVER_OUTAGE_CODES.test(readDriverCode(error)) || OUTAGE_CODES.test(String(code))) return true
  // An error of the socket or the pool passes through Prisma as it is, but so does an error in reading one row.
  if (name === 'PrismaClientInitializationError' || SOCKET_CODES.test(String(code))) return true
  return name === 'Error' && POOL_MESSAGES.test(String(message))
}

/** Whether Prisma could not put a raw statement's value in the form that the column's stored type calls for. */
export function isUnreadableValue(error: unknown): boolean {
  return !isRawQueryError(error) && /Cannot serialize value|\bJSON\b/.test(String(error))
}

/** Whether it is an `OrThrow` call's error for finding no row. */
export function isNotFound(error: unknown): boolean {
  return (error as PrismaError | undefined)?.code === 'P2025'
}

/** Whether it is worded for raw SQL, and so not as a model's call would get it. */
export function isRawQueryError(error: unknown): boolean {
  return (error as PrismaError | undefined)?.code === 'P2010'
}

export function isTooManyParameters(error: unknown): boolean {
  const { code, message } = (error ?? {}) as PrismaError
  // Prisma 6 can miscount, and then it is the driver that refuses.
  return code === 'P2029' || /too many (bind variables|placeholders|SQL variables)/.test(String(message))
}

/** Whether a query failed in the database or on the way to it, and was not refused ahead of it or for finding no row. */
export function isDatabaseError(error: unknown): boolean {
  const { name } = (error ?? {}) as PrismaError
  return /^PrismaClient(Known|Unknown|Init)/.test(String(name)) && !isNotFound(error)
}
