// An HTTP server whose routes mix reads, writes and raw SQL, with the database 20 ms away. Then the memory that
// pairs of a read and a write hold while they are under way.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { getHeapStatistics } from 'node:v8'
import { autobatchClient } from 'prisma-assoc'
import { connect, traffic } from '../data.js'
import { mapValues, median, report, timeOf } from '../measure.js'

const DISTANCE_MS = 20
const USERS = 16
const ROUNDS = 3
const ROUND_MS = 2000

const plain = await connect('plain', 40)
const clients = { ours: autobatchClient(plain), plain }

const read = (db, id) => db.user.findUnique({ where: { id } })
const write = (db, id) => db.user.updateMany({ where: { id }, data: { name: `User ${id}` } })
const count = (db, postId) => db.comment.count({ where: { postId } })
const ROUTES = {
  profile: async (db, id) => [await read(db, id), await Promise.all([count(db, id), count(db, id + 1)])],
  save: async (db, id) => [await read(db, id), await Promise.all([write(db, id), count(db, id)])],
  stats: async (db, id) => [await Promise.all([count(db, id), db.$queryRaw`SELECT 1`]), await read(db, id)],
  slow: (db, id) => Promise.all([count(db, id), db.$executeRaw`SELECT pg_sleep(0.5)`]),
}

const server = createServer(async (request, response) => {
  const [, way, route, id] = request.url.split('/')
  response.end(JSON.stringify(await ROUTES[route](clients[way], Number(id))))
}).listen(0, '127.0.0.1')
await once(server, 'listening')
const get = async (...path) =>
  (await fetch(`http://127.0.0.1:${server.address().port}/${path.join('/')}`)).json()

/** The times of the requests to the quick routes. */
async function load(way, hasSlowRoute) {
  const times = []
  const end = performance.now() + ROUND_MS
  const browse = async (user) => {
    // Users who start together would stay in step.
    await sleep(user * 3)
    for (let n = user; performance.now() < end; n++)
      times.push(await timeOf(() => get(way, Object.keys(ROUTES)[n % 3], user + 1)))
  }
  const waitForSlow = async () => {
    while (hasSlowRoute && performance.now() < end) await get(way, 'slow', 1)
  }
  await Promise.all([waitForSlow(), ...Array.from({ length: USERS }, (_, user) => browse(user))])
  return times
}

traffic.hold = () => sleep(DISTANCE_MS)
for (const way in clients) await load(way, false)
const loads = []
for (const [title, hasSlowRoute] of [
  ['Mixed HTTP requests', false],
  ['The same beside a slow route', true],
]) {
  const times = mapValues(clients, () => [])
  for (let round = 0; round < ROUNDS; round++)
    for (const way in clients) times[way].push(...(await load(way, hasSlowRoute)))
  const summarise = (values) => ({
    median: median(values),
    p95: values.toSorted((a, b) => a - b)[Math.floor(values.length * 0.95)],
  })
  loads.push({ title, ...mapValues(times, summarise) })
}
traffic.hold = undefined

async function heapOfPairs(db, length) {
  const used = () => (gc(), getHeapStatistics().used_heap_size / 2 ** 20)
  const before = used()
  const all = Promise.all(
    Array.from({ length }, (_, n) => Promise.all([count(db, n), write(db, (n % 2000) + 1)])),
  )
  await nextTurn()
  const held = used() - before
  await all
  return held
}
const pairs = []
for (const count of [500, 2000, 8000])
  pairs.push({ count, plain: await heapOfPairs(plain, count), ours: await heapOfPairs(clients.ours, count) })
report({ loads, pairs })
