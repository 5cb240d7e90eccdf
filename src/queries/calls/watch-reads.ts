// Tracks which fields a hook reads, since an unread field cannot have changed what the hook does. The tracking uses
// getters, because `structuredClone` refuses a Proxy.
import type { Fields } from '../../keys/key-shape.js'

const INSPECT = Symbol.for('nodejs.util.inspect.custom')

/** A shallow copy that looks and prints like `fields`, and adds the name of each field that is read to `reads`. */
export function watchReads(fields: Fields, reads: Set<string>): Fields {
  const values = { ...fields }
  const watched: Fields = {}
  for (const name of Object.keys(values)) {
    Object.defineProperty(watched, name, {
      get() {
        reads.add(name)
        return values[name]
      },
      set(value: unknown) {
        values[name] = value
      },
      enumerable: true,
      configurable: true,
    })
  }
  const toPlain = (): Fields =>
    Object.fromEntries(Object.keys(watched).map((name) => [name, (name in values ? values : watched)[name]]))
  return Object.defineProperty(watched, INSPECT, { value: toPlain })
}

/** What a hook has read of its arguments. */
export interface HookReads {
  /** Whether the hook read `where` on its own, and not just in a pass over all arguments, such as a spread. */
  readonly where: boolean
  readonly and: boolean
}

/** A watched copy of the arguments for a hook. `look` gives `job` the hook's reads, and ignores the reads of `job`. */
export function watchArguments(shown: Fields): {
  args: Fields
  look<Result>(job: (reads: HookReads) => Result): Result
} {
  const argumentReads = new Set<string>()
  const whereReads = new Set<string>()
  const where = watchReads(shown.where as Fields, whereReads)
  const seen = { where: false, and: false }
  return {
    args: watchReads({ ...shown, where }, argumentReads),
    look(job) {
      const isOnePass =
        Object.keys(shown).length > 1 && [...argumentReads].join() === Object.keys(shown).join()
      seen.where ||= argumentReads.has('where') && !isOnePass
      seen.and ||= whereReads.has('AND')
      const result = job(seen)
      argumentReads.clear()
      whereReads.clear()
      return result
    },
  }
}
