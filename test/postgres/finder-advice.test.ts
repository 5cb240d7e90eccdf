// Each kind of advice is followed, and must then give the same result with no repeat.
import { autobatchClient, createAssoc, findNPlusOne } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { openDatabase } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'

const { prisma } = await openDatabase()
const posts = new Map((await seed(prisma)).posts.map((post) => [post.id, post]))
// Each user's manager is the one before.
await each(range(8), (id) => prisma.user.update({ where: { id }, data: { managerId: id - 1 || null } }))
const db = autobatchClient(prisma)
const watching = autobatchClient(prisma, { merge: false })
const ids = [2, 5, 3, 7]
const count = (client, postId) => client.comment.count({ where: { postId } })

async function inTurn(items, job) {
  const results = []
  for (const item of items) results.push(await job(item))
  return results
}
let clock = 0
const now = () => new Date(clock++)
const since = (gte, userId) => db.post.count({ where: { userId, createdAt: { gte } } })
const invite = (inviterEmail) => db.invite.create({ data: { id: 100 + clock++, inviterEmail } })
const invited = async () => {
  const where = { id: { gte: 100 } }
  const rows = await prisma.invite.findMany({ where, orderBy: { id: 'asc' } })
  await prisma.invite.deleteMany({ where })
  return rows.map(({ inviterEmail }) => inviterEmail)
}
const EMAILS = ['a', 'b', 'a', 'c']
const rank = (userId, rank) => db.membership.updateMany({ where: { userId }, data: { rank } })

it.each([
  [
    'a loop that only reads',
    /Start them together/,
    () => inTurn(ids, (id) => count(db, id)),
    () => each(ids, (id) => count(db, id)),
  ],
  [
    'a loop that also writes',
    /^The loop also writes, so keep it in order. Read first/,
    () => inTurn(ids, async (id) => rank(id, await count(db, id))),
    async () => {
      const counts = await each(ids, (id) => count(db, id))
      return inTurn([...ids.keys()], (n) => rank(ids[n], counts[n]))
    },
  ],
  [
    'a loop that writes what it reads',
    /also writes Invite.+Keep it in order.+duplicates/,
    async () => {
      for (const inviterEmail of EMAILS)
        if (!(await db.invite.findFirst({ where: { inviterEmail } }))) await invite(inviterEmail)
      return invited()
    },
    async () => {
      const rows = await db.invite.findMany({ where: { inviterEmail: { in: EMAILS } } })
      for (const email of EMAILS)
        if (!rows.some(({ inviterEmail }) => inviterEmail === email)) rows.push(await invite(email))
      return invited()
    },
  ],
  [
    'the very same read',
    /Read it once/,
    () => inTurn(ids, async (id) => id + (await count(db, 1))),
    () => count(db, 1).then((total) => ids.map((id) => id + total)),
  ],
  [
    'a walk up the parents',
    /Load the tree once/,
    async () => {
      const names = []
      for (let id = 6, user; id; id = user.managerId)
        names.push((user = await db.user.findUnique({ where: { id } })).name)
      return names
    },
    async () => {
      const users = new Map((await db.user.findMany()).map((user) => [user.id, user]))
      const names = []
      for (let user = users.get(6); user; user = users.get(user.managerId)) names.push(user.name)
      return names
    },
  ],
  [
    'calls that differ',
    /made together.+differ in createdAt\.gte\./,
    () => each(ids, (id) => since(now(), id)),
    (time = now()) => each(ids, (id) => since(time, id)),
  ],
  [
    'calls that differ, in a transaction',
    /made together.+differ in likes\.gt\./,
    () =>
      db.$transaction((tx) =>
        each(ids, (userId) => tx.post.count({ where: { userId, likes: { gt: -userId } } })),
      ),
    () =>
      db.$transaction((tx) => each(ids, (userId) => tx.post.count({ where: { userId, likes: { gt: -1 } } }))),
  ],
  [
    'a loop of calls that differ',
    /Start them together.+differ in createdAt\.gte\./,
    () => inTurn(ids, (id) => since(now(), id)),
    (time = now()) => each(ids, (id) => since(time, id)),
  ],
  [
    'a transaction for each item',
    /transaction of its own/,
    () => inTurn(ids, (id) => db.$transaction((tx) => count(tx, id))),
    () => db.$transaction((tx) => each(ids, (id) => count(tx, id))),
  ],
  [
    'calls that would merge',
    /merging ends/,
    () => each(ids, (id) => count(watching, id)),
    () => each(ids, (id) => count(db, id)),
  ],
  [
    'raw reads',
    /one statement/,
    async () =>
      (await inTurn(range(4), (id) => db.$queryRaw`SELECT bio FROM "Profile" WHERE "userId" = ${id}`)).flat(),
    () => db.$queryRaw`SELECT bio FROM "Profile" WHERE "userId" = ANY (${range(4)}) ORDER BY "userId"`,
  ],
])('ends %s', async (_, advice, before, after) => {
  const found = await findNPlusOne(before)
  expect(found.repeats).toMatchObject([{ advice: expect.stringMatching(advice) }])
  expect(await findNPlusOne(after)).toMatchObject({ result: found.result, repeats: [] })
})

