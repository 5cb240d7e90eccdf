// A batch leaves once no load is a mere chain of settled promises away. In Node, a tick callback that is queued from
// a microtask runs only when the microtask queue is empty. Where there is no such callback, the batch waits until a
// long run of microtasks has brought no load. Neither way uses a timer, so no fake clock can hold a batch, and no
// other request can get into it.

import { whenSettled } from './deferred.js'

type NextTick = (callback: () => void) => void

const QUIET_TURNS = 1000
const PROBE_TURNS = 4

const resolved = Promise.resolve()
let nextTick = realNextTick()
/** Whether it is known to wait for microtasks. On workerd it is one itself. */
let waits: boolean | undefined
let quiet: Promise<void> | undefined
let turnsLeft = 0

/** Fake timers put their `clock` on what they replace, and mock functions have a mark too. */
function realNextTick(): NextTick | undefined {
  const found = Reflect.get(globalThis.process ?? {}, 'nextTick') as NextTick | undefined
  return !found || 'clock' in found || '_isMockFunction' in found ? undefined : found
}

export function noteActivity(): void {
  turnsLeft = QUIET_TURNS
}

/** Calls `flush` at the end of the tick, in the async context that it was given in. */
export function endOfTick(flush: () => void): void {
  nextTick ??= realNextTick()
  const tick = nextTick
  if (!tick || waits === false) whenSettled(whenQuiet(), flush)
  else whenSettled(resolved, () => (waits ? tick(flush) : probe(tick, flush)))
}

function probe(tick: NextTick, flush: () => void): void {
  let turns = 0
  const turn = (): void => {
    turns++
    if (turns < PROBE_TURNS) whenSettled(resolved, turn)
  }
  turn()
  tick(() => {
    waits ??= turns === PROBE_TURNS
    if (waits) flush()
    else endOfTick(flush)
  })
}

function whenQuiet(): Promise<void> {
  noteActivity()
  quiet ??= new Promise((resolve) => {
    const turn = (): void => {
      turnsLeft--
      if (turnsLeft >= 0) return whenSettled(resolved, turn)
      quiet = undefined
      resolve()
    }
    whenSettled(resolved, turn)
  })
  return quiet
}

let ticks = 0
let isCountingTick = false

/** A number that is the same for all callers until the end of the tick. */
export function currentTick(): number {
  if (isCountingTick) return ticks
  isCountingTick = true
  endOfTick(() => {
    ticks++
    isCountingTick = false
  })
  return ticks
}

let lastTurn = Promise.resolve()

/** Resolves for each caller in a tick of its own, in the order of the calls. */
export function ownTick(): Promise<void> {
  lastTurn = lastTurn.then(() => new Promise((resolve) => endOfTick(resolve)))
  return lastTurn
}
