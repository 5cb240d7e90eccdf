import fc from 'fast-check'
import { graphql, GraphQLError, versionInfo } from 'graphql'
import { AssocError, autobatchSchema, createAssoc } from 'prisma-assoc'
import { describe, expect, it, vi } from 'vitest'
import { runs } from '../support/arbitraries.js'
import { columnsIn, filtered, openDatabase, recording } from '../support/database.js'
import { extended, FILTERS } from '../support/extensions.js'
import { dataOf, execute, schemaOf } from '../support/graphql.js'
import { seed } from '../support/seed.js'

const { prisma, sent } = await openDatabase()
const { users, posts } = await seed(prisma)
const recorded = recording(prisma)

const TYPES = `
  type Query {
    posts(first: Int): [Post], post(id: Int): Post, slow: Int, users: [User]
    feed(first: Int, after: String, last: Int, before: String): Feed
  }
  type Feed { edges: [Edge], nodes: [Post], pageInfo: PageInfo, totalCount: Int, bodies: [String] }
  type Edge { cursor: String, node: Post }
  type PageInfo { hasNextPage: Boolean, hasPreviousPage: Boolean, startCursor: String, endCursor: String }
  type Post { id: Int, title: String, user: User, latest: Post }
  type User { id: Int, name: String, feed(first: Int, after: String): Feed }`

function blog(config = {}, feedOptions = {}, Query = {}) {
  const assoc = createAssoc({ client: prisma, ...config })
  const { resolveAssoc, resolveConnection, resolveRoot, resolveRootConnection } = assoc
  return schemaOf(TYPES, {
    Query: {
      posts: resolveRoot('Post', { preloadOpts: ({ first }) => ({ orderBy: { id: 'asc' }, take: first }) }),
      post: resolveRoot('Post', { one: true, preloadOpts: ({ id }) => ({ where: { id } }) }),
      users: resolveRoot('User'),
      feed: resolveRootConnection('Post', feedOptions),
      ...Query,
    },
    Feed: { bodies: ({ nodes }) => nodes.map(({ body }) => body) },
    Post: {
      user: resolveAssoc('user'),
      latest: resolveRoot('Post', { one: true, preloadOpts: { orderBy: { id: 'desc' } } }),
    },
    User: { feed: resolveConnection('posts') },
  })
}
const FIELDS = { post_id: 'id', author_id: 'userId', 'the title': 'title' }
/** With relationJoins a statement names the fields, and otherwise their columns. */
const fieldsIn = (statement) =>
  columnsIn(statement)
    .split(',')
    .map((name) => FIELDS[name] ?? name)
    .sort()
    .join()
const idsOf = (rows) => rows.map(({ id }) => id)
const withUser = ({ id, userId }) => ({ id, user: { name: users[userId - 1].name } })

/** Notes for each call of Post.user whether it answered at once, which it can only after lookahead. */
function watchUsers(schema) {
  const { assocSchema } = createAssoc({ client: prisma })
  const wired = assocSchema(schema)
  const field = wired.getType('Post').getFields().user
  const { resolve } = field
  const waits = []
  field.resolve = (...call) => {
    const value = resolve(...call)
    waits.push(value instanceof Promise)
    return value
  }
  return { schema: wired, waits }
}

