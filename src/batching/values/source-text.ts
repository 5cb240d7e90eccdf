import { warn } from '../../errors.js'
import { getOrCreate } from '../../get-or-create.js'
import { sharedState } from '../../shared-state.js'
import { endOfTick } from '../end-of-tick.js'

const MANY = 10

const state = sharedState('unbatched', () => ({ warned: false, thisTick: new Map<string, Set<object>>() }))

/** Returns `undefined` for bound and native functions, whose source text is the same whatever they do. */
export function readSourceText(fn: object): string | undefined {
  const text = Function.prototype.toString.call(fn)
  return text.includes('[native code]') && /\[native code\]\s*\}\s*$/.test(text) ? undefined : text
}

/**
 * Called for each batch function that ran for a single key. Warns once if many closures with the same source text do
 * so in one tick.
 */
export function noteUnbatched(batchFn: object): void {
  const text = state.warned ? undefined : readSourceText(batchFn)
  if (text === undefined) return
  if (state.thisTick.size === 0) endOfTick(() => state.thisTick.clear())
  const closures = getOrCreate(state.thisTick, text, () => new Set())
  closures.add(batchFn)
  if (closures.size < MANY) return
  state.warned = true
  warn(
    'UNBATCHED',
    `prisma-assoc: ${MANY} copies of one inline batch function ran with one key each. Calls batch only when ` +
      'they pass the same function object: define it once, use resolveBatch, or pass { group: info }. ' +
      `The function: ${text.replace(/\s+/g, ' ').slice(0, 120)}`,
  )
}
