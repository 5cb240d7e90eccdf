import { setTimeout as sleep } from 'node:timers/promises'
import { autobatchSchema, createAssoc } from 'prisma-assoc'
import { jobOf } from '../cases.js'
import { connect, traffic } from '../data.js'
import { assertSameAnswers, interleave, mapValues, report } from '../measure.js'
import { dataLoaderResolvers } from '../peers/dataloader.js'
import { schemaWith } from '../peers/types.js'

const prisma = await connect()
const guarded = (resolve) =>
  schemaWith(prisma, {
    Post: { user: async (...call) => (await sleep(Math.random() * 10), resolve(...call)) },
  })
const jobs = mapValues(
  {
    ours: autobatchSchema(guarded(createAssoc({ client: prisma }).resolveAssoc('user'))),
    dataLoader: guarded(dataLoaderResolvers(prisma).Post.user),
  },
  (schema) => jobOf(schema, '{ posts(take: 100) { id user { name } } }'),
)
assertSameAnswers({ ours: await jobs.ours(), dataLoader: await jobs.dataLoader() })
const relationQueries = (job) => async () => {
  traffic.statements = 0
  await job()
  return traffic.statements - 1
}
report(await interleave(mapValues(jobs, relationQueries), { seconds: 1 }))
