import { AsyncLocalStorage } from 'node:async_hooks'
import { getEventListeners, once } from 'node:events'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { autobatch, batch } from 'prisma-assoc'
import { expect, it, vi } from 'vitest'
import { atLeast, runs } from '../support/arbitraries.js'
import { range } from '../support/seed.js'
import { turns } from '../support/turns.js'

const answerAll = (queries, rounds) => ({
  responses: queries.map(([token, query]) => [token, query * 2]),
  state: [...rounds, queries.map(([, query]) => query)],
})
const doubler = (options, answer = answerAll) => autobatch(answer, { state: [], ...options })
const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length

it('flushes when all workers wait, and passes its state from batch to batch', async () => {
  const batcher = doubler()
  const results = await batcher.map(
    async (input, batcher) => {
      await turns(input * 2)
      return batcher.call(await batcher.call(input))
    },
    [3, 1, 1],
  )
  expect(results).toEqual([12, 4, 4])
  expect(await batcher.stop()).toEqual([
    [1, 1, 3],
    [2, 2, 6],
  ])
})

it('counts its creator, and a worker with several calls once', async () => {
  const batcher = doubler()
  const worker = batcher.spawn(() => Promise.all([batcher.call(1), batcher.call(2)]))
  await turns(2)
  expect(await Promise.all([batcher.call(3), batcher.wait(worker)])).toEqual([6, [2, 4]])
  expect(await batcher.stop()).toEqual([[1, 2, 3]])
})

it('flushes at maxSize while workers run', async () => {
  const batcher = doubler({ maxSize: 2 })
  const answered = []
  for (const input of range(5)) batcher.spawn(async () => answered.push(await batcher.call(input)))
  await turns(2)
  expect(answered).toEqual([2, 4, 6, 8])
  await batcher.call(6)
  await nextTurn()
  expect(await batcher.stop()).toEqual([
    [1, 2],
    [3, 4],
    [5, 6],
  ])
})

it('does not wait for a detached job', async () => {
  const batcher = doubler()
  let release
  const slow = new Promise((resolve) => (release = resolve))
  const jobs = [async (b) => b.call(await b.detach(() => slow)), async (b) => release(await b.call(1))]
  await batcher.map((job, b) => job(b), jobs)
  expect(await batcher.stop()).toEqual([[1], [2]])
})

it('fails one call alone on a timeout or an abort, and leaves no timer or listener', async () => {
  let release
  const timedOut = new Promise((resolve) => (release = resolve))
  const batcher = doubler({}, async (...given) => (await timedOut, answerAll(...given)))
  const [before, controller, idle] = [timers(), new AbortController(), new AbortController()]
  const results = Promise.allSettled([
    batcher.call(1, { timeout: 5 }).finally(release),
    batcher.call(2, { signal: controller.signal }),
    batcher.call(3, { signal: AbortSignal.abort('early') }),
    batcher.call(4, { timeout: 60_000, signal: idle.signal }),
  ])
  controller.abort('late')
  expect((await results).map(({ value, reason }) => value ?? reason.code ?? reason)).toEqual([
    'TIMEOUT',
    'late',
    'early',
    8,
  ])
  expect(await batcher.stop()).toEqual([[1, 4]])
  expect(timers()).toBeLessThanOrEqual(before)
  expect(getEventListeners(idle.signal, 'abort')).toEqual([])
})