it('ends repeated writes', async () => {
  const found = await findNPlusOne(() => inTurn(EMAILS, invite).then(invited), { writes: true })
  expect(found.repeats).toMatchObject([{ advice: expect.stringContaining('createMany') }])
  const data = EMAILS.map((inviterEmail, n) => ({ id: 100 + n, inviterEmail }))
  expect(
    await findNPlusOne(() => db.invite.createMany({ data }).then(invited), { writes: true }),
  ).toMatchObject({
    result: found.result,
    repeats: [],
  })
})

describe('a key in a filter', () => {
  const { countAssoc, loadAssoc } = createAssoc({ client: db })
  const orderBy = { id: 'asc' }
  const adviceFor = async (read) => {
    const { repeats, result } = await findNPlusOne(() => each(ids, read))
    expect(repeats).toHaveLength(1)
    return { advice: repeats[0].advice, result }
  }

  it.each([
    [
      "loadAssoc(post, 'user').",
      (id) => db.user.findFirst({ where: { posts: { some: { id } } } }),
      async (id) => loadAssoc(posts.get(id), 'user'),
    ],
    [
      "loadAssoc(user, 'posts.comments'), with the other arguments in preloadOpts.",
      (userId) => db.comment.findMany({ where: { post: { userId } }, orderBy }),
      (id) => loadAssoc({ id }, 'posts.comments', { model: 'User', preloadOpts: { orderBy } }),
    ],
    [
      "countAssoc(user, 'reviewed.comments'), with the other arguments in preloadOpts and through.reviewed.",
      (id) =>
        db.comment.count({ where: { deleted: false, post: { is: { published: true, reviewer: { id } } } } }),
      (id) =>
        countAssoc({ id }, 'reviewed.comments', {
          model: 'User',
          preloadOpts: { where: { deleted: false } },
          through: { reviewed: { where: { published: true } } },
        }),
    ],
    [
      "loadAssoc(user, 'posts.reviewer', { one: true }), with the other arguments in preloadOpts and through.posts.",
      (userId) => db.user.findFirst({ where: { reviewed: { some: { userId, likes: { gt: 7 } } } }, orderBy }),
      (id) =>
        loadAssoc({ id }, 'posts.reviewer', {
          model: 'User',
          one: true,
          preloadOpts: { orderBy },
          through: { posts: { where: { likes: { gt: 7 } } } },
        }),
    ],
    [
      "loadAssoc(user, 'following'), with the other arguments in preloadOpts.",
      (id) => db.user.findMany({ where: { followers: { some: { id: { equals: id } } } }, orderBy }),
      (id) => loadAssoc({ id }, 'following', { model: 'User', preloadOpts: { orderBy } }),
    ],
    [
      "loadAssoc(post, 'user'). The load gives null where the call throws",
      (id) => db.user.findFirstOrThrow({ where: { posts: { some: { id } } } }),
      async (id) => loadAssoc(posts.get(id), 'user'),
    ],
    [
      "loadAssoc(post, 'user'). The load gives the row or null, not a list",
      (id) => db.user.findMany({ where: { posts: { some: { id } } } }),
      async (id) => [await loadAssoc(posts.get(id), 'user')],
    ],
  ])('is ended by %s', async (call, before, after) => {
    const { advice, result } = await adviceFor(before)
    expect(advice).toContain(`Use ${call}`)
    expect(advice).not.toContain('same value')
    expect(new Set(result.map((value) => JSON.stringify(value))).size).toBeGreaterThan(1)
    expect(await findNPlusOne(() => each(ids, after))).toMatchObject({ result, repeats: [] })
  })

  it.each([
    ['posts.none.id', (id) => ({ posts: { none: { id } } })],
    ['posts.every.id', (id) => ({ posts: { every: { id } } })],
    ['OR.posts.some.id', (id) => ({ OR: [{ posts: { some: { id } } }, { deleted: true }] })],
    ['posts.some.id', (id) => ({ posts: { some: { id, published: true } } })],
    ['posts.some.title', (id) => ({ posts: { some: { title: `Post ${id}` } } })],
    ['id.in', (id) => ({ id: { in: [id, id + 1] } })],
    ['managerId.not', (id) => ({ managerId: { not: id } })],
    ['posts.some.id', (id) => ({ tenant: id, posts: { some: { id } } })],
  ])('such as %s is never to be shared, and gets no load that gives other rows', async (name, where) => {
    const { advice } = await adviceFor((id) => db.user.findMany({ where: where(id) }))
    expect(advice).toContain(`they differ in ${name}. Each call needs its own value`)
  })

  it.each([
    ['createdAt.gte. If one value will do', () => ({ where: { createdAt: { gte: now() } } })],
    ['take. If one value will do', (id) => ({ take: id })],
    ['reviewerId. Each call needs its own value', (reviewerId) => ({ where: { reviewerId } })],
  ])('or another argument is named for loads that differ in %s', async (expected, optionsOf) => {
    const { advice } = await adviceFor((id) =>
      loadAssoc({ id }, 'posts', { model: 'User', preloadOpts: optionsOf(id) }),
    )
    expect(advice).toContain(`they differ in ${expected}`)
  })
})

