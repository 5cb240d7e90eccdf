// Which fields are read in their parents' statement. Each answer is compared with that of the same schema without join.
import { autobatchClient, createAssoc, findNPlusOne } from 'prisma-assoc'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { filtered, openDatabase, target } from '../support/database.js'
import { dataOf, execute, schemaOf, wrapping } from '../support/graphql.js'
import { RELATIONS, share } from '../support/oracle.js'
import { seed } from '../support/seed.js'

const { prisma, connect, sent } = await openDatabase()
const { users, comments } = await seed(prisma)

let codes
beforeEach(() => {
  codes = []
  vi.spyOn(process, 'emitWarning').mockImplementation(({ code }) => codes.push(code))
})
afterEach(() => vi.restoreAllMocks())

const TYPES = `
  type Query { comments(take: Int): [Comment], users(take: Int): [User], user: User, feed(first: Int): Feed, own: [Comment] }
  type Feed { nodes: [Comment], edges: [Edge] }
  type Edge { cursor: String, node: Comment }
  type Comment { id: Int, user: User, post: Post, keys: String }
  type User { id: Int, name: String, keys: String, manager: User, profile: Profile, comments(take: Int): [Comment] }
  type Profile { bio: String }
  type Post { title: String, price: String }`
const page = ({ take }) => ({ orderBy: { id: 'asc' }, take })

/** `options` has more options for some fields, by their names. */
function blog(config, options = {}) {
  const { resolveAssoc, resolveRoot, resolveRootConnection } = createAssoc({ client: prisma, ...config })
  const keys = (row) => Object.getOwnPropertyNames(row).join()
  return schemaOf(TYPES, {
    Query: {
      comments: resolveRoot('Comment', { preloadOpts: page, ...options.root }),
      users: resolveRoot('User', { preloadOpts: page, ...options.root }),
      user: resolveRoot('User', { one: true, preloadOpts: { where: { id: 3 } } }),
      feed: resolveRootConnection('Comment'),
      own: () => comments.slice(0, 9),
    },
    Comment: { user: resolveAssoc('user', options.user), post: resolveAssoc('post'), keys },
    User: {
      keys,
      manager: resolveAssoc('manager', options.manager),
      profile: resolveAssoc('profile'),
      comments: resolveAssoc('comments', { preloadOpts: page, ...options.comments }),
    },
  })
}

/** How many statements a document takes with join, once its answer has been found to be the same as without. */
async function countStatements(source, config = {}, options = {}, change = (schema) => schema) {
  const unjoined = Object.fromEntries(
    Object.entries(options).map(([name, own]) => [name, { ...own, join: undefined }]),
  )
  const expected = await execute(change(blog({ ...config, join: false }, unjoined)), source)
  expect(expected.data).toBeDefined()
  const schema = change(blog({ join: true, ...config }, options))
  return (await sent(async () => expect(await execute(schema, source)).toEqual(expected))).length
}
const WITH_USER = '{ comments(take: 20) { id user { name } } }'

it.skipIf(target.joins)('warns once, and batches, on a client without relationJoins', async () => {
  const client = connect()
  for (let n = 0; n < 2; n++) expect(await countStatements(WITH_USER, { client })).toBe(2)
  expect(codes).toEqual(['NOT_JOINED'])
})

