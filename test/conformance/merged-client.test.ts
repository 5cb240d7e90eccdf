// What `autobatchClient` gives must do all that the given client does.
import { AsyncLocalStorage } from 'node:async_hooks'
import { inspect } from 'node:util'
import { transformSync } from 'esbuild'
import { autobatchClient } from 'prisma-assoc'
import { describe, expect, it, vi } from 'vitest'
import { filtered, openDatabase, target } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'

const { prisma, connect, sent, PrismaClient } = await openDatabase()
await seed(prisma)
const client = autobatchClient(prisma)
const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
const tenants = new AsyncLocalStorage()

const countAll = (db) => each(range(3), (userId) => db.post.count({ where: { userId } }))
const forTenant = (db) => filtered(db, { tenant: 2 })
const shouting = (update) => (args) => update({ ...args, data: { motto: `${args.data.motto}!` } })
const trapping = (db, traps) => new Proxy(db, { get: (_, name) => (traps[name] ?? (() => db[name]))() })

/** Each changes what some call below gives. */
const WRAPPERS = {
  'a proxy that picks the tenant’s client': (db) => {
    const other = forTenant(db)
    return new Proxy(db, { get: (_, name) => (tenants.getStore() ? other : db)[name] })
  },
  'a proxy with nothing behind it': (db) => {
    const other = forTenant(db)
    return new Proxy({}, { get: (_, name) => (tenants.getStore() ? other : db)[name] })
  },
  'a proxy that gives each transaction a helper': (db) =>
    trapping(db, {
      $transaction: () => (job) => db.$transaction((tx) => job(trapping(tx, { helper: () => tx.team }))),
    }),
  'a proxy that refuses $extends': (db) =>
    trapping(db, {
      $extends() {
        throw new Error('Not in a test')
      },
      team: () => ({ update: shouting(db.team.update), findUnique: db.team.findUnique }),
    }),
  'an object that inherits from it': (db) =>
    Object.create(db, {
      team: { value: { update: shouting(db.team.update), findUnique: db.team.findUnique } },
    }),
  'a patch of $transaction': (db) => {
    const transact = db.$transaction
    db.$transaction = (job) => transact.call(db, (tx) => job(trapping(tx, { helper: () => tx.team })))
    return db
  },
  'a patch of a write': (db) => Object.assign(db.team, { update: shouting(db.team.update) }) && db,
  'a patch with another client’s method': (db) =>
    Object.assign(db.post, { count: forTenant(db).post.count }) && db,
  'a patch of a model': (db) => Object.assign(db, { post: forTenant(db).post }),
  'a field that was added': (db) => Object.assign(db, { label: 'Added' }),
}

async function observe(db) {
  const counts = await each([false, true], (isOther) =>
    tenants.run(isOther, () => each(range(3), (userId) => db.post.count({ where: { userId } }))),
  )
  const written = await db.team.update({ where: { id: 1 }, data: { motto: 'Written' } })
  let inside
  const rollback = new Error('Roll back')
  const attempt = db.$transaction(async (tx) => {
    inside = [
      !!tx.helper,
      await (tx.helper ?? tx.team).update({ where: { id: 1 }, data: { motto: 'Undone' } }),
    ]
    throw rollback
  })
  await expect(attempt).rejects.toBe(rollback)
  return { counts, written, inside, after: await db.team.findUnique({ where: { id: 1 } }), label: db.label }
}

describe.each([
  ['a bare client', () => connect()],
  ['an extended client', () => filtered(connect(), { deleted: false })],
])('over %s', (_, make) => {
  it.each(Object.keys(WRAPPERS))(
    '%s works as before, with autobatchClient inside or outside it',
    async (name) => {
      const wrap = WRAPPERS[name]
      const expected = await observe(wrap(make()))
      expect(expected).not.toEqual(await observe(make()))
      expect(await observe(wrap(autobatchClient(make())))).toEqual(expected)
      expect(await observe(autobatchClient(wrap(make())))).toEqual(expected)
    },
  )

  it('a proxy is returned as it is, with one warning, even if it throws outside a request', () => {
    const throwing = new Proxy(make(), { get: (_, name) => tenants.getStore()[name] })
    for (const proxy of [throwing, new Proxy(make(), {})]) expect(autobatchClient(proxy) === proxy).toBe(true)
    expect(warn.mock.calls).toMatchObject([[{ code: 'NOT_MERGED' }]])
  })

  it('calls merge, also when it is wrapped twice', async () => {
    for (const db of [autobatchClient(make()), autobatchClient(autobatchClient(make()))])
      for (const job of [countAll, (db) => db.$transaction(countAll)])
        expect(await sent(() => job(db))).toHaveLength(1)
  })
})