it.each([
  [
    'rows that it includes',
    async () => {
      await db.user.findUnique({ where: { id: 1 }, include: { invites: true } })
      await invite('u1@example.com')
    },
  ],
  [
    'its model by a nested write',
    async (id) => {
      await db.invite.findFirst({ where: { id } })
      await db.user.update({ where: { id }, data: { invites: { create: { id: 100 + clock++ } } } })
    },
  ],
  [
    'by $queryRaw',
    async (id) => {
      await db.team.findFirst({ where: { id } })
      await db.$queryRaw`/* Touch */ UPDATE "Team" SET motto = motto WHERE id = ${id} RETURNING id`
    },
  ],
  [
    'in a WITH',
    async (id) => {
      await db.team.findFirst({ where: { id } })
      await db.$queryRaw`WITH gone AS (DELETE FROM "Team" WHERE id = ${-id} RETURNING id) SELECT * FROM gone`
    },
  ],
])('says to keep the copy up to date in a loop that writes %s', async (_, round) => {
  const { repeats } = await findNPlusOne(() => inTurn(ids, round))
  await invited()
  expect(repeats).toMatchObject([{ advice: expect.stringMatching(/eep it in order.+update that copy/) }])
})

it('takes a locking read, or one with a write in its text, for a read', async () => {
  const read = (id) => db.$queryRaw`SELECT '(update it)' AS hint FROM "Team" WHERE (id = ${id}) FOR UPDATE`
  expect((await findNPlusOne(() => inTurn(ids, read))).repeats).toMatchObject([{ count: 4 }])
})

it.each([
  ['the posts of each user', (userId) => db.post.findMany({ where: { userId } })],
  ['each row by offset', (skip) => db.team.findMany({ skip: skip - 1, take: 1, orderBy: { id: 'desc' } })],
  ['rows whose column holds the next id', (id) => db.post.findUnique({ where: { id } })],
])('does not take a loop over %s for a walk', async (_, read) => {
  const { repeats } = await findNPlusOne(() => inTurn(range(3), read))
  expect(repeats).toMatchObject([{ advice: expect.stringContaining('Start them together') }])
})

it('asks for no merging where Prisma joins the calls itself', async () => {
  const find = (id) => watching.post.findUnique({ where: { id } })
  const { repeats } = await findNPlusOne(() => inTurn(ids, find))
  expect(repeats).toMatchObject([{ advice: expect.not.stringContaining('merge: false') }])
  expect(await findNPlusOne(() => each(ids, find))).toMatchObject({ queries: 1, repeats: [] })
})
