// No extension could merge calls. A `client` extension never sees the calls of models, and a `query` extension would
// make later hooks run once for all callers. So a copy of the client gets its own `_executeRequest`, which the copy's
// transactions and the clients extended from the copy inherit.
import { sharedState } from '../../shared-state.js'
import { readFacts } from '../client-facts.js'
import { attachInterceptor, inherit, type Interceptor, override } from './interceptor.js'
import { derive, type Internals } from '../internals.js'
import { forwardMembers, interceptInPlace, isUnderConstruction, listSubclassMembers } from './subclass.js'
import { findTargetSymbol, isExtended, isUnchangedClient } from './unchanged-client.js'

/** The client that was copied, keyed by the copy's base. A copy of a copy is made from that same client. */
const sources = /* @__PURE__ */ sharedState('copied clients', () => new WeakMap<Internals, Internals>())

/**
 * Makes a client like the given one, whose calls all go to an interceptor. Returns `undefined` if a copy would not
 * behave like the given client. `createInterceptor` gets the client's `ClientFacts.origin`.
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

/** Makes the object that every copy inherits from, as Prisma's extended clients inherit from the original client. */
function createBase(original: Internals, sharesFields: boolean): Internals {
  // Prisma lists a client's methods from the prototype of `_originalClient`, so the base's prototype must own them all.
  const methods = Object.getOwnPropertyDescriptors(Object.getPrototypeOf(original) as object)
  for (const name of Object.getOwnPropertyNames(original)) delete methods[name]
  const base = inherit(
    Object.create(original, methods) as Internals,
    Object.keys(original),
    sharesFields ? original : undefined,
  )
  return override(base, { _originalClient: base })
}

/** Only `$extends` makes Prisma build models. Here `append` returns the list unchanged, so no extension is added. */
function addModels(base: Internals, extensions: Internals['_extensions']): Internals {
  const parent = derive(base, { _extensions: derive(extensions, { append: () => extensions }) })
  return base.$extends.call(parent, {}) as unknown as Internals
}

/**
 * Copies a client that has no extensions. `$extends` removes `$on` and `$use` from its result, so the proxy `root`
 * joins that result's models to a base that still has both methods. See https://github.com/prisma/orm/issues/24070.
 */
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
      // A subclass's methods run on the instance that `new` made, so the subclass's fields must be set there.
      const isSubclasses = isSubclass && (subclassMembers.has(name) || !(name in withModels))
      return Reflect.set(isSubclasses ? instance : base, name, value)
    },
  })
  const readSubclassMember = isSubclass && forwardMembers(instance, root, targetSymbol, interceptor)
  override(withModels, { _appliedParent: root })
  override(base, { _appliedParent: root })
  return { base, root }
}
