/**
 * What `onBatch` and the diagnostics channel `prisma-assoc:batch` hear after each batch.
 *
 * @example
 * configure({ client: prisma, onBatch: (event: BatchEvent) => console.log(event.relation, event.keys) })
 */
export interface BatchEvent {
  /** The parent model of the batch's first load. */
  readonly model: string
  /** The relation that the batch's first load named. */
  readonly relation: string
  /** How many distinct keys it had. */
  readonly keys: number
  /** How many rows its queries returned. */
  readonly rows: number
  /** How many Prisma queries it made. */
  readonly queries: number
  /** How its rows were found: `batch` is one query for all keys, and the others are the routes of a page. */
  readonly route:
    'batch' | 'sql' | 'scan' | 'links' | 'count' | 'merge' | 'all-rows' | 'cursor-owner' | 'per-parent'
  /** Present if some keys needed a query of their own. The wording may change. */
  readonly reason?: string
  readonly durationMs: number
  /** Present if the batch, or any key in it, failed. */
  readonly error?: unknown
}
