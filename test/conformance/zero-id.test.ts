import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { connectionOf } from '../support/connection.js'
import { openDatabase, target } from '../support/database.js'
import { hooked } from '../support/extensions.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const { prisma } = await openDatabase()
const { users, posts } = await seedTwoUsers(prisma)
const tag = { label: '', tenant: 1, deleted: false, posts: { connect: [{ id: 1 }, { id: 2 }] } }
for (const id of [0, 1]) await prisma.tag.create({ data: { ...tag, id } })
await prisma.post.create({ data: { ...posts[0], meta: undefined, id: 0 } })

it.runIf(target.provider === 'sqlite')(
  'gives a linked row whose id is 0 once, beside a long OR',
  async () => {
    const { loadAssoc } = createAssoc({ client: prisma })
    const preloadOpts = { where: { OR: [{ deleted: false }, { tenant: { in: range(1500, 2) } }] } }
    const lists = await each(posts.slice(0, 2), (post) => loadAssoc(post, 'tags', { preloadOpts }))
    expect(idsIn(lists)).toEqual([
      [0, 1],
      [0, 1],
    ])
  },
)

it('gives a row whose id is 0 once, when a page is read on and meets it again', async () => {
  const client = hooked(prisma, async ({ args, query }) =>
    (await query({ ...args, skip: 0 })).filter(({ id }) => id !== 1 && id !== 3),
  )
  const { read } = connectionOf('User.posts', [users[0]], {}, { client })
  const [{ nodes }] = await read({ first: 2 }, 'nodes')
  expect(nodes.map(({ id }) => id)).toEqual([0, 5])
})
