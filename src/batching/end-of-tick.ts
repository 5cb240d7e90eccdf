// A batch is sent once all promise callbacks that could add a load have run. In Node, a `nextTick` callback that is
// queued from a microtask runs only when the microtask queue is empty. In a runtime with no such callback, the batch
// waits until a long run of microtasks has brought no load. Neither way uses a timer, so no fake clock can hold a
// batch back, and no other request can get into the batch.

import { whenSettled } from './deferred.js'

type NextTick = (callback: () => void) => void

const QUIET_TURNS = 1000
const PROBE_TURNS = 4

const resolved = Promise.resolve()
let nextTick = realNextTick()
/** Whether `nextTick` waits for all microtasks. On workerd it is a microtask itself. `undefined` until probed. */
let waits: boolean | undefined
let quiet: Promise<void> | undefined
let turnsLeft = 0

/**
 * Returns `undefined` if `nextTick` is missing or faked. Fake timers mark it with `clock`, mocks with
 * `_isMockFunction`.
 */
function realNextTick(): NextTick | undefined {
  const found = Reflect.get(globalThis.process ?? {}, 'nextTick') as NextTick | undefined
  return !found || 'clock' in found || '_isMockFunction' in found ? undefined : found
}

export function noteActivity(): void {
  turnsLeft = QUIET_TURNS
}

/** Calls `flush` at the end of the tick, in the caller's async context. */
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
