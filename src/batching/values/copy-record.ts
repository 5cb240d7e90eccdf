import { copyFields } from './copy-value.js'
import { isPlainObject } from './value-kinds.js'
import { getOrCreate } from '../../get-or-create.js'

type Member = (this: unknown, ...args: unknown[]) => unknown

/** `#name` as it is written, and as TypeScript, Babel, SWC and esbuild compile it. */
const USES_PRIVATE = /\.#|#[\w$]+\s+in\b|classPrivate|class_private|__private(Get|Set|Method|In)/

const originals = new WeakMap<object, object>()
const privateMembers = new WeakMap<object, [name: PropertyKey, descriptor: PropertyDescriptor][]>()

/**
 * A shallow copy of a record. A copy cannot have an entity's `#private` fields, so methods and accessors that use
 * such fields run on the original. During each of those calls, the original is lent the copy's fields.
 */
export function copyRecord(record: object, hidden: readonly string[]): Record<string, unknown> {
  const copy = copyFields(record, hidden)
  if (isPlainObject(record)) return copy
  const original = originals.get(record) ?? record
  const prototype = Object.getPrototypeOf(record) as object
  const members = getOrCreate(privateMembers, prototype, () => listPrivateMembers(prototype))
  if (members.length > 0) originals.set(copy, original)
  const forward = (member: Member | undefined): Member | undefined =>
    member && ((...args) => withFields(copy, original, () => member.apply(original, args)))
  for (const [name, descriptor] of members) {
    if (Object.hasOwn(copy, name)) continue
    const { get, set, value } = descriptor as Partial<Record<'get' | 'set' | 'value', Member>>
    const member = value
      ? { value: forward(value), writable: true }
      : { get: forward(get), set: forward(set) }
    Object.defineProperty(copy, name, { ...member, configurable: true })
  }
  return copy
}

function listPrivateMembers(prototype: object): [PropertyKey, PropertyDescriptor][] {
  const all = new Map<PropertyKey, PropertyDescriptor>()
  for (let parent = prototype; !isRoot(parent); parent = Object.getPrototypeOf(parent) as object) {
    for (const name of Reflect.ownKeys(parent)) {
      const isPrivate = usesPrivate(lookUpMember(parent, name))
      // A member that is overridden may still be reached through `super`.
      if (name !== 'constructor' && isPrivate) all.set(name, lookUpMember(prototype, name))
    }
  }
  return [...all]
}

function usesPrivate(descriptor: PropertyDescriptor): boolean {
  return Object.values(descriptor).some(
    (part) => typeof part === 'function' && USES_PRIVATE.test(String(part)),
  )
}

function isRoot(prototype: object): boolean {
  return Object.getPrototypeOf(prototype) === null
}

function lookUpMember(prototype: object, name: PropertyKey): PropertyDescriptor {
  return (
    Object.getOwnPropertyDescriptor(prototype, name) ??
    lookUpMember(Object.getPrototypeOf(prototype) as object, name)
  )
}

function withFields(copy: Record<string, unknown>, original: object, job: () => unknown): unknown {
  const lent = Object.keys(copy)
    .map((name) => [name, Object.getOwnPropertyDescriptor(original, name)] as const)
    .filter(([name, own]) => !own || ('value' in own && own.value !== copy[name]))
  for (const [name] of lent)
    Reflect.defineProperty(original, name, Object.getOwnPropertyDescriptor(copy, name)!)
  try {
    return job()
  } finally {
    for (const [name, own] of lent) {
      if (own) Reflect.defineProperty(original, name, own)
      else Reflect.deleteProperty(original, name)
    }
  }
}
