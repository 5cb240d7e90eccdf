import { afterEach, expect, it, vi } from 'vitest'

const original = process.nextTick
function restore() {
  process.nextTick = original
  vi.useRealTimers()
}
afterEach(restore)

/** Vitest will not fake `nextTick` in a child process. */
function fake() {
  vi.useFakeTimers({ toFake: ['queueMicrotask', 'setImmediate', 'setTimeout', 'performance'] })
  process.nextTick = Object.assign(() => {}, { clock: {} })
}

it.each([
  ['after', false],
  ['before', true],
])('batches under fake timers that were installed %s the import, and afterwards', async (_, isEarly) => {
  vi.resetModules()
  delete globalThis[Symbol.for('prisma-assoc.3.workers')]
  // The module loader needs a tick that works, so until it is done the fake passes its calls on.
  if (isEarly) process.nextTick = Object.assign((...call) => original(...call), { clock: {} })
  const { autobatch, batch } = await import('prisma-assoc')
  fake()

  const doubles = vi.fn((keys) => keys.map((key) => [key, key * 2]))
  const load = async (key) => {
    for (let turn = 0; turn < key * 5; turn++) await null
    return batch(key, doubles)
  }
  expect(await Promise.all([1, 2, 3].map(load))).toEqual([2, 4, 6])
  expect(await autobatch().map(load, [4, 5])).toEqual([8, 10])
  restore()
  expect(await load(1)).toBe(2)
  expect(doubles.mock.calls).toEqual([[[1, 2, 3]], [[4, 5]], [[1]]])
})
