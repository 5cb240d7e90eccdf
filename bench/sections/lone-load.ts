import { createAssoc } from 'prisma-assoc'
import { connect } from '../data.js'
import { assertSameAnswers, race, report } from '../measure.js'

const prisma = await connect()
const { loadAssoc } = createAssoc({ client: prisma })
const post = await prisma.post.findFirstOrThrow()

const jobs = {
  ours: () => loadAssoc(post, 'user'),
  query: async () => (await prisma.user.findMany({ where: { id: { in: [post.userId] } } }))[0],
}
assertSameAnswers({ ours: await jobs.ours(), query: await jobs.query() })
report(await race(jobs, { warmUps: 5000 }))
