import { createRequire } from 'node:module'
import { PrismaPg } from '@prisma/adapter-pg'
import { afterAll, expect, it, vi } from 'vitest'
import { PrismaClient } from '../../prisma/.generated/client/client.js'
import { seedBlog } from '../../scripts/lib/blog.js'
import * as esm from '../../dist/index.mjs'
import { node } from '../../scripts/lib/commands.js'
import { emptyDatabase, recording } from '../support/database.js'
import { turns } from '../support/turns.js'

const cjs = createRequire(import.meta.url)('prisma-assoc')
const url = await emptyDatabase()
await seedBlog(url)
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: url }) })
afterAll(() => prisma.$disconnect())
const { client, calls } = recording(prisma)

it('shares the configuration, the workers and the error class between ESM and CommonJS', async () => {
  expect(cjs.loadAssoc).not.toBe(esm.loadAssoc)
  esm.configure({ client })
  const users = await esm.autobatch().map(
    async (userId) => {
      await turns(userId * 2)
      return cjs.loadAssoc({ userId }, 'user')
    },
    [1, 2],
  )
  expect(users.map(({ name }) => name)).toEqual(['User 1', 'User 2'])
  expect(calls).toHaveLength(1)
  await expect(cjs.loadAssoc({}, 'user')).rejects.toBeInstanceOf(esm.AssocError)
})

it('uses no AsyncLocalStorage until a worker starts, and then lets the process exit', async () => {
  const script = `
    const { AsyncLocalStorage } = require('node:async_hooks')
    let runs = 0
    const { run } = AsyncLocalStorage.prototype
    AsyncLocalStorage.prototype.run = function (...args) { runs++; return run.apply(this, args) }
    const { autobatch, batch } = require('prisma-assoc')
    batch(1, () => []).then(async () => {
      console.log(runs)
      await autobatch((responses) => ({ responses })).map((input, batcher) => batcher.call(input, { timeout: 1e9 }), [1])
      console.log(runs > 0)
    })`
  expect(await node(['--input-type=commonjs', '-e', script], { env: { FORCE_COLOR: '0' } })).toBe('0\ntrue\n')
})

it('merges on both clients when one build wraps what the other has wrapped', async () => {
  class Service extends PrismaClient {
    countFor(userId) {
      return this.post.count({ where: { userId } })
    }
  }
  const warn = vi.spyOn(process, 'emitWarning')
  for (const Client of [PrismaClient, Service]) {
    const given = new Client({ adapter: new PrismaPg({ connectionString: url }) })
    const batches = []
    const first = esm.autobatchClient(given, { onBatch: () => batches.push('first') })
    const second = cjs.autobatchClient(first, { onBatch: () => batches.push('second') })
    const countAll = (db) =>
      Promise.all([1, 2].map((userId) => db.countFor?.(userId) ?? db.post.count({ where: { userId } })))
    const expected = await countAll(given)
    for (const db of [first, second]) expect(await countAll(db)).toEqual(expected)
    expect(batches).toEqual(['first', 'second'])
    await given.$disconnect()
  }
  expect(warn).not.toHaveBeenCalled()
  warn.mockRestore()
})
