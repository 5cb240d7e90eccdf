// Loads with no scope on a client with hooks have their async context read. Those with a scope do not.
import { AsyncLocalStorage } from 'node:async_hooks'
import { createAssoc } from 'prisma-assoc'
import { connect, softDeleting } from '../data.js'
import { assertSameAnswers, mapValues, race, report } from '../measure.js'

const client = softDeleting(await connect())
const posts = await client.post.findMany({ take: 1000 })
const request = new AsyncLocalStorage()

const jobs = mapValues({ ours: {}, scoped: { scope: () => request.getStore() } }, (options) => {
  const { loadAssoc } = createAssoc({ client, ...options })
  return () => request.run('one', () => Promise.all(posts.map((post) => loadAssoc(post, 'user'))))
})
assertSameAnswers({ ours: await jobs.ours(), scoped: await jobs.scoped() })
report(await race(jobs, { warmUps: 100 }))
