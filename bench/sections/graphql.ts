import { CASES, jobOf } from '../cases.js'
import { connect, softDeleting, traffic } from '../data.js'
import { assertSameAnswers, mapValues, peakHeaps, race, report, textOf } from '../measure.js'
import { mappedSchema, wiredSchema } from '../peers/assoc.js'
import { dataLoaderSchema, PAIR_FILTERS } from '../peers/dataloader.js'
import { floorSchema } from '../peers/floor.js'
import { fluentSchema } from '../peers/fluent.js'
import { pothosSchema } from '../peers/pothos.js'

const [position, executor, client] = process.argv.slice(2)
const { title, source, plan, warmUps } = CASES[position]
const clientOf = async (name) => (client === 'plain' ? connect(name) : softDeleting(await connect(name)))
const prisma = await clientOf('plain')
const isDetailed = executor === 'graphql-js' && client === 'plain'
const schemas = {
  assocSchema: wiredSchema(prisma),
  DataLoader: dataLoaderSchema(prisma),
  ...(plan === 'order' && {
    'DataLoader, a list per column': dataLoaderSchema(prisma, PAIR_FILTERS.columns),
  }),
  Pothos: pothosSchema(prisma),
  'Pothos, relationJoins': pothosSchema(await clientOf('joins')),
  ...(isDetailed && {
    'assocSchema, prune': wiredSchema(prisma, { prune: true }),
    'resolveAssoc alone': mappedSchema(prisma),
    'Fluent API': fluentSchema(prisma),
    Floor: floorSchema(prisma, plan),
  }),
}
const jobs = mapValues(schemas, (schema) => jobOf(schema, source, executor))

const isOrdered = plan !== 'posts' && plan !== 'deep'
const [answers, peers] = [{}, {}]
for (const [name, job] of Object.entries(jobs)) {
  Object.assign(traffic, { statements: 0, rows: 0 })
  answers[name] = await job()
  peers[name] = { ...traffic }
  // An include skips the extension, and so may show deleted rows.
  const mayBeWrong = client !== 'plain' && name.startsWith('Pothos')
  if (mayBeWrong && textOf(answers[name], isOrdered) !== textOf(answers.DataLoader, isOrdered))
    for (const byName of [answers, peers, jobs]) delete byName[name]
}
assertSameAnswers(answers, isOrdered)

const times = await race(jobs, { warmUps, seconds: 2.5 })
const heaps = isDetailed ? await peakHeaps(jobs, 5) : {}
for (const name in jobs) Object.assign(peers[name], { ms: times[name], heap: heaps[name] })
report({ title, executor, client, peers })
