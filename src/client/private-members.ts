// A subclass's `#private` members are on one object, and no copy or proxy has them.
import { isFunction } from '../check-arguments.js'

/** As written, or as a compiler leaves it for an older target. */
const USES_PRIVATE = /\.#[\w$]|private_?(field|method)?_?(get|set)/i

/** The methods that read private members of `client`, bound to it. `target` is the object behind its proxy. */
export function bindPrivateMethods(client: object, target: object): Record<string, unknown> {
  const chain: object[] = []
  for (let link = Reflect.getPrototypeOf(target); link; link = Reflect.getPrototypeOf(link))
    chain.unshift(link)
  // Once a constructor has returned our client, the classes that extend it put their members on that.
  const running = chain.findIndex(({ constructor }) => constructor !== Object && isRunning(constructor))
  const bound: Record<string, unknown> = {}
  for (const [depth, link] of chain.entries()) {
    const isOnClient = running < 0 || depth <= running
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(link))) {
      const needsClient =
        isOnClient && name !== 'constructor' && isFunction(value) && USES_PRIVATE.test(String(value))
      if (needsClient && !Object.hasOwn(target, name)) bound[name] = value.bind(client)
      else delete bound[name]
    }
  }
  return bound
}

/** V8 leaves out all frames down to that of the function, and so all of them if it is not running. */
function isRunning(constructor: object): boolean {
  const holder = { stack: '' }
  Error.captureStackTrace(holder, constructor as () => void)
  return /\n\s*at /.test(holder.stack)
}
