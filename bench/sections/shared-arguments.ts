import { createAssoc } from 'prisma-assoc'
import { connect } from '../data.js'
import { assertSameAnswers, race, report } from '../measure.js'

const prisma = await connect()
const { loadAssoc } = createAssoc({ client: prisma })
const users = await prisma.user.findMany({ take: 1000 })
const where = { id: { in: Array.from({ length: 3000 }, (_, n) => n * 7 + 1) } }
const preloadOpts = { where }

const jobs = {
  ours: async () =>
    (await Promise.all(users.map((user) => loadAssoc(user, 'posts', { preloadOpts })))).flat(),
  query: () => prisma.post.findMany({ where: { ...where, userId: { in: users.map(({ id }) => id) } } }),
}
assertSameAnswers({ ours: await jobs.ours(), query: await jobs.query() }, false)
report(await race(jobs))
