import { CASES, jobOf } from '../cases.js'
import { connect, traffic } from '../data.js'
import { assertSameAnswers, mapValues, peakHeaps, race, report } from '../measure.js'
import { assocSchema } from '../peers/assoc.js'
import { dataLoaderSchema, PAIR_FILTERS } from '../peers/dataloader.js'
import { floorSchema } from '../peers/floor.js'
import { fluentSchema } from '../peers/fluent.js'
import { pothosSchema } from '../peers/pothos.js'

const { title, source, plan, warmUps } = CASES[process.argv[2]]
const prisma = await connect()
const schemas = {
  'prisma-assoc': assocSchema(prisma),
  'prisma-assoc, prune': assocSchema(prisma, { prune: true }),
  DataLoader: dataLoaderSchema(prisma),
  ...(plan === 'order' && {
    'DataLoader, a list per column': dataLoaderSchema(prisma, PAIR_FILTERS.columns),
  }),
  Pothos: pothosSchema(prisma),
  'Pothos, relationJoins': pothosSchema(await connect('joins')),
  'Fluent API': fluentSchema(prisma),
  Floor: floorSchema(prisma, plan),
}
if (plan === 'newest') {
  const extended = prisma.$extends({ query: { post: { findMany: ({ args, query }) => query(args) } } })
  schemas['prisma-assoc, portable route'] = assocSchema(extended)
}
const jobs = mapValues(schemas, (schema) => jobOf(schema, source))

const [answers, peers] = [{}, {}]
for (const [name, job] of Object.entries(jobs)) {
  Object.assign(traffic, { statements: 0, rows: 0 })
  answers[name] = await job()
  peers[name] = { ...traffic }
}
assertSameAnswers(answers, plan !== 'posts' && plan !== 'deep')

const crowded = plan === 'newest' && {
  crowded: jobOf(assocSchema(await connect('plain', 'crowded')), source),
}
if (crowded) {
  const expected = await jobOf(dataLoaderSchema(await connect('plain', 'crowded')), source)()
  assertSameAnswers({ expected, ours: await crowded.crowded() })
}
const times = await race({ ...jobs, ...crowded }, { warmUps, seconds: 4 })
const heaps = await peakHeaps(jobs)
for (const name in jobs) Object.assign(peers[name], { ms: times[name], heap: heaps[name] })
report({ title, peers, crowdedMs: times.crowded })