it('keeps $parent where it was, in transactions too, and merges its calls', async () => {
  function update({ where, data }) {
    return this.$parent.team.update({ where, data: { motto: `hash(${data.motto})` } })
  }
  const hashing = (db) => db.$extends({ model: { team: { update } } })
  const args = { where: { id: 1 }, data: { motto: 'pw' } }
  for (const db of [autobatchClient(hashing(prisma)), hashing(client)]) {
    const rows = [await db.team.update(args), await db.$transaction((tx) => tx.team.update(args))]
    expect(rows).toMatchObject([{ motto: 'hash(pw)' }, { motto: 'hash(pw)' }])
    expect(await sent(() => each(range(3), (id) => db.$parent.user.count({ where: { id } })))).toHaveLength(1)
  }
  expect(client.$parent === client).toBe(true)
})

it('lists, prints and copies the client and its transactions as the plain one does', async () => {
  const look = async (db) => {
    const copy = { ...db }
    expect(inspect(db, { depth: 0 })).toContain('team')
    return [Object.keys(db).sort(), await copy.team.count()]
  }
  expect(await look(client)).toEqual(await look(prisma))
  expect(await client.$transaction(look)).toEqual(await prisma.$transaction(look))
})

describe('a subclass with private members', () => {
  it('keeps them where its own constructor wraps it', async () => {
    class Service extends PrismaClient {
      #calls = 0
      constructor(options) {
        super(options)
        return autobatchClient(this)
      }
      countCall() {
        return ++this.#calls
      }
      async countFor(userId) {
        return [this.countCall(), await this.post.count({ where: { userId } })]
      }
    }
    await expectMerged(connect({}, undefined, Service))
    await expectMerged(autobatchClient(connect({}, undefined, Service)))
  })

  it('keeps them where its base class does', async () => {
    class Merging extends PrismaClient {
      constructor(options) {
        super(options)
        return autobatchClient(this)
      }
    }
    class Service extends Merging {
      #calls = 0
      async countFor(userId) {
        return [++this.#calls, await this.post.count({ where: { userId } })]
      }
    }
    await expectMerged(connect({}, undefined, Service))
  })

  const SOURCE = `(class extends PrismaClient {
    #calls = 0
    label = 'First'
    constructor(options) {
      super(options)
      if (wrapsItself) return autobatchClient(this)
    }
    #next() { return ++this.#calls }
    isBranded() { return #calls in this }
    next() { return this.#next() }
    decorated() { return this.#calls }
    readLabel() { return this.label }
    relabel(label) { this.label = label }
    self() { return this }
    countOf(userId) { return this.post.count({ where: { userId } }) }
    countPosts() { return this.post.count() }
    async countFor(userId) {
      await undefined
      return [this.#next(), await this.post.count({ where: { userId } })]
    }
    $transaction(job) {
      this.#next()
      return super.$transaction(job)
    }
  })`

  describe.each(['esnext', 'es2020'])('compiled for %s', (language) => {
    function create(wrapsItself) {
      const { code } = transformSync(`const Service = ${SOURCE}`, { target: language })
      const define = new Function('PrismaClient', 'autobatchClient', 'wrapsItself', `${code}; return Service`)
      const Service = define(PrismaClient, autobatchClient, wrapsItself)
      const { decorated } = Service.prototype
      Service.prototype.decorated = function (...args) {
        return decorated.apply(this, args)
      }
      return connect({}, undefined, Service)
    }
    const WAYS = {
      'by its constructor': () => create(true),
      'from outside': () => autobatchClient(create(false)),
      twice: () => autobatchClient(autobatchClient(create(false))),
    }

    async function useEveryMethod(service) {
      const seen = [service.isBranded(), service.next(), service.decorated(), service.self() === service]
      service.label = 'Second'
      seen.push(service.readLabel())
      service.relabel('Third')
      seen.push(service.label)
      const rollback = new Error('Roll back')
      const attempt = service.$transaction(async (tx) => {
        await tx.post.deleteMany({ where: { id: 40 } })
        tx.relabel('Fourth')
        seen.push(await tx.countPosts())
        throw rollback
      })
      await expect(attempt).rejects.toBe(rollback)
      return [...seen, service.label, service.decorated(), await forTenant(service).countPosts()]
    }

    it.each(Object.keys(WAYS))('does all that it did, and merges, when it is wrapped %s', async (way) => {
      const expected = [true, 1, 1, true, 'Second', 'Third', 39, 'Fourth', 2, 20]
      expect(await useEveryMethod(create(false))).toEqual(expected)
      expect(await useEveryMethod(WAYS[way]())).toEqual(expected)
      const service = WAYS[way]()
      await expectMerged(service)
      expect(await sent(() => each([1, 2], (id) => service.countOf(id)))).toHaveLength(1)
      expect(await sent(() => service.$transaction(countAll))).toHaveLength(1)
    })

    it('is left unmerged where it was given from outside', async () => {
      const given = create(false)
      autobatchClient(given)
      expect(await sent(() => each([1, 2], (id) => given.countFor(id)))).toHaveLength(2)
    })
  })

  async function expectMerged(service) {
    const all = async () =>
      expect(await each([1, 2], (id) => service.countFor(id))).toEqual([
        [1, 5],
        [2, 6],
      ])
    expect(await sent(all)).toHaveLength(1)
  }
})

describe('errors', () => {
  it.each([
    ['a write', (db) => db.team.create({ data: { id: 1, motto: '' } })],
    ['a miss', (db, n) => db.team.findUniqueOrThrow({ where: { id: -n } })],
    ['a read that cannot merge', (db, n) => db.team.findFirstOrThrow({ where: { id: { lt: -n } } })],
  ])('of %s have their callers’ frames where the plain ones do', async (_, call) => {
    async function signUp(db, n) {
      await call(db, n)
    }
    const showsCaller = (db, n) => signUp(db, n).catch(({ stack }) => stack.includes('at async signUp'))
    const expected = await showsCaller(prisma, 1)
    if (target.prisma === 7) expect(expected).toBe(true)
    expect(await showsCaller(client, 1)).toBe(expected)
    expect(await each([1, 2], (n) => showsCaller(client, n))).toEqual([expected, expected])
    const inTransaction = (db) => db.$transaction((tx) => showsCaller(tx, 1)).catch(() => 'Failed')
    expect(await inTransaction(client)).toBe(await inTransaction(prisma))
  })

  it('of misses cost one statement in all, and emit one event each', async () => {
    const plain = connect({ log: ['query', 'error'].map((level) => ({ emit: 'event', level })) })
    const events = []
    plain.$on('error', ({ target }) => target === 'user.findUniqueOrThrow' && events.push(target))
    const find = (db, id) =>
      db.user
        .findUniqueOrThrow({ where: { id } })
        .catch(({ name, code, message, meta }) => [name, code, message, meta])
    const expected = []
    for (const id of range(20)) expected.push(await find(plain, id))
    events.length = 0
    const db = autobatchClient(plain)
    const log = []
    plain.$on('query', ({ query }) => query.includes('User') && log.push(query))
    expect(await each(range(20), (id) => find(db, id))).toEqual(expected)
    expect(events).toHaveLength(12)
    await expect.poll(() => log).toHaveLength(2)
  })
})

describe('order', () => {
  const read = (db) => db.team.findFirst({ where: { id: 2 } }).then(({ motto }) => motto)
  const write = (db, data) => db.team.updateMany({ where: { id: 2 }, data })

  it('in a transaction is that of the calls, whose arguments are read when they start', async () => {
    await write(prisma, { motto: '0' })
    const mottos = await client.$transaction((tx) => {
      const data = {}
      return each(range(20), (n) => {
        const before = read(tx)
        data.motto = `${n}`
        return Promise.all([before, write(tx, data).then()]).then(([motto]) => motto)
      })
    })
    expect(mottos).toEqual(range(20, 0).map(String))
  })

  it('of two $transaction([...]) behind a read leaves each its own arguments', async () => {
    const data = { motto: 'First' }
    const update = (id) => client.$transaction([client.team.update({ where: { id }, data })])
    const started = [read(client), update(1)]
    data.motto = 'Second'
    const [, first, second] = await Promise.all([...started, update(3)])
    expect([...first, ...second]).toMatchObject([{ motto: 'First' }, { motto: 'Second' }])
  })

  // Before Prisma 7, SQLite has a pool of connections, so the plain client's calls have no order either.
  it.runIf(target.provider === 'sqlite' && target.prisma === 7)(
    'on SQLite puts a write behind the reads started before it',
    async () => {
      await write(prisma, { motto: 'Before' })
      const lazyReads = [1, 2].map(() => client.team.findFirst({ where: { id: 2 } }))
      const results = await Promise.all([
        ...lazyReads,
        client.$transaction([write(client, { motto: 'After' })]),
      ])
      expect(results.slice(0, 2)).toMatchObject([{ motto: 'Before' }, { motto: 'Before' }])
      for (const change of [
        () => write(client, { motto: 'After' }),
        () => client.$executeRaw`UPDATE Team SET motto = 'After'`,
        () => client.$transaction([client.team.count(), write(client, { motto: 'After' })]),
      ]) {
        await write(prisma, { motto: 'Before' })
        const [first, second] = await Promise.all([read(client), read(client), change()])
        expect([first, second, await read(client)]).toEqual(['Before', 'Before', 'After'])
      }
    },
  )
})