// These tables have no foreign keys, so Prisma 6 joins none of their required relations.
describe.runIf(target.joins && target.prisma === 7)('with join', () => {
  it.each([
    [WITH_USER, 1],
    ['{ comments(take: 200) { user { name manager { name } profile { bio } } } }', 1],
    ['{ comments(take: -5) { id user { name } } }', 1],
    ['{ users(take: 8) { comments(take: 3) { id user { name } } } }', 1],
    ['{ user { comments(take: 200) { id user { name } } } }', 1],
    ['{ feed(first: 5) { edges { cursor node { user { name } } } } }', 1],
    ['{ feed(first: 5) { nodes { ... on Comment { writer: user { name } } } } }', 1],
    ['{ own { user { name manager { name } profile { bio } } } }', 1],
    // The root's rows are too many or unknown, but the users' own query is for few rows again.
    ['{ comments(take: 201) { user { name manager { name } } } }', 2],
    ['{ comments { user { name } } }', 2],
    ['{ users(take: 8) { comments { id } } }', 2],
    ['{ users(take: 8) { comments(take: 26) { user { name } } } }', 2],
    ['{ comments(take: 5) { a: user { name } b: user { id } } }', 2],
  ])('%s takes %i statements', async (source, statements) => {
    expect(await countStatements(source)).toBe(statements)
    expect(codes).toEqual([])
  })

  it('is off by default, and follows the option of a field or of assocSchema', async () => {
    const [on, off] = [{ join: true }, { join: false }]
    const unset = { join: undefined }
    expect(await countStatements(WITH_USER, unset)).toBe(2)
    expect(await countStatements(WITH_USER, unset, { user: on })).toBe(1)
    expect(await countStatements(WITH_USER, unset, { root: on })).toBe(1)
    expect(
      await countStatements(WITH_USER, unset, {}, (schema) =>
        createAssoc({ client: prisma }).assocSchema(schema, on),
      ),
    ).toBe(1)
    expect(await countStatements(WITH_USER, {}, { user: off })).toBe(2)
    expect(await countStatements(WITH_USER, {}, { root: off, user: on })).toBe(2)
    expect(
      await countStatements('{ users { comments { id user { name } } } }', {}, { root: on, comments: on }),
    ).toBe(1)
  })

  it('joins to the pages of a batch, and gives the first row of a joined list', async () => {
    // The users, the ids of their pages, and those rows with their own users and managers.
    const source = '{ own { user { comments(take: 2) { id user { name manager { name } } } } } }'
    expect(await countStatements(source, {}, { comments: { join: false } })).toBe(3)
    const first = (schema) => {
      schema.getType('User').getFields().comments.type = schema.getType('Comment')
      return schema
    }
    const options = { comments: { one: true } }
    expect(
      await countStatements('{ users(take: 8) { comments { id user { name } } } }', {}, options, first),
    ).toBe(1)
  })

  it('joins on autobatchClient, where the finder counts one query', async () => {
    const client = autobatchClient(prisma)
    expect(await countStatements(WITH_USER, { client })).toBe(1)
    const report = await findNPlusOne(() => dataOf(blog({ client, join: true }), WITH_USER))
    expect(report).toMatchObject({ queries: 1, repeats: [] })
  })

  it('leaves pages of more than 1,000 rows to a batch', async () => {
    const statements = await sent(() =>
      dataOf(blog({ join: true }), '{ users(take: 101) { comments(take: 10) { id } } }'),
    )
    expect(statements.filter((statement) => statement.includes('__prisma_data__'))).toEqual([])
  })

  it('shows the application no joined property, and no key that it did not select', async () => {
    const source = '{ comments(take: 9) { keys user { keys manager { keys } comments(take: 1) { keys } } } }'
    expect(await countStatements(source)).toBe(1)
    const named = { preloadOpts: { select: { name: true } } }
    expect(
      await countStatements(
        source,
        {},
        { manager: named, comments: { preloadOpts: { select: { text: true }, take: 1 } } },
      ),
    ).toBe(1)
  })

  it('gives each parent rows of its own to change', async () => {
    const marking = (schema) => {
      schema.getType('User').getFields().name.resolve = (user) => (user.name += '!')
      return schema
    }
    expect(await countStatements(WITH_USER, {}, {}, marking)).toBe(1)
  })

  it('joins a model with a Decimal only while that column is pruned', async () => {
    expect(await countStatements('{ comments(take: 5) { post { title } } }', { prune: true })).toBe(1)
    expect(await countStatements('{ comments(take: 5) { post { title } } }')).toBe(2)
    expect(await countStatements('{ comments(take: 5) { post { price } } }', { prune: true })).toBe(2)
  })

  it('batches where either model has a hook or a computed field, and joins beside those of other models', async () => {
    const hook = { findMany: ({ args, query }) => query({ ...args, where: { ...args.where, tenant: 1 } }) }
    const computed = { seen: { compute: (row) => Object.keys(row).join() } }
    for (const [model, statements] of Object.entries({ user: 2, comment: 2, tag: 1 })) {
      for (const extension of [{ query: { [model]: hook } }, { result: { [model]: computed } }])
        expect(await countStatements(WITH_USER, { client: prisma.$extends(extension) })).toBe(statements)
    }
  })

  it('batches for a wrapper, another client or another scope', async () => {
    const user = {
      findMany: async (args) => (await prisma.user.findMany(args)).map((row) => ({ ...row, name: '' })),
    }
    const wrapper = new Proxy(prisma, { get: (target, name) => (name === 'user' ? user : target[name]) })
    expect(await countStatements(WITH_USER, { client: wrapper })).toBe(2)
    for (const options of [
      { client: filtered(prisma, { tenant: 1 }) },
      { client: connect() },
      { scope: 'other' },
    ])
      expect(await countStatements(WITH_USER, {}, { user: options })).toBe(2)
  })

  it("gives a field that has a transaction's client the transaction's rows", async () => {
    const job = prisma.$transaction(async (tx) => {
      await tx.user.updateMany({ data: { name: 'Renamed' } })
      for (const schema of [blog({ join: true }, { user: { client: tx } }), blog({ join: true, client: tx })])
        expect((await dataOf(schema, WITH_USER)).comments[0].user.name).toBe('Renamed')
      throw new Error('Rolled back')
    })
    await expect(job).rejects.toThrow('Rolled back')
  })

  it('keeps the rows above a field whose query fails, in a transaction too', async () => {
    const manager = { preloadOpts: { where: { name: target.provider === 'mysql' ? 1 : '\0' } } }
    const source = '{ user { name manager { name } } }'
    const check = async (client) => {
      const { data, errors } = await execute(blog({ join: true, client }, { manager }), source)
      expect(data).toEqual({ user: { name: users[2].name, manager: null } })
      expect(errors.map(({ path }) => path)).toEqual([['user', 'manager']])
    }
    await check(prisma)
    await expect(
      prisma.$transaction((tx) => check(tx).then(() => Promise.reject(new Error('Checked')))),
    ).rejects.toThrow('Checked')
  })

  it('does not join what lookahead leaves alone', async () => {
    const denying = (schema) => wrapping(schema, () => null, /^Comment\.user$/)
    const [statement] = await sent(() => dataOf(denying(blog({ join: true })), WITH_USER))
    expect(statement).not.toContain('User')
    expect(await countStatements(WITH_USER, {}, { user: { callback: (user) => user } })).toBe(2)
  })

  it('gives fresh rows to a wrapper that writes first', async () => {
    const writing = async (resolve, comment, ...call) => {
      await prisma.user.updateMany({ where: { id: comment.userId }, data: { name: 'Written' } })
      return resolve(comment, ...call)
    }
    const { assocSchema } = createAssoc({ client: prisma })
    const schema = wrapping(assocSchema(blog({ join: true })), writing, /^Comment\.user$/)
    const data = await dataOf(schema, '{ comments(take: 1) { user { name } } }')
    await prisma.user.update({ where: { id: 2 }, data: { name: users[1].name } })
    expect(data.comments).toEqual([{ user: { name: 'Written' } }])
  })

  it('gives the same rows where the order has ties', async () => {
    const root = { preloadOpts: { orderBy: { deleted: 'desc' }, take: 25 } }
    const source = '{ comments { id user { comments(take: 2) { id } } } }'
    expect(await countStatements(source, {}, { root })).toBe(1)
    const { comments: page } = await dataOf(blog({ join: true }, { root }), source)
    const byId = target.provider === 'mysql' ? comments.toReversed() : comments
    const expected = byId.toSorted((a, b) => b.deleted - a.deleted).slice(0, 25)
    expect(page.map(({ id }) => id)).toEqual(expected.map(({ id }) => id))
  })
})

