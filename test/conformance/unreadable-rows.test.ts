// A value that the database refuses, or a row that Prisma cannot read, is the trouble of one merged call alone.
import { autobatchClient } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { openDatabase, target } from '../support/database.js'
import { each } from '../support/oracle.js'
import { range, seed } from '../support/seed.js'

const { prisma } = await openDatabase()
await seed(prisma)
const client = autobatchClient(prisma)
const outcomeOf = (promise) => promise.catch(({ name }) => name)

const SPOIL = {
  postgresql: [`UPDATE blog_posts SET price = 'NaN', "createdAt" = 'infinity' WHERE post_id = 1`],
  mysql: [`SET sql_mode = ''`, `UPDATE blog_posts SET createdAt = '0000-00-00' WHERE post_id = 1`],
  sqlite: [`UPDATE blog_posts SET meta = '{not json' WHERE post_id = 1`],
}

it.each([
  ['findMany', (db, userId) => db.post.findMany({ where: { userId }, orderBy: { id: 'asc' } })],
  ['findFirst', (db, userId) => db.post.findFirst({ where: { userId }, orderBy: { id: 'asc' } })],
  [
    'an include',
    (db, id) => db.user.findFirst({ where: { id }, include: { posts: { orderBy: { id: 'asc' } } } }),
  ],
])('gives the other owners their rows from %s', async (_, find) => {
  await prisma.$transaction(SPOIL[target.provider].map((text) => prisma.$executeRawUnsafe(text)))
  const all = (db) => each([1, 2, 3], (id) => outcomeOf(find(db, id)))
  const expected = await all(prisma)
  expect(expected.map((outcome) => typeof outcome)).toMatchObject(['object', expect.anything(), 'object'])
  if (target.provider === 'sqlite') expect(expected[1]).toMatch(/Error/)
  expect(await all(client)).toEqual(expected)
})

it.runIf(target.provider === 'postgresql')(
  'sends one statement more for values that are refused',
  async () => {
    await prisma.$executeRawUnsafe(`ALTER TABLE "Tag" ALTER label TYPE inet USING '10.0.0.1'`)
    const events = []
    const merging = autobatchClient(prisma, { onBatch: (event) => events.push(event) })
    const all = (db) =>
      each(range(20), (n) => outcomeOf(db.tag.count({ where: { label: `No address ${n}` } })))
    const expected = await all(prisma)
    expect(expected).toEqual(Array(20).fill(expect.stringMatching(/Error/)))
    expect(await all(merging)).toEqual(expected)
    expect(events).toMatchObject([{ keys: 20, queries: 1 }])
  },
)
