// Root fields with `join`, beside Pothos on the same relationJoins client.
import { setTimeout as sleep } from 'node:timers/promises'
import { jobOf } from '../cases.js'
import { connect, traffic } from '../data.js'
import { assertSameAnswers, mapValues, race, report } from '../measure.js'
import { rootedSchema } from '../peers/assoc.js'
import { pothosSchema } from '../peers/pothos.js'

const prisma = await connect('joins')
const schemas = {
  Pothos: pothosSchema(prisma),
  batched: rootedSchema(prisma, {}),
  joined: rootedSchema(prisma, { join: true }),
  pruned: rootedSchema(prisma, { join: true, prune: true }),
}
const USER = 'user { id name }'
const newest = (users) => `{ users(take: ${users}) { id name newest(take: 3) { id title } } }`
const SMALL = [
  ['20 posts with their user', `{ posts(take: 20) { id title ${USER} } }`],
  ['20 users with their newest 3 posts', newest(20)],
  [
    '20 posts with user and comments',
    `{ posts(take: 20) { id title ${USER} comments { id text ${USER} } } }`,
  ],
]
const LARGE = [
  ['200 posts with their user', `{ posts(take: 200) { id title ${USER} } }`],
  ['200 users with their newest 3 posts', newest(200)],
  ['1,000 posts with their user', `{ posts(take: 1000) { id title ${USER} } }`],
  ['100 users with their posts', '{ users(take: 100) { id name posts { id title } } }'],
]
const WORK = [
  // Code that runs once per execution takes thousands of executions to be optimised, as it is in a server.
  ...SMALL.map(([title, source], n) => ({ title, source, warmUps: n === 0 ? 2000 : 300 })),
  ...SMALL.map(([title, source]) => ({ title: `${title}, 2 ms away`, source, delay: 2 })),
  ...LARGE.map(([title, source]) => ({ title, source })),
]

const results = []
for (const { title, source, delay, warmUps } of WORK) {
  traffic.hold = delay ? () => sleep(delay) : undefined
  const jobs = mapValues(schemas, (schema) => jobOf(schema, source))
  const [answers, statements] = [{}, {}]
  for (const [name, job] of Object.entries(jobs)) {
    traffic.statements = 0
    answers[name] = await job()
    statements[name] = traffic.statements
  }
  assertSameAnswers(answers, source.includes('newest'))
  results.push({ title, statements, ms: await race(jobs, { warmUps, seconds: 1.5 }) })
}
report(results)
