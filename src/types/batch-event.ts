/**
 * What `onBatch` and the diagnostics channel `prisma-assoc:batch` receive after each batch.
 *
 * @example
 * configure({ client: prisma, onBatch: (event: BatchEvent) => console.log(event.relation, event.keys) })
 */
export interface BatchEvent {
  /** The parent model of the batch's first load. */
  readonly model: string
  /** The relation that the batch's first load named. */
  readonly relation: string
  /** How many distinct keys the batch had. */
  readonly keys: number
  /** How many rows the batch's queries returned. */
  readonly rows: number
  /** How many Prisma queries the batch made. */
  readonly queries: number
  /** How the rows were found. `batch` is one query for all keys. The other routes load a page of rows per parent. */
  readonly route:
    'batch' | 'sql' | 'scan' | 'links' | 'count' | 'merge' | 'all-rows' | 'cursor-owner' | 'per-parent'
  /** Why some keys needed a query of their own, if any did. The wording may change. */
  readonly reason?: string
  readonly durationMs: number
  /** Present if the batch, or any key in it, failed. */
  readonly error?: unknown
}