describe('resolveRoot', () => {
  it('gives the rows of findMany, the first of them or null', async () => {
    const source = '{ posts(first: 3) { id user { name } } post(id: 7) { id } none: post(id: 99) { id } }'
    expect(await dataOf(blog(), source)).toEqual({
      posts: posts.slice(0, 3).map(withUser),
      post: { id: 7 },
      none: null,
    })
  })

  it('shows extensions the arguments as they were written, and gives what they return', async () => {
    await dataOf(blog({ client: recorded.client }), '{ posts(first: 2) { id } }')
    expect(recorded.calls).toEqual([
      { model: 'Post', operation: 'findMany', args: { orderBy: { id: 'asc' }, take: 2 } },
    ])
    const contextValue = { db: filtered(prisma, { tenant: 1 }) }
    const data = await dataOf(
      blog({ client: ({ db }) => db }),
      '{ posts(first: 2) { id } post(id: 1) { id } }',
      { contextValue },
    )
    expect(data).toEqual({ posts: [{ id: 2 }, { id: 4 }], post: null })
  })

  it('ignores its parent, so that all parents share one query', async () => {
    const statements = await sent(async () => {
      const data = await dataOf(blog({ prune: true }), '{ posts(first: 3) { latest { id } } }')
      expect(data.posts).toEqual(Array(3).fill({ latest: { id: 40 } }))
    })
    expect(statements.map(fieldsIn)).toEqual(['id', 'id'])
  })

  it('prunes its own rows, and loads the fields beneath them ahead', async () => {
    const source = '{ posts(first: 3) { title user { name } } }'
    const statements = await sent(() => dataOf(blog({ prune: true }), source))
    expect(statements.map(fieldsIn)).toEqual(['id,title,userId', 'id,name'])
    const { schema, waits } = watchUsers(blog())
    await dataOf(schema, source)
    expect(waits).toEqual([false, false, false])
  })

  it('lets fields that a hook keeps from being pruned share a query', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    await dataOf(
      blog({ prune: true, client: recorded.client }),
      '{ posts(first: 3) { user { id } writer: user { name } } }',
    )
    warn.mockRestore()
    expect(recorded.calls.map(({ model }) => model)).toEqual(['Post', 'User'])
  })

  it('gives a callback whole rows, and takes a call from Redwood or by hand', async () => {
    const { resolveRoot } = createAssoc({ client: prisma, prune: true })
    const callback = (post, _parent, { id }) => ({ id, title: post.body })
    const post = resolveRoot('Post', { one: true, preloadOpts: ({ id }) => ({ where: { id } }), callback })
    let info
    const service = (_, args, context, given) =>
      post(args, { root: undefined, context, info: (info = given) })
    for (const resolver of [post, service])
      expect(await dataOf(blog({}, {}, { post: resolver }), '{ post(id: 2) { title } }')).toEqual({
        post: { title: 'Body 2' },
      })
    expect(info.fieldName).toBe('post')
    expect(await post(undefined, { id: 3 })).toEqual({ id: 3, title: 'Body 3' })
  })

  it('takes its client from assocSchema', async () => {
    const schema = createAssoc().assocSchema(blog({ client: undefined }), { client: ({ db }) => db })
    const contextValue = { db: filtered(prisma, { tenant: 1 }) }
    const data = await dataOf(schema, '{ posts(first: 1) { id } feed { totalCount } }', { contextValue })
    expect(data).toEqual({ posts: [{ id: 2 }], feed: { totalCount: 20 } })
  })

  it('waits for no other resolver under autobatchSchema', async () => {
    let release
    const slow = () => new Promise((resolve) => (release = resolve))
    const schema = blog({ onBatch: () => release(1) }, {}, { slow })
    const data = await dataOf(autobatchSchema(schema, { maxWait: 2 ** 30 }), '{ slow post(id: 1) { id } }')
    expect(data).toEqual({ slow: 1, post: { id: 1 } })
  })

  it('names a wrong model or option', async () => {
    const { resolveRoot, resolveRootConnection } = createAssoc({ client: prisma })
    await expect(resolveRoot('Psot')()).rejects.toThrow(
      'The schema has no model "Psot". Did you mean "Post"?',
    )
    await expect(resolveRoot('Post.user')()).rejects.toThrow('The schema has no model "Post.user"')
    expect(() => resolveRoot(prisma.post)).toThrow('The model name given to resolveRoot must be a string')
    expect(() => resolveRoot('Post', { where: {} })).toThrow('Put it in preloadOpts: { where }.')
    await expect(resolveRootConnection('Post', { preloadOpts: { take: 1 } })()).rejects.toThrow(
      'Remove "take"',
    )
  })
})

