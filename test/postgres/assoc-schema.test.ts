import { AsyncLocalStorage } from 'node:async_hooks'
import { createRequire } from 'node:module'
import * as graphql from 'graphql'
import { autobatchSchema, createAssoc } from 'prisma-assoc'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { columnsIn, filtered, openDatabase, recording } from '../support/database.js'
import { dataOf, execute, schemaOf, wrapping } from '../support/graphql.js'
import { seed } from '../support/seed.js'
import { turns } from '../support/turns.js'

const require = createRequire(import.meta.url)
const is16 = graphql.versionInfo.major === 16
const { prisma, statements } = await openDatabase()
const { users, posts } = await seed(prisma)
const { client, calls } = recording(prisma)
const { assocSchema, resolveAssoc, loadAssoc } = createAssoc({ client })
const models = () => calls.map(({ model }) => model)
afterEach(() => vi.restoreAllMocks())

const typeDefs = `
  directive @stream(initialCount: Int, if: Boolean! = true, label: String) on FIELD
  type Query { posts: [Post], articles: [Article], me: User }
  type Mutation { publish: Post }
  type Article { user: User }
  type Post { id: Int, title: String, seen: Int, user: User, reviewer: User, comments: [Comment] }
  type Comment { id: Int, user: User }
  type User { id: Int, name: String, seen: Int, manager: User, reviewed: [Post], posts(first: Int, after: String): PostConnection }
  type PostConnection { nodes: [Post], totalCount: Int }`.replace(is16 ? '' : /directive.*/, '')
const some = posts.slice(0, 4)
// `seen` is how many queries had been made when the executor came to a row.
const seen = () => statements.length
const blog = ({ Query, Post, ...rest } = {}) =>
  schemaOf(typeDefs, {
    Query: { posts: async () => some, articles: () => some, me: () => users[0], ...Query },
    Post: { seen, ...Post },
    User: { seen },
    ...rest,
  })
// A client with a hook is never pruned.
const pruning = { client: prisma, prune: true }
const NESTED = '{ posts { seen user { name manager { id } } } }'
const nested = (seen) =>
  some.map(({ userId }) => {
    const { name, managerId } = users[userId - 1]
    return { seen, user: { name, manager: managerId && { id: managerId } } }
  })

const passing = async (resolve, ...call) => (await null, resolve(...call))

describe.runIf(is16)('a plain resolver map', () => {
  const resolvers = {
    Query: { me: () => users[0] },
    User: { reviewed: resolveAssoc('reviewed', { prune: true, client: prisma }) },
    Post: { user: resolveAssoc('user') },
  }
  const made = () => require('@graphql-tools/schema').makeExecutableSchema({ typeDefs, resolvers })
  it.each([
    ['makeExecutableSchema', made],
    ['createSchema', () => require('graphql-yoga').createSchema({ typeDefs, resolvers })],
    [
      'mergeSchemas',
      () =>
        require('@graphql-tools/schema').mergeSchemas({
          schemas: [made()],
          typeDefs: 'extend type Query { n: Int }',
        }),
    ],
  ])('keeps lookahead and pruning under %s', async (_, make) => {
    let before
    const fieldResolver = (row, _, __, { fieldName }) => ((before ??= statements.length), row[fieldName])
    const { me } = await dataOf(make(), '{ me { reviewed { title user { id } } } }', { fieldResolver })
    expect(me.reviewed[0]).toEqual({ title: 'Post 4', user: { id: 5 } })
    expect([before, columnsIn(statements[0])]).toEqual([2, 'author_id,post_id,reviewerId,the title'])
  })
})

it('wires relations and connections, looks ahead from the root, and leaves its input alone', async () => {
  const input = blog()
  const schema = assocSchema(input, { models: { Article: 'Post' } })
  expect((await dataOf(schema, NESTED)).posts).toEqual(nested(2))
  expect(
    await dataOf(schema, '{ articles { user { id } } me { posts(first: 2) { totalCount nodes { id } } } }'),
  ).toEqual({
    articles: some.map(({ userId }) => ({ user: { id: userId } })),
    me: { posts: { totalCount: 5, nodes: [{ id: 7 }, { id: 14 }] } },
  })
  expect((await dataOf(input, '{ posts { user { id } } }')).posts[0]).toEqual({ user: null })
})

