// Small requests as a server meets them: many at once, or with a database that is not on the same machine.
import { setTimeout as sleep } from 'node:timers/promises'
import { CASES, jobOf } from '../cases.js'
import { connect, traffic } from '../data.js'
import { assertSameAnswers, mapValues, race, report } from '../measure.js'
import { wiredSchema } from '../peers/assoc.js'
import { dataLoaderSchema } from '../peers/dataloader.js'
import { pothosSchema } from '../peers/pothos.js'

const prisma = await connect()
const schemas = {
  assocSchema: wiredSchema(prisma),
  DataLoader: dataLoaderSchema(prisma),
  Pothos: pothosSchema(prisma),
  'Pothos, relationJoins': pothosSchema(await connect('joins')),
}
const NEWEST = '{ users(take: 20) { id name newest(take: 3) { id title } } }'

const results = []
for (const [title, source, inFlight, delay, warmUps] of [
  ['20 posts with their user, alone', CASES[0].source, 1, 0, 4000],
  ['The same, 16 requests in flight', CASES[0].source, 16, 0, 50],
  ['The same alone, with a database 2 ms away', CASES[0].source, 1, 2, 3],
  ['20 users with their newest 3 posts, 16 in flight', NEWEST, 16, 0, 20],
]) {
  traffic.hold = delay ? () => sleep(delay) : undefined
  const jobs = mapValues(schemas, (schema) => {
    const job = jobOf(schema, source)
    return () => Promise.all(Array.from({ length: inFlight }, job))
  })
  const answers = {}
  for (const name in jobs) answers[name] = await jobs[name]()
  assertSameAnswers(answers)
  results.push({ title, ms: mapValues(await race(jobs, { warmUps }), (ms) => ms / inFlight) })
}
report(results)
