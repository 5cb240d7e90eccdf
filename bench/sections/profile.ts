// Where the time goes in the cases where a joined statement is the rival.
import { Session } from 'node:inspector/promises'
import { CASES, jobOf } from '../cases.js'
import { connect } from '../data.js'
import { report } from '../measure.js'
import { wiredSchema } from '../peers/assoc.js'
import { pothosSchema } from '../peers/pothos.js'

const PARTS = [
  ['The library', /@pothos|^(?!.*node_modules).*\/dist\/index\.mjs$/],
  ['graphql-js', /node_modules\/graphql\//],
  ['Prisma and the driver', /node_modules\/(@prisma|pg|postgres)|^wasm:/],
  ['Garbage collection', /^\(garbage collector\)$/],
  ['Waiting for the database', /^\(idle\)$/],
]
const OTHER = 'Promise jobs and Node'

/** Adds to `times` the milliseconds of each part. A built-in's go to the nearest caller that is in a part. */
function addUp(times, { nodes, samples, timeDeltas }) {
  const byId = new Map(nodes.map((node) => [node.id, node]))
  const assign = (node, inherited) => {
    const { url, functionName } = node.callFrame
    node.part = PARTS.find(([, pattern]) => pattern.test(url || functionName))?.[0] ?? inherited
    for (const id of node.children ?? []) assign(byId.get(id), node.part)
  }
  assign(nodes[0], OTHER)
  // The first sample covers the profiler's own start.
  for (let n = 1; n < samples.length; n++) times[byId.get(samples[n]).part] += timeDeltas[n] / 1000
}

async function repeat(job, ms) {
  let count = 0
  for (const end = performance.now() + ms; performance.now() < end; count++) await job()
  return count
}

const prisma = await connect()
const schemas = {
  'prisma-assoc': wiredSchema(prisma),
  'Pothos, relationJoins': pothosSchema(await connect('joins')),
}
const session = new Session()
session.connect()
await session.post('Profiler.enable')

const results = []
for (const { title, source } of [CASES[0], CASES[4], CASES[5]]) {
  const ways = Object.entries(schemas).map(([way, schema]) => ({
    way,
    job: jobOf(schema, source),
    count: 0,
    times: Object.fromEntries([...PARTS.map(([name]) => name), OTHER].map((name) => [name, 0])),
  }))
  for (const { job } of ways) await repeat(job, 4000)
  for (let turn = 0; turn < 16; turn++) {
    const entry = ways[turn % ways.length]
    await session.post('Profiler.start')
    entry.count += await repeat(entry.job, 500)
    addUp(entry.times, (await session.post('Profiler.stop')).profile)
  }
  for (const { way, count, times } of ways)
    results.push({ title, way, parts: Object.entries(times).map(([name, ms]) => [name, ms / count]) })
}
report(results)
