export type Awaitable<T> = T | PromiseLike<T>

/**
 * What a batch function returns: `[key, value]` pairs in any order, or a Map. `readonly unknown[]` admits
 * `rows.map((row) => [row.id, row])`, where TypeScript infers an array in place of a tuple.
 */
export type Pairs = Iterable<readonly [unknown, unknown] | readonly unknown[]>

type WidenedKey<Key> = Key extends number
  ? number
  : Key extends string
    ? string
    : Key extends bigint
      ? bigint
      : Key

/** The value that a batch function's result gives each key. */
export type ValueOf<Result, Key> = Exclude<
  Awaited<Result> extends Iterable<infer Pair>
    ? Pair extends readonly [unknown, infer Value]
      ? Value
      : Pair extends readonly (infer Either)[]
        ? [Exclude<Either, WidenedKey<Key>>] extends [never]
          ? Either
          : Exclude<Either, WidenedKey<Key>>
        : never
    : never,
  Error
>

/**
 * The options of `batch` and `resolveBatch`.
 *
 * @example
 * batch(post.id, likesByPostIds, { defaultValue: 0, maxBatchSize: 500 })
 */
export interface BatchOptions<Value = unknown, Default = unknown, Result = unknown> {
  /** What a key with no pair gets: `null` if not given. An `Error` rejects that caller alone. */
  defaultValue?: Default
  /** Maps each caller's value. The callback may return another load. */
  callback?: (value: Value | Exclude<Default, Error>) => Result
  /** Declares that closures of the same source text with an equal group are interchangeable. */
  group?: unknown
  /** Calls in different scopes never share a batch. A function is called for each key, and gives the scope. */
  scope?: unknown
  /** At most this many keys in one call of the batch function. */
  maxBatchSize?: number
}
