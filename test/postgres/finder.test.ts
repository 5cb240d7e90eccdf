import { once } from 'node:events'
import { createServer } from 'node:http'
import { readReplicas } from '@prisma/extension-read-replicas'
import { allowRepeats, autobatch, autobatchClient, createAssoc, findNPlusOne } from 'prisma-assoc'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { sharedState } from '../../src/shared-state.js'
import { openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'
import { sitesIn } from '../support/sites.js'
import { turns } from '../support/turns.js'

const { prisma: plain, connect, sent } = await openDatabase()
const { posts } = await seed(plain)
const siteOf = sitesIn(import.meta.filename)

it('warns once while no client has been wrapped, and sees loads all the same', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  const { loadAssoc } = createAssoc({ client: plain })
  const job = async () => {
    for (const post of posts) await loadAssoc(post, 'user') // loads
    return 'Done'
  }
  await findNPlusOne(job)
  expect(await findNPlusOne(job)).toEqual({
    result: 'Done',
    queries: 40,
    repeats: [
      {
        model: 'User',
        operation: 'findMany',
        count: 40,
        site: siteOf('loads'),
        stack: expect.arrayContaining([siteOf('loads')]),
        advice: expect.stringMatching(/Promise.all.+preloadAssoc/),
      },
    ],
  })
  expect(warn.mock.calls).toMatchObject([[{ code: 'NOTHING_WATCHED' }]])
  warn.mockRestore()
})

it.each(['minimal', 'colorless'])(
  'finds a loop of plain calls, and leaves errors as they are, with the format %s',
  async (errorFormat) => {
    const base = connect({ errorFormat })
    const prisma = autobatchClient(base)
    const report = await findNPlusOne(async () => {
      for (const post of posts) await prisma.comment.count({ where: { postId: post.id, text: 'Secret' } }) // counts
      await prisma.team.updateMany({ data: { motto: '' } })
    })
    expect(report).toMatchObject({
      queries: 41,
      repeats: [{ model: 'Comment', operation: 'count', count: 40, site: siteOf('counts') }],
    })
    expect(report.repeats[0].advice).not.toContain('autobatch')
    expect(JSON.stringify(report)).not.toContain('Secret')

    const fail = (db) => db.user.findFirst({ where: { nonsense: 1 } }).catch(({ message }) => message)
    expect((await findNPlusOne(() => fail(prisma))).result).toBe(await fail(base))
  },
)

it('advises autobatch for an await ahead of the call, which then leaves no repeat', async () => {
  const prisma = autobatchClient(plain)
  const { loadAssoc } = createAssoc({ client: prisma })
  for (const read of [
    (post) => loadAssoc(post, 'user'),
    (post) => prisma.user.findFirst({ where: { id: post.userId } }),
  ]) {
    // Each guard ends only once the call before it has, so no two calls overlap.
    let last
    const scattered = await findNPlusOne(() =>
      each(
        posts.slice(0, 5),
        (post) => (last = (async (before) => (await before, await turns(1), await read(post)))(last)),
      ),
    )
    const guarded = async (post) => (await turns(post.id), read(post))
    const overlapping = await findNPlusOne(() => each(posts, guarded))
    expect(overlapping.repeats).toMatchObject([{ count: 40, advice: expect.stringContaining('autobatch') }])
    expect(scattered.repeats).toMatchObject([{ count: 5 }])
    expect(await findNPlusOne(() => autobatch().map(guarded, posts))).toMatchObject({
      queries: 1,
      repeats: [],
    })
  }
})

