// A subclass's `#private` members exist only on the instance that `new` made, not on a copy or a proxy, and we cannot
// tell which methods use them. So all of a subclass's methods run on that instance, which reports to the interceptor.
import { AsyncLocalStorage } from 'node:async_hooks'
import { isFunction } from '../../check-arguments.js'
import { getOrCreate } from '../../get-or-create.js'
import { sharedState } from '../../shared-state.js'
import { attachInterceptor, findPrismasMembers, type Interceptor, NO_INTERCEPTOR } from './interceptor.js'
import type { Internals } from '../internals.js'

/** The interceptors that an instance of a subclass reports to. */
interface Reporting {
  /** `NO_INTERCEPTOR`, unless the subclass's constructor has passed the instance to `autobatchClient`. */
  always: Interceptor
  /** Holds a copy's interceptor while a method runs that was called on that copy. */
  readonly inMethod: AsyncLocalStorage<Interceptor>
}

const reportings = /* @__PURE__ */ sharedState(
  'subclass reportings',
  () => new WeakMap<Internals, Reporting>(),
)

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
    // V8 omits the frames down to the constructor's own, so the stack is empty if the constructor is not running.
    const holder = { stack: '' }
    Error.captureStackTrace(holder, constructor)
    return /\n\s*at /.test(holder.stack)
  })
}

export function interceptInPlace(original: Internals, targetSymbol: symbol, interceptor: Interceptor): void {
  findReporting(original, targetSymbol).always = interceptor
}

/** Returns the function by which `copy` reads a member of the subclass. Methods that are read so run on `instance`. */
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
