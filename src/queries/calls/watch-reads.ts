// What a hook has not read cannot have decided what it does. A Proxy would fail `structuredClone`, so these are getters.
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
