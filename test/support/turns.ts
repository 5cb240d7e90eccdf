import { setImmediate as nextTurn } from 'node:timers/promises'

/** Waits for so many turns of the event loop, which no busy machine can reorder. */
export async function turns(count) {
  for (let n = 0; n < count; n++) await nextTurn()
}

/** A promise that the test settles itself. */
export function signal() {
  let give
  const given = new Promise((resolve) => (give = resolve))
  return { give, given }
}
