import { show } from '../check-arguments.js'
import { warn } from '../errors.js'
import { sharedState } from '../shared-state.js'
import { isPlainObject } from './values/value-kinds.js'

const warned = sharedState('unmatched', () => new Set<unknown>())

/**
 * Called when a batch function answered none of its keys. Warns once if the keys and the answers differ only in type,
 * as 1 and '1' do.
 */
export function noteUnmatched(source: unknown, keys: unknown[], answered: unknown[]): void {
  const id = typeof source === 'function' ? String(source) : source
  if (warned.has(id)) return
  const byText = new Map(keys.map((key) => [toLooseText(key), key]))
  const position = answered.findIndex((key) => byText.has(toLooseText(key)))
  if (position < 0) return
  warned.add(id)
  const given = answered[position]
  const asked = byText.get(toLooseText(given))
  warn(
    'UNMATCHED_KEYS',
    `prisma-assoc: a batch function was asked for ${show(asked)} and answered for ${show(given)}, so no caller ` +
      'got a value. They are equal only as strings: convert the keys, or the pairs, to one type.',
  )
}

function toLooseText(key: unknown): string {
  if (Array.isArray(key)) return `[${key.map(toLooseText).join()}]`
  if (!isPlainObject(key)) return String(key)
  return `{${Object.keys(key)
    .sort()
    .map((name) => `${name}:${toLooseText(key[name])}`)
    .join()}}`
}
