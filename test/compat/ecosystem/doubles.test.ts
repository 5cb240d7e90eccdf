// The in-memory doubles that users test with, set up as the manual says.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import internals from '@prisma/internals'
import { createAssoc } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { buildClient } from '../../../scripts/lib/prisma-cli.js'
import { each } from '../../support/oracle.js'
import { idsIn } from '../../support/two-users.js'

const require = createRequire(import.meta.url)
const models = `
  model User {
    id Int @id
    name String
    posts Post[]
  }
  model Post {
    id Int @id
    draft Boolean
    userId Int
    user User @relation(fields: [userId], references: [id])
  }`
const header = `
  generator client {
    provider = "prisma-client-js"
    output = "../client"
  }
  datasource db {
    provider = "postgresql"
    url = "postgresql://127.0.0.1/unused"
  }`
const folder = join(import.meta.dirname, '.generated/doubles')
await buildClient(folder, { 'schema.prisma': header + models })
const { Prisma } = require(join(folder, 'client'))
const dmmf = await internals.getDMMF({ datamodel: models })

describe.each([
  ['prismock', () => new (require('prismock').createPrismock(Prisma))()],
  ['prisma-mock', () => require('prisma-mock/client').default(Prisma, { datamodel: dmmf.datamodel })],
])('%s', async (_, create) => {
  const client = create()
  const users = [1, 2, 3].map((id) => ({ id, name: `User ${id}` }))
  const posts = [1, 2, 3, 4, 5].map((id) => ({ id, draft: id === 3, userId: 2 - (id % 2) }))
  for (const data of users) await client.user.create({ data })
  for (const data of posts) await client.post.create({ data })
  const { loadAssoc, countAssoc, existsAssoc } = createAssoc({ client, dmmf })

  it('points to the recipe when there is no dmmf', async () => {
    await expect(createAssoc({ client }).loadAssoc(posts[0], 'user')).rejects.toMatchObject({
      code: 'NO_METADATA',
      message: expect.stringContaining('docs/testing.md'),
    })
  })

  it('gives each parent its rows and its page', async () => {
    const postsWith = async (preloadOpts) =>
      idsIn(await each(users, (user) => loadAssoc(user, 'posts', { preloadOpts })))
    expect(await each(posts, (post) => loadAssoc(post, 'user', ({ id }) => id))).toEqual([1, 2, 1, 2, 1])
    expect(await postsWith()).toEqual([[1, 3, 5], [2, 4], []])
    expect(await postsWith({ where: { draft: false } })).toEqual([[1, 5], [2, 4], []])
    expect(await postsWith({ orderBy: { id: 'desc' }, take: 1 })).toEqual([[5], [4], []])
  })

  it('counts each parent’s rows, whatever its groupBy gives', async () => {
    expect(await each(users, (user) => countAssoc(user, 'posts'))).toEqual([3, 2, 0])
    expect(await each(users, (user) => existsAssoc(user, 'posts'))).toEqual([true, true, false])
  })
})
