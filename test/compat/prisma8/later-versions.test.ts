// No later Prisma 8 could be installed, so each test changes one thing that a real client shows.
import { Collection } from '@prisma/orm-postgres/orm-client'
import { createAssoc } from 'prisma-assoc/v8'
import { expect, it } from 'vitest'
import { byId, each, newest, openDatabase } from './support/database.js'

const { db, connect, measure } = await openDatabase()
const users = await byId(db.orm.public.User).all()
const posts = await byId(db.orm.public.Post).all()
const postsOf = ({ id }) => posts.filter(({ userId }) => userId === id)
const copyContract = () =>
  JSON.parse(JSON.stringify({ domain: db.contract.domain, storage: db.contract.storage }))

/** Checks a list, a page and a count, and gives the statements of each. */
async function checkLoads(client) {
  const { loadAssoc, countAssoc } = createAssoc({ client })
  const list = await measure(() =>
    each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts: byId })),
  )
  const page = await measure(() =>
    each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts: newest(2) })),
  )
  const count = await measure(() => each(users, (user) => countAssoc(user, 'User.posts')))
  expect(list.result).toEqual(users.map(postsOf))
  expect(page.result).toEqual(users.map((user) => postsOf(user).reverse().slice(0, 2)))
  expect(count.result).toEqual(users.map((user) => postsOf(user).length))
  return [list, page, count].map(({ statements }) => statements)
}

it.each([
  'domain.namespaces',
  'domain.namespaces.public.models',
  'domain.namespaces.public.models.Post.fields',
  'domain.namespaces.public.models.Post.fields.id.type.codecId',
  'domain.namespaces.public.models.Post.relations',
  'domain.namespaces.public.models.Post.relations.user.cardinality',
  'domain.namespaces.public.models.Post.relations.user.to.model',
  'domain.namespaces.public.models.Post.relations.user.on.localFields',
  'domain.namespaces.public.models.Post.relations.user.on.targetFields',
  'domain.namespaces.public.models.Post.relations.tags.through.parentColumns',
])('names %s if the contract lacks it', (path) => {
  const contract = copyContract()
  const names = path.split('.')
  delete names.slice(0, -1).reduce((part, name) => part[name], contract)[names.at(-1)]
  expect(() => createAssoc({ client: { ...db, contract } })).toThrow(
    expect.objectContaining({
      code: 'NO_METADATA',
      message: expect.stringContaining(`client.contract.${path} is missing`),
    }),
  )
})

it('needs nothing of the stored format, and without it asks for each page alone', async () => {
  expect(await checkLoads({ ...db, contract: { domain: db.contract.domain } })).toEqual([1, 12, 1])
})

it.each([
  ['__unbound__', '__unbound__'],
  ['__unbound__', 'unbound'],
  ['unbound', 'unbound'],
])('finds the namespace %s of the contract as orm.%s', async (inContract, inOrm) => {
  const contract = JSON.parse(JSON.stringify(copyContract()).replaceAll('"public"', `"${inContract}"`))
  expect(await checkLoads({ ...db, contract, orm: { [inOrm]: db.orm.public } })).toEqual([1, 2, 1])
})

it('matches decimal keys that are read as BigNumbers', async () => {
  class BigNumber {
    s = 1
    e = 0
    constructor(digits) {
      this.toFixed = this.toString = () => digits
    }
  }
  const toBigNumbers = (row) => ({
    ...row,
    id: new BigNumber(row.id),
    parentId: row.parentId && new BigNumber(row.parentId),
  })
  const filtered = []
  class Nodes extends Collection {
    async all() {
      return (await super.all()).map(toBigNumbers)
    }
    where(predicate) {
      const takingBigNumbers = (field) => ({
        in: (values) => (filtered.push(...values), field.in(values.map(String))),
      })
      return super.where((row) => predicate({ parentId: takingBigNumbers(row.parentId) }, {}))
    }
  }
  const client = connect({ collections: { DecimalNode: Nodes } })
  const nodes = await client.orm.public.DecimalNode.orderBy((row) => row.rank.asc()).all()
  const { loadAssoc } = createAssoc({ client })
  const sizes = () => each(nodes, (node) => loadAssoc(node, 'DecimalNode.children', (rows) => rows.length))
  expect(await measure(sizes)).toEqual({ result: [3, 1, 0, 0, 0], statements: 2 })
  expect(new Set(filtered.map((value) => value.constructor))).toEqual(new Set([BigNumber]))
})

it('sends a query for each parent if a plan cannot be read', async () => {
  class Posts extends Collection {
    get prepared() {
      const { plan } = super.prepared.all()
      const { limit, ...ast } = plan.ast
      return { all: () => ({ plan: { ...plan, ast: { ...ast, take: limit } } }) }
    }
  }
  expect(await checkLoads(connect({ collections: { Post: Posts } }))).toEqual([12, 12, 12])
})

it('shares no query between calls whose SQL it cannot compare', async () => {
  expect(await checkLoads({ ...db, toSql: undefined })).toEqual([12, 12, 1])
})

it('spends queries if it cannot see what middleware makes of a query', async () => {
  const childless = users.filter((user) => postsOf(user).length === 0).length
  expect(await checkLoads({ ...db, prepare: undefined })).toEqual([2, 12, 1 + childless])
})

it('reads only the public members of a client', async () => {
  const read = new Set()
  await checkLoads(new Proxy(db, { get: (client, name) => (read.add(name), client[name]) }))
  expect([...read].sort()).toEqual(['contract', 'orm', 'prepare', 'toSql'])
})