it.each([
  ['before', (schema) => assocSchema(autobatchSchema(schema, { maxWait: 2 ** 30 }), pruning)],
  ['after', (schema) => autobatchSchema(assocSchema(schema, pruning), { maxWait: 2 ** 30 })],
  [
    'after, with a client in the context',
    (schema) =>
      autobatchSchema(
        createAssoc({ client: (context) => context.client }).assocSchema(schema, { prune: true }),
        { maxWait: 2 ** 30 },
      ),
  ],
])('composes with autobatchSchema %s it', async (_, make) => {
  const schema = make(
    blog({ Post: { reviewer: async (post) => (await turns(post.id), loadAssoc(post, 'reviewer')) } }),
  )
  const contextValue = { client: prisma }
  expect((await dataOf(schema, NESTED, { contextValue })).posts).toEqual(nested(2))
  expect(columnsIn(statements[0])).toBe('id,managerId,name')
  statements.length = 0
  await dataOf(schema, '{ posts { reviewer { manager { id } } } }', { contextValue })
  expect(statements).toHaveLength(2)
})

it('takes a client from each request, and needs none for a request with no relation', async () => {
  const schema = createAssoc().assocSchema(blog(), { client: (context) => context.client })
  expect((await dataOf(schema, '{ me { id } }', { contextValue: {} })).me).toEqual({ id: 1 })
  expect(
    (await execute(schema, '{ me { manager { id } } }', { contextValue: {} })).errors[0].message,
  ).toMatch(/client function returned undefined/)
  for (const tenant of [1, 2]) {
    statements.length = 0
    const data = await dataOf(schema, '{ posts { seen user { id } } }', {
      contextValue: { client: filtered(client, { tenant }) },
    })
    expect(data.posts).toEqual(
      some.map(({ userId }) => ({
        seen: 1,
        user: users[userId - 1].tenant === tenant ? { id: userId } : null,
      })),
    )
  }
})

it('replaces resolvers, and takes force and refetch', async () => {
  const Query = { posts: () => [{ id: 1, user: { id: 8 } }] }
  const resolvers = { Post: { user: resolveAssoc('user') } }
  const schema = assocSchema(blog({ Query, Post: { user: () => null } }), {
    resolvers,
    force: true,
    refetch: true,
  })
  expect((await dataOf(schema, '{ posts { user { id } reviewer { id } } }')).posts).toEqual([
    { user: { id: 2 }, reviewer: { id: 2 } },
  ])
  expect(models()).toEqual(['Post', 'User'])
})

it.each([
  [
    () =>
      assocSchema(
        graphql.buildSchema('type Post { comments(first: Int): [Comment] } type Comment { id: Int }'),
      ),
    /cannot wire Post.comments.+"first".+resolveAssoc/,
  ],
  [
    () => assocSchema(graphql.buildSchema(typeDefs.replace('after: String', 'tag: ID'))),
    /cannot wire User.posts.+"tag".+resolveConnection/,
  ],
  [() => assocSchema(blog(), { models: { Artcle: 'Post' } }), /Did you mean "Article"/],
  [() => assocSchema(blog(), { models: { Article: 'Pots' } }), /no model "Pots"/],
  [() => assocSchema(blog(), { resolvers: { Post: { usr: seen } } }), /Did you mean "user"/],
  [() => assocSchema({ typeDefs }), /must be a GraphQLSchema/],
])('refuses misuse %#', (call, message) => expect(call).toThrow(message))

describe.runIf(is16)('a guard before it', () => {
  it('causes no query for what it denies', async () => {
    const { deny, rule, shield } = require('graphql-shield')
    const rules = {
      Query: { me: deny },
      Post: { user: rule()(({ id }) => id === 1), comments: deny },
    }
    const schema = assocSchema(
      require('graphql-middleware').applyMiddleware(assocSchema(blog()), shield(rules)),
    )
    const { data, errors } = await execute(
      schema,
      '{ me { reviewed { id } } posts { user { id } comments { id } } }',
      { contextValue: {} },
    )
    expect([data.posts.map(({ user }) => user), errors.length]).toEqual([[{ id: 2 }, null, null, null], 8])
    expect(calls.map(({ model, result }) => [model, result.length])).toEqual([['User', 1]])
  })

  it('may judge a result before anything is loaded beneath it', async () => {
    const refusing = async (resolve, ...call) => (await resolve(...call), null)
    const schema = assocSchema(wrapping(assocSchema(blog()), refusing, /Query.posts/))
    expect([await dataOf(schema, NESTED), calls]).toEqual([{ posts: null }, []])
  })
})

