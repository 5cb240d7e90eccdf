// A subclass's `#private` members are on the one object that `new` made. No copy or proxy has them, and nothing shows
// which methods use them. So all methods of a subclass run on that object, which reports to the interceptor itself.
import { AsyncLocalStorage } from 'node:async_hooks'
import { isFunction } from '../../check-arguments.js'
import { getOrCreate } from '../../get-or-create.js'
import { attachInterceptor, findPrismasMembers, type Interceptor, NO_INTERCEPTOR } from './interceptor.js'
import type { Internals } from '../internals.js'

/** Whom an instance of a subclass reports to. */
interface Reporting {
  /** Set if its constructor has wrapped it. */
  always: Interceptor
  /** Holds a copy's interceptor while a method runs that was called on that copy. */
  readonly inMethod: AsyncLocalStorage<Interceptor>
}

const reportings = new WeakMap<Internals, Reporting>()

/** The prototypes of the classes between an instance and `PrismaClient`. */
function listSubclasses(original: Internals): object[] {
  const prototypes: object[] = []
  const end = findPrismasMembers(original)
  for (let link = Reflect.getPrototypeOf(original); link && link !== end; link = Reflect.getPrototypeOf(link))
    prototypes.push(link)
  return prototypes
}

/** The names of the methods and accessors that subclasses add or override. */
export function listSubclassMembers(original: Internals): Set<PropertyKey> {
  const names = new Set(listSubclasses(original).flatMap((prototype) => Reflect.ownKeys(prototype)))
  names.delete('constructor')
  return names
}

/** Whether a constructor of the client's class is running, so that no other code holds the client yet. */
export function isUnderConstruction(original: Internals): boolean {
  return listSubclasses(original).some(({ constructor }) => {
    // V8 leaves out all frames down to that of the function, and so all of them if the function is not running.
    const holder = { stack: '' }
    Error.captureStackTrace(holder, constructor)
    return /\n\s*at /.test(holder.stack)
  })
}

export function interceptInPlace(original: Internals, targetSymbol: symbol, interceptor: Interceptor): void {
  findReporting(original, targetSymbol).always = interceptor
}

/** Gives the function by which `copy` reads a member of the subclass. Its methods then run on `instance`. */
export function forwardMembers(
  instance: Internals,
  copy: object,
  targetSymbol: symbol,
  interceptor: Interceptor,
): (name: PropertyKey) => unknown {
  const { inMethod } = findReporting(instance._originalClient, targetSymbol)
  const scoped: Interceptor = {
    ...interceptor,
    // A method may return a lazy call, which starts only after the method has ended.
    onCreate(start, boundary) {
      const own = interceptor.onCreate(start, boundary)
      return (transaction) => inMethod.run(scoped, own, transaction)
    },
  }
  const forwarded = new WeakMap<object, unknown>()
  const handler: ProxyHandler<(...args: unknown[]) => unknown> = {
    apply(method, receiver: unknown, args: unknown[]) {
      if (receiver !== copy) return method.apply(receiver, args)
      const result = inMethod.run(scoped, () => method.apply(instance, args))
      return result === instance ? copy : result
    },
  }
  return (name) => {
    const member: unknown = Reflect.get(instance, name)
    return isFunction(member) ? getOrCreate(forwarded, member, () => new Proxy(member, handler)) : member
  }
}

function findReporting(original: Internals, targetSymbol: symbol): Reporting {
  return getOrCreate(reportings, original, () => {
    const reporting: Reporting = { always: NO_INTERCEPTOR, inMethod: new AsyncLocalStorage() }
    attachInterceptor(original, targetSymbol, () => reporting.inMethod.getStore() ?? reporting.always)
    return reporting
  })
}