describe('resolveRootConnection', () => {
  const PAGE = `query($first: Int, $after: String, $last: Int, $before: String) {
    feed(first: $first, after: $after, last: $last, before: $before) {
      edges { node { id } } totalCount pageInfo { hasNextPage hasPreviousPage startCursor endCursor } } }`

  /** Reads all pages, and checks what each says of its neighbours. */
  async function walk(schema, size, isBackwards, total) {
    const ids = []
    for (let cursor, hasMore = true; hasMore;) {
      const variableValues = isBackwards ? { last: size, before: cursor } : { first: size, after: cursor }
      const { edges, pageInfo, totalCount } = (await dataOf(schema, PAGE, { variableValues })).feed
      expect(totalCount).toBe(total)
      expect(isBackwards ? pageInfo.hasNextPage : pageInfo.hasPreviousPage).toBe(ids.length > 0)
      ids[isBackwards ? 'unshift' : 'push'](...edges.map(({ node }) => node.id))
      cursor = isBackwards ? pageInfo.startCursor : pageInfo.endCursor
      hasMore = isBackwards ? pageInfo.hasPreviousPage : pageInfo.hasNextPage
    }
    return ids
  }

  it('pages through the rows that the client shows, in any order and through any filter', async () => {
    const orders = [
      [],
      [{ createdAt: 'desc' }],
      [{ score: 'asc' }, { title: 'desc' }],
      [{ score: 'desc' }],
      [{ score: { sort: 'asc', nulls: 'first' } }],
      [{ status: 'desc' }],
      [{ price: 'asc' }],
    ]
    const wheres = [undefined, { published: true }, { OR: [] }, { OR: [{ likes: 1 }, { userId: { gt: 3 } }] }]
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...orders),
        fc.constantFrom(...wheres),
        fc.array(fc.constantFrom(...Object.keys(FILTERS)), { maxLength: 2 }),
        fc.boolean(),
        async (orderBy, where, stack, isBackwards) => {
          const client = extended(prisma, stack)
          const query = { ...(where && { where }), orderBy }
          const expected = idsOf(
            await client.post.findMany({ ...query, orderBy: [...orderBy, { id: 'asc' }] }),
          )
          expect(
            await walk(blog({ client }, { preloadOpts: query }), 7, isBackwards, expected.length),
          ).toEqual(expected)
        },
      ),
      runs(40),
    )
  })

  it.each(['cap take', 'drop rows'])(
    'pages across the nulls of an order under the hook "%s"',
    async (style) => {
      const client = extended(prisma, [style])
      for (const score of ['asc', 'desc']) {
        const all = await prisma.post.findMany({ orderBy: [{ score }, { id: 'asc' }] })
        const expected = idsOf(all.filter(({ deleted }) => style === 'cap take' || !deleted))
        for (const isBackwards of [false, true])
          expect(
            await walk(blog({ client }, { preloadOpts: { orderBy: { score } } }), 7, isBackwards, 40),
          ).toEqual(expected)
      }
    },
  )

  it('refuses an order by a column that a query extension rewrites, as resolveConnection does', async () => {
    const findMany = async ({ args, query }) =>
      (await query(args)).map((post) => Object.assign(post, { title: post.title.toUpperCase() }))
    const client = prisma.$extends({ query: { post: { findMany } } })
    const preloadOpts = { orderBy: { title: 'asc' } }
    const schema = blog({ client }, { preloadOpts })
    schema.getType('User').getFields().feed.resolve = createAssoc({ client }).resolveConnection('posts', {
      preloadOpts,
    })
    const messageOf = async (source) => (await execute(schema, source)).errors[0].message
    expect(await messageOf('{ feed { nodes { id } } }')).toContain(
      'Cannot page Post: a query extension changes "title"',
    )
    expect(await messageOf('{ users { feed { nodes { id } } } }')).toContain(
      'Cannot page User.posts: a query extension',
    )
    expect(await walk(blog({ client }), 30, false, 40)).toEqual(idsOf(posts))
  })

  it('pages through a wrapper', async () => {
    const own = (name) => (args) =>
      prisma.post[name]({ ...args, where: { AND: [args.where ?? {}, { tenant: 1 }] } })
    const post = { findMany: own('findMany'), count: own('count') }
    const client = new Proxy(prisma, { get: (target, name) => (name === 'post' ? post : target[name]) })
    const expected = idsOf(posts.filter(({ tenant }) => tenant === 1))
    for (const isBackwards of [false, true])
      expect(await walk(blog({ client }), 6, isBackwards, 20)).toEqual(expected)
  })

  it('reads one page with a limit, and counts only if totalCount is selected', async () => {
    const [page, ...others] = await sent(() =>
      dataOf(blog(), '{ feed(first: 2) { nodes { id } pageInfo { hasNextPage } } }'),
    )
    expect(page).toContain('LIMIT')
    expect(others).toEqual([])
    const counted = await sent(() => dataOf(blog(), '{ feed(first: 2) { totalCount } }'))
    expect(counted.filter((statement) => statement.includes('COUNT('))).toHaveLength(1)
  })

  it('takes the cursors and the limits of resolveConnection', async () => {
    const { feed } = (
      await dataOf(blog(), '{ post(id: 1) { user { feed(first: 2) { pageInfo { endCursor } } } } }')
    ).post.user
    const source = `{ feed(after: "${feed.pageInfo.endCursor}") { nodes { id } } }`
    expect(idsOf((await dataOf(blog({}, { defaultPageSize: 2 }), source)).feed.nodes)).toEqual([9, 10])
    const { errors } = await execute(blog({ maxPageSize: 5 }), '{ feed(first: 6) { totalCount } }')
    expect(errors[0].message).toContain('from 0 to 5')
  })

  it('prunes for its nodes and edges together, and loads the fields beneath them ahead', async () => {
    const source = '{ feed(first: 2) { nodes { title } edges { cursor node { id user { name } } } } }'
    const options = { preloadOpts: { orderBy: { likes: 'asc' } } }
    const whole = await dataOf(blog({}, options), source)
    expect(whole.feed.edges.map(({ node }) => node)).toEqual([posts[10], posts[21]].map(withUser))
    const statements = await sent(async () =>
      expect(await dataOf(blog({ prune: true }, options), source)).toEqual(whole),
    )
    expect(statements.map(fieldsIn)).toEqual(['id,likes,title,userId', 'id,name'])
    const { schema, waits } = watchUsers(blog())
    await dataOf(schema, source)
    expect(waits).toEqual([false, false])
  })

  it('keeps whole rows for a resolver on the connection, and for an extension', async () => {
    const data = await dataOf(blog({ prune: true }), '{ feed(first: 1) { bodies nodes { id } } }')
    expect(data.feed.bodies).toEqual(['Body 1'])
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    await dataOf(
      blog({ prune: true, client: recorded.client }),
      '{ feed(first: 1) { nodes { id } } post(id: 1) { id } }',
    )
    expect(recorded.calls.map(({ result }) => result[0].body)).toEqual(['Body 1', 'Body 1'])
    expect(warn.mock.calls.map(([{ code }]) => code)).toEqual(['NOT_PRUNED', 'NOT_PRUNED'])
    warn.mockRestore()
  })
})

it.each([
  ['{ feed(first: 500) { totalCount } }', 'INVALID_PAGE_SIZE'],
  ['{ post(id: 1) { user { feed(after: "x") { totalCount } } } }', 'INVALID_CURSOR'],
])('makes the error of %s a GraphQLError too, with its code', async (source, code) => {
  const [error] = (await graphql({ schema: blog(), source })).errors
  expect(JSON.parse(JSON.stringify(error)).extensions).toEqual({ code })
  expect(error.originalError).toBeInstanceOf(GraphQLError)
  expect(error.originalError).toBeInstanceOf(AssocError)
  // graphql 15 does not let its errors be renamed.
  const name = versionInfo.major === 15 ? 'GraphQLError' : 'AssocError'
  expect(error.originalError).toMatchObject({ name, code })
})
