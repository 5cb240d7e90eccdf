import { deepStrictEqual } from 'node:assert'
import { GCProfiler, getHeapStatistics } from 'node:v8'

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

export async function timeOf(job) {
  const started = performance.now()
  await job()
  return performance.now() - started
}

let seed = 1
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647

/**
 * The median of each sampler, all taking turns in shuffled order. A slow one stops after its share of the
 * time, so that it does not starve the others of samples.
 */
export async function interleave(samplers, { seconds = 2, least = 9, warmUps = 3 } = {}) {
  const all = Object.entries(samplers).map(([name, sample]) => ({ name, sample, values: [], spent: 0 }))
  for (const { sample } of all) {
    for (let n = 0, spent = 0; n < warmUps || spent < 500; n++) spent += await timeOf(sample)
  }
  for (let left = all; left.length > 0;) {
    for (const entry of left
      .map((entry) => [random(), entry])
      .sort(([a], [b]) => a - b)
      .map(([, entry]) => entry)) {
      entry.spent += await timeOf(async () => entry.values.push(await entry.sample()))
    }
    // The quickest sets the number of rounds, so that close rivals are measured side by side to the end.
    const quickest = Math.min(...left.map(({ spent }) => spent))
    left = left.filter(
      ({ values, spent }) => values.length < least || (quickest < seconds * 1000 && spent < seconds * 2000),
    )
  }
  return Object.fromEntries(all.map(({ name, values }) => [name, median(values)]))
}

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]))

export function race(jobs, options) {
  return interleave(
    mapValues(jobs, (job) => () => timeOf(job)),
    options,
  )
}

/** The highest that the heap stands above its collected start, in megabytes: seen before each collection and at the end. */
async function peakHeapOf(job) {
  gc()
  const start = getHeapStatistics().used_heap_size
  const profiler = new GCProfiler()
  profiler.start()
  await job()
  const end = getHeapStatistics().used_heap_size
  const before = profiler.stop().statistics.map(({ beforeGC }) => beforeGC.heapStatistics.usedHeapSize)
  return (Math.max(end, ...before) - start) / 2 ** 20
}

export function peakHeaps(jobs, least = 15) {
  return interleave(
    mapValues(jobs, (job) => () => peakHeapOf(job)),
    { seconds: 0, least, warmUps: 1 },
  )
}

/** Lists that no query ordered may come in any order, and the cases that do order theirs say so. */
export function textOf(answer, isOrdered) {
  return JSON.stringify(answer, (_, value) =>
    Array.isArray(value) && !isOrdered ? value.toSorted((a, b) => a.id - b.id) : value,
  )
}

export function assertSameAnswers(answers, isOrdered = true) {
  const [[first, expected], ...others] = Object.entries(
    mapValues(answers, (answer) => textOf(answer, isOrdered)),
  )
  for (const [name, answer] of others)
    deepStrictEqual(answer === expected, true, `${name} and ${first} gave different answers`)
}

/** Hands a section's results to the parent process. */
export function report(results) {
  process.send(results, () => process.exit())
}
