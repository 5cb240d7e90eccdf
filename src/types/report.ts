export interface NPlusOneOptions {
  /** How often a query must be sent to be a repeat. 3 if not set. */
  threshold?: number
  /** Reject with the code `N_PLUS_ONE` if there is a repeat. */
  fail?: boolean
  /** Report repeated writes too. */
  writes?: boolean
  /** See every query of the process while the job runs, such as those of a server that was started before it. */
  wholeProcess?: boolean
  /**
   * Repeats to leave out. A string is a file or folder that holds the repeat's `site`, a RegExp is tested against
   * the `site`, and a function gets the repeat.
   */
  ignore?: readonly (string | RegExp | ((repeat: NPlusOneReport['repeats'][number]) => boolean))[]
  /** A text file of known repeats to leave out, with lines such as `src/feed.ts Comment.count`. */
  baseline?: string
  /** Write the repeats to the `baseline` file instead of reporting them. The file is created if it is missing. */
  updateBaseline?: boolean
}

/**
 * What `findNPlusOne` returns. The repeats hold no value from any query.
 *
 * @example
 * const report: NPlusOneReport<Post[]> = await findNPlusOne(() => loadFeed(user))
 */
export interface NPlusOneReport<Result = unknown> {
  /** What the job returned. */
  readonly result: Result
  /** How many Prisma queries the job sent. */
  readonly queries: number
  /** The queries that were repeated, the most frequent first. */
  readonly repeats: {
    /** The query's model. Raw SQL has the model `prisma`, and an operation such as `$queryRaw`. */
    readonly model: string
    readonly operation: string
    /**
     * How often the query was sent. Merged calls count once. If several requests sent the query, this is the highest
     * count of any one request.
     */
    readonly count: number
    /** The file and line where the call was made, such as `src/feed.ts:41`. */
    readonly site: string
    /** The `site`, and then the places in the application's code that led to the call. */
    readonly stack: string[]
    /** How to remove the repeat. The wording may change. */
    readonly advice: string
  }[]
}
