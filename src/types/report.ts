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
  /** Add the repeats to the `baseline` file, and make the file if need be, in place of reporting them. */
  updateBaseline?: boolean
}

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
    /** For raw SQL it is `prisma`, with an operation such as `$queryRaw`. */
    readonly model: string
    readonly operation: string
    /** How often it was sent. Calls that were merged count once. Of several requests, the highest count. */
    readonly count: number
    /** The file and line where the call was made, such as `src/feed.ts:41`. */
    readonly site: string
    /** That place, and then those of the application's code that led to it. */
    readonly stack: string[]
    /** What to do about it. The wording may change. */
    readonly advice: string
  }[]
}
