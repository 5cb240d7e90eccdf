import { deepStrictEqual } from 'node:assert'
import { autobatch } from 'prisma-assoc'
import { race, report } from '../measure.js'

const answer = (queries, rounds) => ({
  responses: queries.map(([token, query]) => [token, query * 2]),
  state: rounds + 1,
})

function jobOf(count) {
  const inputs = Array.from({ length: count }, (_, n) => n)
  return async () => {
    const batcher = autobatch(answer, { state: 0 })
    const results = await batcher.map((input, batcher) => batcher.call(input), inputs)
    deepStrictEqual([results.at(-1), await batcher.stop()], [(count - 1) * 2, 1])
  }
}

/** As many waiting functions with no library at all, to show what the runtime itself does at this size. */
function plainJobOf(count) {
  const inputs = Array.from({ length: count }, (_, n) => n)
  return async () => {
    const waiting = []
    const all = Promise.all(inputs.map(async () => await new Promise((resolve) => waiting.push(resolve))))
    waiting.forEach((resolve, n) => resolve(n * 2))
    deepStrictEqual((await all).at(-1), (count - 1) * 2)
  }
}

const growthOf = (make) => race({ few: make(10_000), many: make(100_000) }, { least: 21, seconds: 1 })
// The plain promises go first, since the first worker turns on Node's promise hooks.
const plain = await growthOf(plainJobOf)
report({ plain, ours: await growthOf(jobOf) })
