export { AssocError, type AssocErrorCode } from '../errors.js'
export { createAssoc } from './create-assoc.js'
export type { Prisma8Assoc, Prisma8Config } from './types.js'
