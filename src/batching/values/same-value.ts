import { MAX_DEPTH } from './identity.js'
import { isDate, isDecimal, isPlainObject, toHex } from './value-kinds.js'

/**
 * Whether two values have the same content, found without turning either into text. Class instances compare by
 * reference. With `allowsMore`, the objects in `a` may have fields that the objects in `b` lack.
 */
export function isSameValue(a: unknown, b: unknown, allowsMore = false, depth = 0): boolean {
  if (a === b) return true
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || depth > MAX_DEPTH) return false
  if (Array.isArray(a)) {
    if (!Array.isArray(b) || a.length !== b.length) return false
    for (let n = 0; n < a.length; n++)
      if (a[n] !== b[n] && !isSameValue(a[n], b[n], allowsMore, depth + 1)) return false
    return true
  }
  if (isDecimal(a)) return isDecimal(b) && a.toFixed() === b.toFixed()
  if (isPlainObject(a) && isPlainObject(b)) {
    for (const name in b)
      if (!(name in a) || !isSameValue(a[name], b[name], allowsMore, depth + 1)) return false
    if (!allowsMore) for (const name in a) if (!(name in b)) return false
    return true
  }
  if (ArrayBuffer.isView(a) && ArrayBuffer.isView(b)) return toHex(a) === toHex(b)
  return isDate(a) && isDate(b) && a.getTime() === b.getTime()
}
