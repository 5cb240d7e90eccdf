import { readFileSync } from 'node:fs'
import { autobatch, autobatchClient, createAssoc, findNPlusOne } from 'prisma-assoc'
import { expect, it, vi } from 'vitest'
import { openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { seed } from '../support/seed.js'
import { turns } from '../support/turns.js'

const { prisma: plain, connect } = await openDatabase()
const { posts } = await seed(plain)
const FILE = 'test/postgres/finder.test.ts'
const siteOf = (mark) =>
  `${FILE}:${
    readFileSync(FILE, 'utf8')
      .split('\n')
      .findIndex((line) => line.endsWith(`// ${mark}`)) + 1
  }`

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
