/**
 * What `findNPlusOne` gives. It holds no value from any query.
 *
 * @example
 * const report: NPlusOneReport<Post[]> = await findNPlusOne(() => loadFeed(user))
 */
export interface NPlusOneReport<Result = unknown> {
  /** What the job returned. */
  readonly result: Result
  /** How many Prisma queries it sent. */
  readonly queries: number
  /** The most frequent first. */
  readonly repeats: {
    readonly model: string
    readonly operation: string
    /** How often it was sent. Calls that were merged count once. */
    readonly count: number
    /** Its file and line, such as `src/feed.ts:41`. */
    readonly site: string
    /** What to do about it. The wording may change. */
    readonly advice: string
  }[]
}