describe.runIf(target.joins)('a joined field', () => {
  it('gives null for a key that dangles', async () => {
    await prisma.comment.create({ data: { ...comments[0], id: 0, userId: 99 } })
    const data = await dataOf(blog({ join: true }), '{ comments(take: 2) { user { name } } }')
    await prisma.comment.deleteMany({ where: { id: 0 } })
    expect(data.comments).toEqual([{ user: null }, { user: { name: users[1].name } }])
  })

  // These tables have no foreign keys, so a list under a text key is batched.
  const batched = ['User.invites', 'Order.lines']
  if (target.prisma < 7)
    batched.push(
      'Post.user',
      'UserStats.user',
      'Profile.user',
      'Comment.user',
      'Comment.post',
      'Membership.team',
      'Membership.user',
    )
  if (target.provider === 'mysql') batched.push('Post.tags', 'Tag.posts', 'User.following', 'User.followers')

  it.each(Object.keys(RELATIONS))('gives the rows of %s, under any arguments', async (path) => {
    const [model, name] = path.split('.')
    const { isList, target: targetName } = RELATIONS[path]
    const columns = Object.keys(prisma[targetName].fields).filter((column) => !/^(price|meta)$/.test(column))
    const select = Object.fromEntries(columns.map((column) => [column, true]))
    const [first, last] = [columns[0], columns.at(-1)]
    const { resolveAssoc, resolveRoot } = createAssoc({ client: prisma, join: true })
    const pages = [
      { take: 2 },
      { take: -2 },
      { take: 0 },
      { orderBy: columns.map((column) => ({ [column]: 'desc' })), join: true },
      { take: 2, where: { OR: [] } },
      { take: 3, where: { NOT: { OR: [] }, [first]: { not: 2 } } },
      ...columns.flatMap((column) => [
        { take: 2, skip: 1, orderBy: { [column]: 'desc' } },
        { take: -2, skip: 1, orderBy: [{ [column]: 'asc' }, { [last]: 'desc' }] },
      ]),
    ]
    const ones = [{}, { where: { [first]: { notIn: [first === 'region' ? 'eu' : 2] } } }]
    for (const { join, ...args } of isList ? pages : ones) {
      const preloadOpts = { ...args, select }
      const schema = schemaOf(
        `scalar Rows type Query { all: [${model}] } type ${model} { self: Rows, rows: Rows }`,
        {
          Query: { all: resolveRoot(model, { join: true }) },
          [model]: { self: (row) => row, rows: resolveAssoc(name, { preloadOpts, join }) },
        },
      )
      let all
      const statements = await sent(async () => ({ all } = await dataOf(schema, '{ all { self rows } }')))
      if (!args.where) expect(statements.length === 1, JSON.stringify(args)).toBe(!batched.includes(path))
      for (const { self, rows } of all.slice(0, 6))
        expect(rows, JSON.stringify(args)).toEqual(
          JSON.parse(JSON.stringify(await share(prisma, path, self, preloadOpts))),
        )
    }
  })
})
