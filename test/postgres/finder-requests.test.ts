import { hasSubscribers } from 'node:diagnostics_channel'
import { once } from 'node:events'
import { Agent, createServer, request } from 'node:http'
import http2 from 'node:http2'
import { allowRepeats, autobatchClient, findNPlusOne } from 'prisma-assoc'
import { afterAll, expect, it, onTestFinished } from 'vitest'
import { defer } from '../../src/batching/deferred.js'
import { openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'
import { sitesIn } from '../support/sites.js'

const { prisma } = await openDatabase()
await seed(prisma)
const db = autobatchClient(prisma)
const siteOf = sitesIn(import.meta.filename)

async function lookUp(count) {
  for (const id of range(count)) await db.user.findUnique({ where: { id } }) // lookup
}

let onHeld
/** `/3` looks three users up. A POST does so only once its body has come, which the client holds back. */
async function listen() {
  const server = createServer((request, response) => {
    const answer = () => lookUp(Number(request.url.slice(1))).then(() => response.end())
    if (request.url === '/held') return allowRepeats(() => onHeld()).then(() => response.end())
    if (request.method === 'GET') return answer()
    request.on('end', answer).resume()
    response.flushHeaders()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const agent = new Agent({ keepAlive: true })
  const send = async (path, method = 'GET') => {
    const sent = request(`http://127.0.0.1:${server.address().port}/${path}`, { method, agent })
    if (method === 'GET') sent.end()
    else sent.flushHeaders()
    const [response] = await once(sent, 'response')
    if (method !== 'GET') sent.end('body')
    await once(response.resume(), 'end')
  }
  return { send, close: () => (agent.destroy(), server.close()) }
}

const { send, close } = await listen()
afterAll(close)
const watch = (job) => findNPlusOne(job, { wholeProcess: true })
const inTurn = async (counts, send) => {
  for (const count of counts) await send(count)
}

it.each(['GET', 'POST'])('counts each %s request on one connection by itself', async (method) => {
  const sendAll = (counts) => () => inTurn(counts, (count) => send(count, method))
  expect(await watch(sendAll([1, 1, 1, 2, 2]))).toMatchObject({ queries: 7, repeats: [] })
  expect(await watch(sendAll([3, 1, 5, 4]))).toMatchObject({
    queries: 13,
    repeats: [{ count: 5, site: siteOf('lookup') }],
  })
})

it('counts requests that overlap apart', async () => {
  expect((await watch(() => each(range(6), () => send(2)))).repeats).toEqual([])
})

it('does so for a server that the job starts, with no wholeProcess', async () => {
  const job = (counts) => async () => {
    const server = await listen()
    onTestFinished(server.close)
    await inTurn(counts, server.send)
  }
  expect(await findNPlusOne(job([1, 1, 1]))).toMatchObject({ queries: 3, repeats: [] })
  expect(await findNPlusOne(job([1, 3]))).toMatchObject({ queries: 4, repeats: [{ count: 3 }] })
})

// Earlier versions of Node do not announce these requests.
it.runIf(parseInt(process.versions.node) >= 24)(
  'counts each request of one HTTP/2 session by itself',
  async () => {
    const server = http2.createServer((request, response) =>
      lookUp(Number(request.url.slice(1))).then(() => response.end()),
    )
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const session = http2.connect(`http://127.0.0.1:${server.address().port}`)
    onTestFinished(() => (session.close(), server.close()))
    const get = (count) => once(session.request({ ':path': `/${count}` }).resume(), 'end')
    expect(await watch(() => inTurn([1, 2, 4, 1], get))).toMatchObject({
      queries: 8,
      repeats: [{ count: 4 }],
    })
  },
)

it('stops listening for requests when the last job has ended', async () => {
  const { result } = await watch(
    async () => (await watch(() => send(1)), hasSubscribers('http.server.request.start')),
  )
  expect([result, hasSubscribers('http.server.request.start')]).toEqual([true, false])
})

it('excuses what a listening server sends during allowRepeats, and no more', async () => {
  expect(await watch(() => allowRepeats(() => send(4)))).toMatchObject({ queries: 4, repeats: [] })
  const job = async () => {
    await expect(
      allowRepeats(() => send(5).then(() => Promise.reject(new Error('Its own')))),
    ).rejects.toThrow('Its own')
    await send(3)
  }
  expect(await watch(job)).toMatchObject({ queries: 8, repeats: [{ count: 3 }] })
  const beside = () => Promise.all([allowRepeats(() => held.promise), lookUp(3).then(held.resolve)])
  const held = defer()
  expect((await watch(beside)).repeats).toMatchObject([{ count: 3 }])
})

it('excuses a request that starts only when it is awaited, and starts it once', async () => {
  class LazyRequest {
    #count = 0
    users(count) {
      this.#count = count
      return this
    }
    then(onValue, onError) {
      return send(this.#count).then(onValue, onError)
    }
  }
  const job = async () => {
    await allowRepeats(() => new LazyRequest()).users(4)
    allowRepeats(() => new LazyRequest().users(8))
    await send(3)
  }
  expect(await watch(job)).toMatchObject({ queries: 7, repeats: [{ count: 3 }] })
})

it('leaves a Prisma call that allowRepeats returns fit for a transaction', async () => {
  const create = (id) => allowRepeats(() => db.team.create({ data: { id, motto: '' } }))
  await expect(watch(() => db.$transaction([create(50), create(1)]))).rejects.toMatchObject({ code: 'P2002' })
  expect((await watch(() => create(50))).result).toEqual({ id: 50, motto: '' })
})

it('does not let one request’s allowRepeats excuse another request', async () => {
  onHeld = () => send(3)
  expect((await watch(() => send('held'))).repeats).toMatchObject([{ count: 3 }])
})