it.each([
  ['throws', () => Promise.reject(new Error('down')), /down/],
  ['answers none', () => ({ responses: [] }), /answered none of its 2 queries/],
  [
    'answers an unknown token',
    ([[token]]) => ({
      responses: [
        [token, 1],
        ['x', 1],
      ],
    }),
    /unknown or already answered token 'x'/,
  ],
  ['returns a list', () => [], /returned \[\]. Return \{ responses/],
])('rejects the callers when the batch function %s, and goes on working', async (_, fault, message) => {
  const batcher = doubler({}, vi.fn(answerAll).mockImplementationOnce(fault))
  const results = await Promise.allSettled([batcher.call(1), batcher.call(2)])
  expect(results.map(({ reason }) => reason.message)).toEqual(Array(2).fill(expect.stringMatching(message)))
  expect(await batcher.call(3)).toBe(6)
  expect(await batcher.stop()).toEqual([[3]])
})

it('refuses to stop while workers are at work, and all else once stopped', async () => {
  const batcher = doubler()
  const worker = batcher.spawn((input, b) => b.call(input), 1)
  await expect(batcher.stop()).rejects.toMatchObject({ code: 'BATCHER_BUSY' })
  expect(await batcher.wait(worker)).toBe(2)
  expect(await batcher.stop()).toEqual([[1]])
  await expect(batcher.call(1)).rejects.toMatchObject({ code: 'BATCHER_STOPPED' })
})

it('fails the wait of a worker that throws, and warns if nobody waits', async () => {
  const batcher = doubler()
  const cause = new Error('broken')
  const [heard] = range(2).map(() => batcher.spawn(() => Promise.reject(cause)))
  await expect(batcher.wait(heard)).rejects.toBe(cause)
  await expect(
    batcher.map((input, b) => (input === 1 ? Promise.reject(cause) : b.call(input)), [1, 2]),
  ).rejects.toBe(cause)
  const warned = once(process, 'warning')
  expect(await batcher.stop()).toEqual([[2]])
  expect(await warned).toMatchObject([{ code: 'UNHEARD_FAILURE', cause }])
})

it('leaves nothing pending that a worker asked for and did not await', async () => {
  const fn = (keys) => keys.map((key) => [key, -key])
  const [{ call, load, late }] = await doubler().map(
    (input, b) => ({
      call: b.call(input),
      load: batch(input, fn),
      late: turns(5).then(() => batch(input, fn)),
    }),
    [1],
  )
  expect(await Promise.all([call, load, late])).toEqual([2, -1, -1])
})

it('schedules loads with no batch function, also loads that a batch function makes', async () => {
  const inner = vi.fn((keys) => keys.map((key) => [key, -key]))
  const outer = vi.fn((keys) => Promise.all(keys.map(async (key) => [key, await batch(key, inner)])))
  expect(await autobatch().map(async (key) => (await turns(key * 2), batch(key, outer)), [2, 1])).toEqual([
    -2, -1,
  ])
  expect([outer.mock.calls, inner.mock.calls]).toEqual([[[[1, 2]]], [[[1, 2]]]])
})

it('runs a batch in the async context of its first caller', async () => {
  const storage = new AsyncLocalStorage()
  const fn = (keys) => keys.map((key) => [key, storage.getStore()])
  const batcher = autobatch((queries) => ({ responses: fn(queries.map(([token]) => token)) }))
  const work = (ms) =>
    storage.run(ms, async () => (await turns(ms), Promise.all([batch(1, fn, { scope: ms }), batcher.call()])))
  expect(await batcher.map(work, [20, 1])).toEqual([
    [20, 1],
    [1, 1],
  ])
})

it('lets the workers of one batcher call another', async () => {
  const outer = doubler()
  const results = await outer.map(
    (inputs) => autobatch().map((input) => outer.call(input), inputs),
    [[1, 2], [3]],
  )
  expect([results, await outer.stop()]).toEqual([[[2, 4], [6]], [[1, 2, 3]]])
})

it('refuses misuse', async () => {
  const selfish = autobatch(() => selfish.call(1))
  await expect(selfish.call(1)).rejects.toThrow('A batch function cannot use its own batcher')
  await expect(autobatch().call(1)).rejects.toThrow('This batcher has no batch function')
  await expect(doubler().wait(doubler().spawn(() => 1))).rejects.toThrow(
    'must be a worker from spawn() on this batcher',
  )
  await expect(doubler().map([1], () => 1)).rejects.toThrow('The first argument of map must be a function')
  await expect(doubler().call(1, { timeout: -1 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  expect(() => doubler({ maxsize: 1 })).toThrow('Did you mean "maxSize"?')
})

const { steps } = fc.letrec((tie) => ({
  steps: fc.array(tie('step'), { maxLength: 4 }),
  step: fc.oneof(
    { maxDepth: 3, depthIdentifier: 'workers' },
    fc.record({ calls: fc.integer({ min: 1, max: 3 }) }),
    fc.record({ delay: fc.nat(3) }),
    fc.record({ detach: fc.nat(3) }),
    fc.record({ fails: fc.constantFrom(true, false, false) }),
    fc.record({ map: fc.array(tie('steps'), { maxLength: 3 }) }),
    fc.record({ spawn: tie('steps'), meanwhile: fc.nat(2) }),
  ),
}))

it('settles every call once with its own answer, and never flushes while a worker runs', async () => {
  const delay = (ticks) => (ticks === 3 ? sleep(1) : turns(ticks))
  let flushes = 0
  await fc.assert(
    fc.asyncProperty(
      fc.array(steps, { minLength: 1, maxLength: 4 }),
      fc.constantFrom(undefined, 1, 4),
      fc.infiniteStream(fc.nat(9)),
      async (trees, maxSize, dice) => {
        let [running, asked, inFlight] = [1, 0, 0]
        const [faults, settled, answered] = [[], [], []]
        const batcher = autobatch(
          async (queries, state) => {
            flushes++
            if (running > 0 && queries.length !== maxSize)
              faults.push(`flushed ${queries.length} while ${running} ran`)
            if (inFlight++ > 0 || queries.length > maxSize) faults.push('overlapping or oversized batch')
            await delay(dice.next().value % 4)
            const some = queries.filter((_, n) => n === queries.length - 1 || dice.next().value > 2)
            answered.push(...some.map(([, query]) => query))
            inFlight--
            return { responses: some.map(([token, query]) => [token, -query]), state: state + some.length }
          },
          { state: 0, maxSize },
        )
        const waiting = async (promise) => {
          running--
          await promise.catch((error) => error.message === 'planned' || faults.push(error))
          running++
        }
        const call = (b, query) => b.call(query).then((response) => settled.push([query, response]))
        async function work(script, b) {
          running++
          try {
            for (const step of script) {
              if (step.fails) throw new Error('planned')
              if (step.calls) {
                running--
                await Promise.all(range(step.calls).map(() => call(b, ++asked)))
                running++
              }
              if ('delay' in step) await delay(step.delay)
              if ('detach' in step) await waiting(b.detach(() => delay(step.detach)))
              if (step.map) await waiting(b.map(work, step.map))
              if (step.spawn) {
                const child = b.spawn(work, step.spawn)
                await delay(step.meanwhile)
                await waiting(b.wait(child))
              }
            }
          } finally {
            running--
          }
        }
        await waiting(batcher.map(work, trees))
        expect(faults).toEqual([])
        expect(settled.sort(([a], [b]) => a - b)).toEqual(range(asked).map((query) => [query, -query]))
        expect(answered.sort((a, b) => a - b)).toEqual(range(asked))
        expect(await batcher.stop()).toBe(asked)
      },
    ),
    runs(300),
  )
  expect(flushes).toBeGreaterThan(atLeast(300))
})
