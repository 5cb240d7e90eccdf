// The same plain Prisma calls on a client as it is, and on what `autobatchClient` makes of it.
import { autobatchClient } from 'prisma-assoc'
import { connect } from '../data.js'
import { assertSameAnswers, mapValues, race, report, textOf } from '../measure.js'

const plain = await connect()
const clients = { ours: autobatchClient(plain), plain }

const byKey = (db, postId) => db.comment.findMany({ where: { postId } })
const newest = (db, userId) => db.post.findFirst({ where: { userId }, orderBy: { createdAt: 'desc' } })
const fluent = (db, id) => db.post.findUnique({ where: { id } }).user()
const count = (db, postId) => db.comment.count({ where: { postId } })
const latest = (db, userId) => db.post.aggregate({ where: { userId }, _max: { createdAt: true } })
// Three accounts have all the events, and the only index is on the foreign key.
const newestEvent = (db, accountId) => db.event.findFirst({ where: { accountId }, orderBy: { id: 'desc' } })
const newestOfNone = (db, n) => newestEvent(db, n + 3)
const write = (db, id) => db.user.update({ where: { id }, data: { name: `User ${id}` } })

const results = []
for (const [title, call, calls] of [
  ['One `findMany`', byKey, 1],
  ['3 `findMany` by foreign key', byKey, 3],
  ['20 `findMany` by foreign key', byKey, 20],
  ['1,000 `findMany` by foreign key', byKey, 1000],
  ['3 `findFirst` with an order', newest, 3],
  ['20 `findFirst` with an order', newest, 20],
  ['1,000 `findFirst` with an order', newest, 1000],
  ['3 `findFirst` on skewed data, for keys with 60,000 rows each', newestEvent, 3],
  ['10 `findFirst` on skewed data, for keys with no rows', newestOfNone, 10],
  ['1,000 `findUnique(...).user()`', fluent, 1000],
  ['1,000 `count` by foreign key', count, 1000],
  ['1,000 `aggregate` by foreign key', latest, 1000],
  ['One `update`', write, 1],
]) {
  const jobs = mapValues(
    clients,
    (db) => () => Promise.all(Array.from({ length: calls }, (_, n) => call(db, n + 1))),
  )
  const answerOf = async (job) => (await job()).map((rows) => textOf(rows, false))
  assertSameAnswers({ ours: await answerOf(jobs.ours), plain: await answerOf(jobs.plain) })
  results.push({ title, ...(await race(jobs, { warmUps: Math.max(3, 3000 / calls) })) })
}
report(results)
