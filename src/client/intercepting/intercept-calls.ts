// A `client` extension cannot see calls, since models call past it, and a `query` extension would have later hooks
// run once for all callers. So a copy of the client gets a last step of its own, which its transactions and the
// clients extended from it inherit.
import { readFacts } from '../client-facts.js'
import { attachInterceptor, inherit, type Interceptor, override } from './interceptor.js'
import { derive, type Internals } from '../internals.js'
import { forwardMembers, interceptInPlace, isUnderConstruction, listSubclassMembers } from './subclass.js'
import { findTargetSymbol, isExtended, isUnchangedClient } from './unchanged-client.js'

/** By the base of a copy, the client that was copied. A copy of a copy is made from that client too. */
const sources = new WeakMap<Internals, Internals>()

/**
 * A client like the given one, whose calls all come to an interceptor. Returns `undefined` if a copy would not be
 * like the given client. `createInterceptor` gets the client's `ClientFacts.origin`.
 */
export function interceptCalls(
  given: object,
  createInterceptor: (origin: object) => Interceptor,
): object | undefined {
  if (!isUnchangedClient(given)) return undefined
  const targetSymbol = findTargetSymbol(given)
  if (!targetSymbol) return undefined
  const original = given._originalClient
  const interceptor = createInterceptor(readFacts(given).origin)
  if (!isExtended(given) && !sources.has(original) && isUnderConstruction(original)) {
    interceptInPlace(original, targetSymbol, interceptor)
    return given
  }

  const { base, root } = copyUnextended(original, targetSymbol, interceptor)
  if (root._originalClient !== base) return undefined

  function copy(client: Internals): Internals {
    if (!isExtended(client)) return root
    const extended = addModels(base, client._extensions)
    let parent: object | undefined
    const readParent = (): object => {
      const own = client._appliedParent
      parent ??= isUnchangedClient(own) ? copy(own) : own
      return parent
    }
    return Object.defineProperty(extended, '_appliedParent', { get: readParent, configurable: true })
  }
  return copy(given)
}

/** What every copy inherits from, as Prisma's extended clients do from the original. */
function createBase(original: Internals, sharesFields: boolean): Internals {
  // Prisma lists a client's methods from the prototype of its original, so that keeps them all.
  const methods = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(original) as object)
  for (const name of Object.getOwnPropertyNames(original)) delete methods[name]
  const base = inherit(
    Object.create(original, methods) as Internals,
    Object.keys(original),
    sharesFields ? original : undefined,
  )
  return override(base, { _originalClient: base })
}

/** `$extends` is the only way to have Prisma make models. It is given a list to which it adds nothing. */
function addModels(base: Internals, extensions: Internals['_extensions']): Internals {
  const parent = derive(base, { _extensions: derive(extensions, { append: () => extensions }) })
  return base.$extends.call(parent, {}) as unknown as Internals
}

/** `$extends` takes `$on` and `$use` away for good, so the proxy `root` joins its models to a base that has them. */
function copyUnextended(
  original: Internals,
  targetSymbol: symbol,
  interceptor: Interceptor,
): { base: Internals; root: Internals } {
  const source = sources.get(original) ?? original
  const subclassMembers = listSubclassMembers(source)
  const isSubclass = subclassMembers.size > 0
  const base = createBase(original, isSubclass)
  sources.set(base, source)
  attachInterceptor(base, targetSymbol, () => interceptor)

  const withModels = addModels(base, original._extensions)
  const given = original._appliedParent
  const instance = source._appliedParent as Internals
  const read = (name: PropertyKey): unknown => {
    if (readSubclassMember && subclassMembers.has(name)) return readSubclassMember(name)
    const isOnBase = Object.hasOwn(base, name) || name === '$on' || name === '$use'
    return Reflect.get(isOnBase ? base : withModels, name)
  }
  const root = new Proxy(base, {
    get: (_, name) => read(name),
    has: (_, name) => name in withModels,
    ownKeys: () => [...new Set([...Reflect.ownKeys(given), ...Reflect.ownKeys(base)])],
    getPrototypeOf: () => Reflect.getPrototypeOf(given),
    getOwnPropertyDescriptor(_, name) {
      const own = Reflect.getOwnPropertyDescriptor(base, name)
      if (own?.configurable === false) return own
      const field = Reflect.getOwnPropertyDescriptor(given, name) ?? own
      return field && { value: read(name), enumerable: field.enumerable, writable: true, configurable: true }
    },
    set(_, name, value) {
      // A subclass's methods run on its instance, and must find its fields there.
      const isSubclasses = isSubclass && (subclassMembers.has(name) || !(name in withModels))
      return Reflect.set(isSubclasses ? instance : base, name, value)
    },
  })
  const readSubclassMember = isSubclass && forwardMembers(instance, root, targetSymbol, interceptor)
  override(withModels, { _appliedParent: root })
  override(base, { _appliedParent: root })
  return { base, root }
}