it('says so where calls that are made together cannot merge, and keeps to the threshold', async () => {
  const prisma = autobatchClient(plain)
  const job = () => each([1, 2, 3], (gt) => prisma.post.count({ where: { likes: { gt } } }))
  expect((await findNPlusOne(job)).repeats).toMatchObject([
    { count: 3, advice: expect.stringContaining('cannot share') },
  ])
  expect(await findNPlusOne(job, { threshold: 4 })).toMatchObject({ queries: 3, repeats: [] })
  await expect(findNPlusOne(job, { threshold: 0 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' })
  await expect(findNPlusOne(() => Promise.reject(new Error('Its own')))).rejects.toThrow('Its own')
})

it('keeps jobs that run side by side apart, and shows an inner job to the outer', async () => {
  const prisma = autobatchClient(plain)
  const loop = (count) => async () => {
    for (const post of posts.slice(0, count)) await prisma.user.findUnique({ where: { id: post.userId } })
  }
  const outer = await findNPlusOne(() => each([2, 5], (count) => findNPlusOne(loop(count))))
  expect(
    [outer, ...outer.result].map(({ queries, repeats }) => [queries, repeats.map(({ count }) => count)]),
  ).toEqual([
    [7, [7]],
    [2, []],
    [5, [5]],
  ])
})

const repeatsOf = async (job, options) => (await findNPlusOne(job, options)).repeats

describe('where', () => {
  const countFor = (db, postId) => db.comment.count({ where: { postId } }) // helper
  const guardedCountFor = async (db, postId) => (await turns(1), await countFor(db, postId))

  it.each([countFor, guardedCountFor])(
    'is no repeat for a helper that three places call once',
    async (helper) => {
      const db = autobatchClient(plain)
      const report = await findNPlusOne(async () => {
        await helper(db, 1)
        await helper(db, 2)
        await helper(db, 3)
      })
      expect(report).toMatchObject({ queries: 3, repeats: [] })
    },
  )

  it('has the loop around a helper, however deep, and keeps two loops apart', async () => {
    const db = autobatchClient(plain)
    const deep = range(30).reduce(
      (inner) => new Function('inner', 'return async (...args) => await inner(...args)')(inner),
      guardedCountFor,
    )
    async function loop(ids) {
      for (const id of ids) await countFor(db, id) // inner loop
    }
    const repeats = await repeatsOf(async () => {
      for (const id of range(5)) await deep(db, id) // deep loop
      await loop(range(4)) // first
      await loop(range(3)) // second
      await loop(range(2))
    })
    expect(repeats).toMatchObject([5, 4, 3].map((count) => ({ count, site: siteOf('helper') })))
    expect(repeats[0].stack).toContain(siteOf('deep loop'))
    expect(repeats[1].stack.slice(0, 3)).toEqual(['helper', 'inner loop', 'first'].map(siteOf))
    expect(repeats[2].stack.slice(0, 3)).toEqual(['helper', 'inner loop', 'second'].map(siteOf))
  })

  it('takes recursion for one path', async () => {
    const db = autobatchClient(plain)
    async function walk(managerId) {
      const reports = await db.user.findMany({ where: { managerId } }) // walk
      for (const { id } of reports) await walk(id)
    }
    expect(await repeatsOf(() => walk(1))).toMatchObject([{ count: 4, site: siteOf('walk') }])
  })

  it.each([
    [
      'an extension that turns findUnique into findFirst',
      (db) => db.$extends({ query: { user: { findUnique: ({ args }) => db.user.findFirst(args) } } }),
    ],
    ['read replicas', (db) => db.$extends(readReplicas({ replicas: [autobatchClient(connect())] }))],
  ])('is the caller’s line behind %s', async (_, extend) => {
    const db = extend(autobatchClient(plain))
    const repeats = await repeatsOf(async () => {
      await db.user.findUnique({ where: { id: 1 } })
      await db.user.findUnique({ where: { id: 2 } })
      for (const id of range(3)) await db.user.findUnique({ where: { id } }) // extended
    })
    expect(repeats).toMatchObject([{ count: 3, site: siteOf('extended') }])
  })
})

describe('is quiet about', () => {
  const db = () => autobatchClient(plain)
  const chain = async (job) => {
    await each(range(8), (id) => plain.user.update({ where: { id }, data: { managerId: id >> 1 || null } }))
    onTestFinished(() =>
      each(range(8), (id) =>
        plain.user.update({ where: { id }, data: { managerId: id > 2 ? (id % 2) + 1 : null } }),
      ),
    )
    return job()
  }
  const byLevel = async (db, ids) => {
    while (ids.length > 0)
      ids = (await db.user.findMany({ where: { managerId: { in: ids } } })).map(({ id }) => id)
  }
  const merged = async (db, ids) => {
    while (ids.length > 0) {
      const lists = await each(ids, (managerId) => db.user.findMany({ where: { managerId } }))
      ids = lists.flat().map(({ id }) => id)
    }
  }
  const pageBy = async (read) => {
    for (let last = 0, rows; (rows = await read(last)).length > 0;) last = rows.at(-1).id
  }
  const chunks = [0, 12, 24, 36].map((start) => posts.slice(start, start + 12))
  const page = { orderBy: { id: 'asc' }, take: 7 }

  it.each([
    [
      'one preloadAssoc that reaches a model by three paths',
      (client) =>
        createAssoc({ client }).preloadAssoc(posts, {
          user: { include: { manager: { include: { manager: true } } } },
          comments: { include: { post: { include: { comments: { include: { user: true } } } } } },
        }),
    ],
    ['a tree with one list for each level', (db) => chain(() => byLevel(db, [1]))],
    ['a tree with merged calls for each level', (db) => chain(() => merged(db, [1]))],
    ['paging by keyset', (db) => pageBy((gt) => db.post.findMany({ ...page, where: { id: { gt } } }))],
    [
      'paging by cursor',
      (db) => pageBy((id) => db.post.findMany({ ...page, cursor: { id: id || 1 }, skip: 1 })),
    ],
    ['paging by offset', (db) => pageBy((skip) => db.post.findMany({ ...page, skip }))],
    [
      'paging in raw SQL',
      (db) =>
        pageBy((last) => db.$queryRaw`SELECT id FROM "Comment" WHERE id > ${last} ORDER BY id LIMIT 20`),
    ],
    [
      'ids read in equal chunks',
      async (db) => {
        for (const chunk of chunks)
          await db.post.findMany({ where: { id: { in: chunk.map(({ id }) => id) } } })
        for (const chunk of chunks) await each(chunk, ({ id }) => db.post.findUnique({ where: { id } }))
      },
    ],
  ])('%s', async (_, job) => {
    const { queries, repeats } = await findNPlusOne(() => job(db()), { threshold: 2 })
    expect(repeats).toEqual([])
    expect(queries).toBeGreaterThanOrEqual(3)
  })

  it('findUnique calls that Prisma joins itself', async () => {
    const find = (db) => range(5).map((id) => db.user.findUnique({ where: { id } }))
    for (const job of [
      () => Promise.all(find(autobatchClient(plain, { merge: false }))),
      (client = db()) => client.$transaction(find(client)),
    ]) {
      const statements = await sent(async () =>
        expect(await findNPlusOne(job)).toMatchObject({ queries: 1, repeats: [] }),
      )
      expect(statements).toHaveLength(1)
    }
  })

  it('what allowRepeats runs, whose queries still count', async () => {
    const client = db()
    const loop = async () => {
      for (const id of range(4)) await client.user.findUnique({ where: { id } })
      return 'Done'
    }
    expect(await findNPlusOne(() => allowRepeats(loop))).toEqual({ result: 'Done', queries: 4, repeats: [] })
    expect(await repeatsOf(async () => (await allowRepeats(loop), await loop()))).toMatchObject([
      { count: 4 },
    ])
    expect(await allowRepeats(loop)).toBe('Done')
  })
})

describe('does not miss', () => {
  it('findUnique calls that Prisma cannot join, since they differ deep in what they select', async () => {
    const client = autobatchClient(plain, { merge: false })
    const find = (id) =>
      client.user.findUnique({ where: { id }, select: { posts: { where: { likes: { gt: id } } } } })
    const statements = await sent(async () =>
      expect(await findNPlusOne(() => Promise.all(range(5).map(find)))).toMatchObject({
        queries: 5,
        repeats: [{ count: 5, operation: 'findUnique' }],
      }),
    )
    expect(statements.filter((sql) => sql.includes('FROM "public"."User"'))).toHaveLength(5)
  })

  it.each([
    ['a page', (db, userId) => db.post.findMany({ where: { userId, id: { gt: userId } }, take: 2 })],
    ['a short list of ids', (db, n) => db.post.findMany({ where: { id: { in: [n, n + 10, n + 20] } } })],
    ['merged calls', (db, n) => each([n, n + 10], (postId) => db.comment.count({ where: { postId } }))],
  ])('%s for each parent in a loop', async (_, read) => {
    const db = autobatchClient(plain)
    const repeats = await repeatsOf(async () => {
      for (const id of range(5)) await read(db, id)
    })
    expect(repeats).toMatchObject([{ count: 5 }])
  })

  it('raw reads in a loop, nor writes if it is asked, and shows none of their values', async () => {
    const db = autobatchClient(plain)
    const job = async () => {
      for (const id of range(3)) {
        await db.$queryRaw`SELECT ${`Secret ${id}`}::text` // raw
        await db.$queryRawUnsafe(`SELECT 'Secret ${id}'`) // unsafe
        await db.post.updateMany({ where: { id: -id }, data: { meta: { [`Secret ${id}`]: 1 } } }) // write
        await db.$executeRaw`DELETE FROM "Team" WHERE motto = ${`Secret ${id}`}` // raw write
      }
    }
    const all = [
      { model: 'prisma', operation: '$queryRaw', count: 3, site: siteOf('raw') },
      { model: 'prisma', operation: '$queryRawUnsafe', count: 3, site: siteOf('unsafe') },
      { model: 'Post', operation: 'updateMany', count: 3, site: siteOf('write') },
      { model: 'prisma', operation: '$executeRaw', count: 3, site: siteOf('raw write') },
    ]
    expect(await repeatsOf(job)).toMatchObject(all.slice(0, 2))
    const repeats = await repeatsOf(job, { writes: true })
    expect(repeats).toMatchObject(all)
    expect(JSON.stringify(repeats)).not.toContain('Secret')
  })

  it('a server that was started before the job, or else warns', async () => {
    const db = autobatchClient(plain)
    const server = createServer(async (_, response) => {
      for (const id of range(3)) await db.user.findUnique({ where: { id } }) // server
      response.end()
    }).listen(0, '127.0.0.1')
    onTestFinished(() => server.close())
    await once(server, 'listening')
    const request = () => fetch(`http://127.0.0.1:${server.address().port}`)
    const warned = sharedState('warned', () => new Set())
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    warned.clear()
    expect(await repeatsOf(request, { wholeProcess: true })).toMatchObject([
      { count: 3, site: siteOf('server') },
    ])
    expect(await findNPlusOne(() => 'No query')).toMatchObject({ queries: 0 })
    expect(warn).not.toHaveBeenCalled()
    expect(await findNPlusOne(request)).toMatchObject({ queries: 0 })
    expect(warn.mock.calls).toMatchObject([[{ message: expect.stringMatching(/returns.+wholeProcess/) }]])
  })
})

it('fails with the whole report, after the job’s own error', async () => {
  const db = autobatchClient(plain)
  const loop = async () => {
    for (const postId of range(3)) await db.comment.count({ where: { postId } }) // failing
  }
  const error = await findNPlusOne(loop, { fail: true }).catch((error) => error)
  expect(error).toMatchObject({ name: 'AssocError', code: 'N_PLUS_ONE' })
  expect(error.message).toMatch(new RegExp(`^3 x Comment.count\n  at ${siteOf('failing')}\n[^]*Promise.all`))
  const failing = () => loop().then(() => Promise.reject(new Error('Its own')))
  await expect(findNPlusOne(failing, { fail: true })).rejects.toThrow('Its own')
  expect(await findNPlusOne(loop, { fail: true, threshold: 4 })).toMatchObject({ queries: 3 })
})

it('leaves the settings of stack traces as they were', async () => {
  const before = [Error.stackTraceLimit, Error.prepareStackTrace]
  const db = autobatchClient(plain)
  const { result } = await findNPlusOne(() =>
    db.user.count().then(() => [Error.stackTraceLimit, Error.prepareStackTrace]),
  )
  expect(result).toEqual(before)
})