describe('a wrapper after it', () => {
  it('does not stop lookahead if it passes the call on, and is told once that it stops pruning', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    const schema = wrapping(
      assocSchema(blog({ Query: { posts: () => [...some, ...some] } }), { prune: true }),
      passing,
    )
    for (const count of [2, 4])
      expect((await dataOf(schema, NESTED)).posts).toEqual([...nested(count), ...nested(count)])
    expect([calls.length, Object.keys(calls[0].result[0])]).toEqual([4, Object.keys(users[0])])
    expect(warn.mock.calls.map(([{ code, message }]) => [code, /\w+\.\w+/.exec(message)[0]])).toEqual([
      ['NOT_PRUNED', 'Post.user'],
      ['NOT_PRUNED', 'User.manager'],
    ])
  })

  const hidden = filtered(client, { id: 0 })
  const tenants = new AsyncLocalStorage()
  const inTenant = filtered(client, () => (tenants.getStore() ? { id: 0 } : {}))
  it.each([
    [
      'another context',
      { client: (context) => context.client },
      (resolve, post, args, _, info) => resolve(post, args, { client: hidden }, info),
    ],
    [
      'a changed context',
      { client: (context) => context.client },
      (resolve, ...call) => ((call[2].client = hidden), resolve(...call)),
    ],
    [
      'another client in the async context',
      { client: () => (tenants.getStore() ? hidden : client) },
      (resolve, ...call) => tenants.run(true, resolve, ...call),
    ],
    [
      'another scope',
      { client: inTenant, scope: () => tenants.getStore() },
      (resolve, ...call) => tenants.run(true, resolve, ...call),
    ],
    ['a changed key', { client }, (resolve, ...call) => ((call[0].userId = null), resolve(...call))],
  ])('is not given what was loaded ahead for %s', async (_, config, wrapper) => {
    const schema = wrapping(
      createAssoc(config).assocSchema(
        blog({ Query: { posts: () => structuredClone(some.map(({ id, userId }) => ({ id, userId }))) } }),
      ),
      wrapper,
      /Post.user/,
    )
    expect((await dataOf(schema, '{ posts { user { id } } }', { contextValue: { client } })).posts).toEqual(
      some.map(() => ({ user: null })),
    )
  })

  it('is heard if it changes what preloadOpts reads', async () => {
    const user = resolveAssoc('user', { preloadOpts: (_, { id }) => ({ where: { id } }) })
    const schema = wrapping(
      assocSchema(blog({ Post: { user } })),
      (resolve, ...call) => ((call[2].id = 3), resolve(...call)),
      /Post.user/,
    )
    expect(
      (await dataOf(schema, '{ posts { user { id } } }', { contextValue: {} })).posts.map(({ user }) => user),
    ).toEqual([null, { id: 3 }, null, null])
  })

  it('may go on writing after a mutation', async () => {
    const rename = (name) => prisma.user.update({ where: { id: 8 }, data: { name } })
    const writing = async (resolve, ...call) => [await resolve(...call), await rename('Late')][0]
    const schema = wrapping(
      assocSchema(blog({ Mutation: { publish: () => ({ userId: 8 }) } })),
      writing,
      /Mutation/,
    )
    expect(await dataOf(schema, 'mutation { publish { user { name } } }')).toEqual({
      publish: { user: { name: 'Late' } },
    })
  })
})

it('fails clearly if a fieldResolver reads a pruned column', async () => {
  const fieldResolver = (row, _, __, { fieldName }) => (fieldName === 'name' ? row.email : row[fieldName])
  const { errors } = await execute(assocSchema(blog(), pruning), '{ posts { user { name } } }', {
    fieldResolver,
  })
  expect(errors[0].message).toMatch(/User.email was read.+Turn prune off/)
})

it('loads nothing ahead beneath a streamed list', async () => {
  const run = is16 ? require('@graphql-tools/executor').execute : graphql.experimentalExecuteIncrementally
  const base = blog({ Post: { id: () => void (before ??= models()) } })
  const schema = assocSchema(
    is16
      ? base
      : new graphql.GraphQLSchema({
          ...base.toConfig(),
          directives: [...base.getDirectives(), graphql.GraphQLStreamDirective],
        }),
  )
  let before
  for (const [field, expected] of [
    ['posts', []],
    ['me { reviewed', ['Post']],
  ]) {
    ;[before, calls.length] = [undefined, 0]
    const document = graphql.parse(
      `{ ${field} @stream(initialCount: 0) { id comments { id } } ${field === 'posts' ? '' : '}'} }`,
    )
    const payloads = []
    for await (const payload of (await run({ schema, document })).subsequentResults) payloads.push(payload)
    expect(JSON.stringify(payloads)).toContain('"comments":[{"id"')
    expect(before).toEqual(expected)
  }
})

it('resolves a document of 1,000 levels', async () => {
  await prisma.user.update({ where: { id: 8 }, data: { managerId: 8 } })
  const schema = assocSchema(blog({ Query: { me: () => ({ managerId: 8 }) } }))
  const { data, errors } = await graphql.execute({
    schema,
    document: graphql.parse(`{ me ${'{ manager '.repeat(1000)}{ id }${' }'.repeat(1000)} }`),
  })
  let user = data.me
  for (let level = 0; level < 1000; level++) user = user.manager
  expect([errors, { ...user }, calls.length]).toEqual([undefined, { id: 8 }, 1000])
})
