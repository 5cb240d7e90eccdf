// The executor's side of lookahead: a real call takes what was loaded for it, if the call is as foreseen.
import { countAsWaiting } from '../../batching/workers.js'
import { identifyKey, type Key } from '../../keys/key-shape.js'
import type { Execution } from '../execution.js'
import type { FieldBatch } from '../field-batch.js'
import type { FieldCall, FieldSpec } from '../field-spec.js'
import { noteWasted } from './children.js'
import { isAsForeseen } from './forecast.js'
import type { Lookahead } from './state.js'

/** Returns `undefined` unless lookahead has just made the very load that this call would make. */
export function takeLoadedAhead(
  { lookahead, queue }: Execution,
  spec: FieldSpec,
  parent: object,
  call: FieldCall,
  scope: string,
): unknown {
  const loaded = lookahead?.byNode?.get(call.info?.fieldNodes[0])
  if (!lookahead || !loaded) return undefined
  const entry = loaded.find(lookahead.originals?.get(parent) ?? parent)
  if (!entry || entry.isTaken) return undefined
  const { forecast, position } = entry
  const { field } = forecast
  if (!lookahead.clock.isFresh(entry.handover) || !field.serves(spec, call, scope)) return undefined
  forecast.isRight ??= isAsForeseen(field, call)
  if (!forecast.isRight) return undefined
  // Other code may have changed the parent meanwhile.
  if (field.readHeld(parent) !== undefined || !hasKey(field, parent, entry.key)) return undefined
  lookahead.release(forecast)
  // Other code may change a value that is neither shared nor copied, so such a value is given just once.
  if (!field.sharesRows && !field.needsCopy(position)) entry.isTaken = true
  if (forecast.isReady) return field.readAnswer(position)
  const ready = field.ready ?? field.batch.done
  countAsWaiting(queue, ready)
  return ready.then(() => field.readAnswer(position))
}

function hasKey(field: FieldBatch, parent: object, key: Key): boolean {
  try {
    const own = field.readKey(parent)
    return own === key || (own !== null && identifyKey(own) === identifyKey(key))
  } catch {
    return false
  }
}

/** Checks a field's open batches against the executor's call, and closes to it those that were foreseen wrongly. */
export function dropWrongForecasts(
  { lookahead, fields }: Execution,
  spec: FieldSpec,
  call: FieldCall,
  scope: string,
): void {
  const node = call.info?.fieldNodes[0]
  for (const field of fields.get(node) ?? []) {
    const forecast = field.call.isForeseen && field.batch.open ? lookahead?.findForecast(field) : undefined
    if (!forecast || forecast.isRight || !field.serves(spec, call, scope)) continue
    forecast.isRight ??= isAsForeseen(field, call)
    if (!forecast.isRight) fields.set(node, fields.get(node)?.filter((other) => other !== field) ?? [])
  }
}

/** Notes that the executor puts a key in this batch. If lookahead had loaded another for the field, that was wasted. */
export function noteAskedFor(lookahead: Lookahead, field: FieldBatch): void {
  const { info, isForeseen } = field.call
  const forecast = isForeseen ? lookahead.findForecast(field) : undefined
  if (forecast?.queries) lookahead.release(forecast)
  else if (!field.ready && info && lookahead.unasked.includes(info.fieldNodes[0])) noteWasted(info)
}
