import { isPlainObject } from '../batching/values/value-kinds.js'
import type { Dispatch } from '../client/dispatch.js'
import { isRead } from '../client/engine.js'
import type { PlainCall } from '../client/plain-call.js'
import { currentWatch } from '../loading/watch.js'

const MAX_SHAPE_DEPTH = 8

export function sendReported(call: PlainCall, dispatch?: Dispatch): Promise<unknown> {
  if (!currentWatch()) return call.send(dispatch)
  const end = reportCall(call)
  return call.send(dispatch).finally(() => end(1))
}

/** Tells the job that is watching, if any, of a plain call. Those of a load's batch are counted there. */
export function reportCall({ model, action, args }: PlainCall): (queries: number) => void {
  const watch = currentWatch()
  if (!watch || watch.isInBatch) return () => {}
  return watch.watcher.start(
    model !== undefined && isRead(action)
      ? { model, operation: action, shape: shapeOf(args, 0), site: watch.site ?? 'unknown' }
      : undefined,
  )
}

/** The names in some arguments, with none of their values. */
function shapeOf(value: unknown, depth: number): string {
  if (depth > MAX_SHAPE_DEPTH) return ''
  if (Array.isArray(value)) return [...new Set(value.map((item) => shapeOf(item, depth + 1)))].sort().join('')
  if (!isPlainObject(value)) return ''
  // The operand of a test on Json is a value, whatever names it has.
  const partOf = (name: string): string =>
    /^(equals|not|array_)/.test(name) ? name : name + shapeOf(value[name], depth + 1)
  return `{${Object.keys(value).sort().map(partOf).join()}}`
}
