interface PrismaError {
  name?: unknown
  code?: unknown
  message?: unknown
  meta?: { driverAdapterError?: { cause?: { originalCode?: string } } }
}

const VALUE_CODES = new Set<unknown>(['P2007', 'P2020', 'P2023'])
/** SQLSTATE class 22, "data exception", and MySQL's errors for a string that the column's charset cannot hold. */
const DRIVER_VALUE_CODES = /^(22\w{3}|1267|1270|1271|3988)$/
const CODE_IN_MESSAGE = /\bcode: "?(\w+)/i

/** Whether the database refused some value in the query, as opposed to failing by itself. */
export function isValueError(error: unknown): boolean {
  const { code, meta, message } = (error ?? {}) as PrismaError
  // Prisma 6's engine gives the database's code only inside the message.
  const driverCode =
    meta?.driverAdapterError?.cause?.originalCode ?? CODE_IN_MESSAGE.exec(String(message))?.[1]
  return VALUE_CODES.has(code) || DRIVER_VALUE_CODES.test(String(driverCode))
}

export function isTooManyParameters(error: unknown): boolean {
  const { code, message } = (error ?? {}) as PrismaError
  // Prisma 6 can miscount, and then it is the driver that refuses.
  return code === 'P2029' || /too many (bind variables|placeholders|SQL variables)/.test(String(message))
}

/** Whether a query failed in the database or on the way to it, and was not refused ahead of it or for finding no row. */
export function isDatabaseError(error: unknown): boolean {
  const { name, code } = (error ?? {}) as PrismaError
  return /^PrismaClient(Known|Unknown|Init)/.test(String(name)) && code !== 'P2025'
}
