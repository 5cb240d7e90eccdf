export { autobatch } from './batching/autobatch.js'
export type { AutobatchOptions, Batcher, WorkerHandle } from './batching/autobatch-types.js'
export type { BatchOptions } from './batching/batch-types.js'
export {
  aggregateAssoc,
  assocSchema,
  configure,
  countAssoc,
  createAssoc,
  existsAssoc,
  loadAssoc,
  loadBy,
  loadManyBy,
  preloadAssoc,
  resolveAssoc,
  resolveConnection,
  resolveCount,
  resolveExists,
  resolveReference,
  resolveRoot,
  resolveRootConnection,
} from './create-assoc.js'
export { AssocError, type AssocErrorCode } from './errors.js'
export { allowRepeats } from './finder/allow-repeats.js'
export { findNPlusOne } from './finder/find-n-plus-one.js'
export { autobatchSchema, type AutobatchSchemaOptions } from './graphql/schema/autobatch-schema.js'
export { batch, resolveBatch } from './graphql/batch.js'
export { autobatchClient } from './merging/autobatch-client.js'
export type { BatchEvent } from './types/batch-event.js'
export type { Assoc, AssocFunction, Register } from './types/assoc.js'
export type { UntypedRelation, UntypedRow } from './types/untyped.js'
export type { AssocConfig, AssocSchemaOptions, AutobatchClientOptions } from './types/options.js'
export type { NPlusOneReport } from './types/report.js'
export type { Connection, Resolver } from './types/resolver.js'
