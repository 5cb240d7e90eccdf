// What assocSchema and lookahead must not change in a server that exists. User 1 has posts 1, 3 and 5, and post 3 is hidden.
import { createRequire } from 'node:module'
import internals from '@prisma/internals'
import * as graphql from 'graphql'
import { createAssoc, resolveBatch } from 'prisma-assoc'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { filtered, openDatabase } from '../support/database.js'
import { dataOf, execute, schemaOf, wrapping } from '../support/graphql.js'
import { each } from '../support/oracle.js'
import { range } from '../support/seed.js'
import { idsIn, seedTwoUsers } from '../support/two-users.js'

const is16 = graphql.versionInfo.major === 16
const { prisma, statements } = await openDatabase()
const { users, posts } = await seedTwoUsers(prisma)
await prisma.user.updateMany({ data: { managerId: 1 } })
await prisma.team.create({ data: { id: 7, motto: 'Seven' } })
await prisma.membership.create({ data: { userId: 1, teamId: 7, rank: 0 } })
const me = { ...users[0], managerId: 1 }
const { assocSchema, resolveAssoc, resolveReference, loadAssoc, loadBy } = createAssoc({ client: prisma })

let warnings
beforeEach(() => {
  warnings = []
  vi.spyOn(process, 'emitWarning').mockImplementation((warning) => warnings.push(warning))
})
afterEach(() => vi.restoreAllMocks())
const codes = () => warnings.map(({ code }) => code)

const TYPES = `
  type Query { me: User, users: [User], posts: [Post] }
  type User { id: Int, name: String, avatar: String, times: Int, narrow: Int, manager: User, posts: [Post] }
  type Post { id: Int, user: User }`
const blog = (parent = me, resolvers = {}, types = TYPES) =>
  schemaOf(types, { Query: { me: () => parent }, ...resolvers })
const shown = [{ id: 1 }, { id: 5 }]

describe('a parent that supplies a wired field', () => {
  const refuse = () => {
    throw new Error('Forbidden')
  }
  it.each([
    ['a method that filters', () => ({ posts: () => shown })],
    ['a method that throws', () => ({ posts: refuse })],
    ['a promise', () => ({ posts: Promise.resolve(shown) })],
    ['a promise that rejects', () => ({ posts: Promise.reject(new Error('Forbidden')) })],
    ['a getter', () => Object.defineProperty({}, 'posts', { get: () => shown })],
    ['a getter that gives nothing', () => Object.defineProperty({}, 'posts', { get() {} })],
    ['null', () => ({ posts: null })],
    ['an Error', () => ({ posts: new Error('Forbidden') })],
    ['a stand-in row', () => ({ posts: [{ id: 1, userId: 1, user: { id: 0, name: 'Anonymous' } }] })],
  ])('as %s gives what the default resolver gave', async (_, make) => {
    const schema = schemaOf(TYPES, { Query: { me: () => Object.assign(make(), { id: 1 }) } })
    const source = `{ me { posts { id ${/stand-in/.test(_) ? 'user { name }' : ''} } } }`
    const lazy = createAssoc().assocSchema(schema, { client: (context) => context.prisma })
    for (const wired of [assocSchema(schema), lazy, assocSchema(assocSchema(schema), { prune: true })])
      expect(await execute(wired, source, { contextValue: { prisma } })).toEqual(
        await execute(schema, source),
      )
    expect(statements).toEqual([])
  })

  it('as a ready connection keeps it, and is passed over under force', async () => {
    const types = `${TYPES.replace('posts: [Post] }\n  type Post', 'posts: PostConnection }\n  type Post')} type PostConnection { nodes: [Post] }`
    const read = async (posts, options) =>
      (
        await dataOf(
          assocSchema(blog({ id: 1, posts }, {}, types), options),
          '{ me { posts { nodes { id } } } }',
        )
      ).me.posts.nodes
    expect(await read({ nodes: shown })).toEqual(shown)
    expect(await read({ nodes: shown }, { force: true })).toHaveLength(3)
  })
})

describe('a field whose type is not the relation’s', () => {
  const typesWith = (field) => `
    scalar Row
    type Query { me: User }
    type User { id: Int, manager: User, ${field} }
    type Post { id: Int }
    type Team { motto: String }
    type Club { motto: String }`

  it.each(['posts: Int', 'posts: Row', 'posts: [Row]', 'posts: Post', 'posts: [[Post]]'])(
    '%s is left alone',
    async (field) => {
      const source = `{ me { posts ${/Post/.test(field) ? '{ id }' : ''} } }`
      expect(await execute(assocSchema(blog(me, {}, typesWith(field))), source)).toEqual({
        data: { me: { posts: null } },
      })
      expect([statements, codes()]).toEqual([[], /Row/.test(field) ? ['NOT_WIRED'] : []])
    },
  )

  it.each(['Team', 'Club'])(
    'is left alone with the path to use, where join rows would be served as %s',
    async (type) => {
      const schema = assocSchema(blog(me, {}, typesWith(`memberships: [${type}]`)))
      expect(await dataOf(schema, '{ me { memberships { motto } } }')).toEqual({ me: { memberships: null } })
      expect(warnings).toMatchObject([
        { code: 'NOT_WIRED', message: expect.stringContaining("resolveAssoc('memberships.team')") },
      ])
    },
  )
})

it('asks wire once about each field, and leaves those that it refuses', async () => {
  for (const client of [prisma, (context) => context.prisma]) {
    const asked = []
    const wire = (field) => (asked.push(field), field.field !== 'posts')
    const schema = createAssoc().assocSchema(blog(), { client, wire })
    for (const _ of [1, 2])
      expect(
        await dataOf(schema, '{ me { posts { id } manager { id } } }', { contextValue: { prisma, _ } }),
      ).toEqual({
        me: { posts: null, manager: { id: 1 } },
      })
    expect(asked).toEqual(
      ['User.manager', 'User.posts', 'Post.user'].map((name) => {
        const [type, field] = name.split('.')
        return { type, field, model: type, relation: field }
      }),
    )
  }
  expect(() => assocSchema(blog(), { wire: async () => false })).toThrow(/gave a promise/)
})

describe.each([
  ['at once', prisma],
  ['from the context', (context) => context.prisma],
])('with a client that it has %s', (_, client) => {
  const ask = (schema) => execute(schema, '{ me { id } }', { contextValue: { prisma } })

  it('warns once of the fields that an allow-list gives no answer for', async () => {
    const allowed = { User: ['posts'] }
    const wire = ({ type, field }) => allowed[type]?.includes(field)
    const schema = createAssoc().assocSchema(blog(), { client, wire })
    await each([1, 2], () => ask(schema))
    expect(warnings).toMatchObject([
      { code: 'WIRED_BY_DEFAULT', message: expect.stringContaining('for Post.user.') },
    ])
    for (const quiet of [(field) => wire(field) ?? false, () => {}])
      await ask(createAssoc().assocSchema(blog(), { client, wire: quiet }))
    expect(warnings).toHaveLength(1)
  })

  it.each(['JSON', '[JSON]'])('warns of a relation that is typed as %s', async (type) => {
    const types = `scalar JSON type Query { me: User } type User { id: Int, manager: User, posts: ${type}, name: JSON }`
    await ask(createAssoc().assocSchema(schemaOf(types, { Query: { me: () => me } }), { client }))
    expect(warnings).toMatchObject([
      { code: 'NOT_WIRED', message: expect.stringMatching(/User.posts.+resolveAssoc/) },
    ])
  })
})

it('warns once that a query extension turns prune off', async () => {
  const logging = prisma.$extends({ query: { $allOperations: ({ args, query }) => query(args) } })
  for (const client of [prisma, logging]) {
    const schema = createAssoc().assocSchema(blog(), { client, prune: true })
    for (const _ of [1, 2]) await dataOf(schema, '{ me { posts { id } } }', { contextValue: { _ } })
  }
  expect(warnings).toMatchObject([
    { code: 'NOT_PRUNED', message: expect.stringMatching(/User.posts.+extension/) },
  ])
})

it('warns once of nothing to do, of arguments that are dropped, and of a client that is not used', () => {
  const own = () => null
  const resolved = { User: { manager: own, posts: own }, Post: { user: own } }
  assocSchema(blog(me, resolved))
  assocSchema(wrapping(assocSchema(blog()), (resolve, ...call) => resolve(...call)))
  expect(codes()).toEqual(['NOTHING_WIRED'])

  const paged = blog(me, resolved, TYPES.replace('manager: User, posts', 'manager: User, posts(first: Int)'))
  for (const options of [{}, { preloadOpts: ({ first }) => ({ take: first }) }])
    assocSchema(paged, { resolvers: { User: { posts: resolveAssoc('posts', options) } } })
  const ours = { User: { manager: resolveAssoc('manager'), posts: resolveAssoc('posts') } }
  for (const client of [prisma, filtered(prisma, {})]) assocSchema(blog(me, ours), { client })
  expect(codes()).toEqual(['NOTHING_WIRED', 'ARGUMENTS_IGNORED', 'CLIENT_IGNORED'])
})

it('wires a type named Subscription, and a field that has the default resolver', async () => {
  const types =
    'type Query { plan: Subscription } type Subscription { user: User } type User { id: Int, manager: User }'
  for (const manager of [graphql.defaultFieldResolver, graphql.defaultFieldResolver.bind({})]) {
    const schema = schemaOf(types, { Query: { plan: () => posts[1] }, User: { manager } })
    expect(
      await dataOf(
        assocSchema(schema, { models: { Subscription: 'Post' } }),
        '{ plan { user { id manager { id } } } }',
      ),
    ).toEqual({
      plan: { user: { id: 2, manager: { id: 1 } } },
    })
  }
})

it('needs no client for an absent field that is no relation', async () => {
  const types = `${TYPES.replace('avatar: String', 'avatar: Image, extra: Row')} type Image { id: Int } scalar Row`
  const schema = createAssoc().assocSchema(blog(me, {}, types), { client: (context) => context.prisma })
  expect(await execute(schema, '{ me { avatar { id } extra } }', { contextValue: {} })).toEqual({
    data: { me: { avatar: null, extra: null } },
  })
})

describe('lookahead', () => {
  const failing = () => Promise.reject(new Error('No avatar'))
  class Entity {
    id = 1
    managerId = null
    #avatar = failing()
    get avatar() {
      return this.#avatar
    }
  }
  it.each([
    ['in a row', () => [{ ...me, avatar: failing() }]],
    ['in the list', () => [me, failing()]],
    ['in a nested row', () => [{ id: 1, manager: { id: 1, avatar: failing() } }]],
    ['behind a getter', () => [new Entity()]],
  ])('gives a field error for a promise that rejects %s', async (_, users) => {
    const schema = assocSchema(schemaOf(TYPES, { Query: { users } }))
    const { data, errors } = await execute(schema, '{ users { avatar posts { id } manager { avatar } } }')
    expect(data.users[0].posts).toHaveLength(3)
    expect(errors.map(({ message }) => message)).toContain('No avatar')
  })

  it('gives a wrapper that writes first the rows from after its write', async () => {
    const rename = (name) => prisma.user.update({ where: { id: 1 }, data: { name } })
    const writing = async (resolve, ...call) => (await rename('Written'), resolve(...call))
    const data = await dataOf(
      wrapping(assocSchema(blog()), writing, /User.manager/),
      '{ me { manager { name } } }',
    )
    await rename('User 1')
    expect(data.me.manager.name).toBe('Written')
  })

  it('reads no more rows than a wrapper allows', async () => {
    const takes = []
    const posts = resolveAssoc('posts', { preloadOpts: ({ first }) => (takes.push(first), { take: first }) })
    const schema = assocSchema(
      blog(
        me,
        { User: { posts } },
        TYPES.replace('manager: User, posts', 'manager: User, posts(first: Int)'),
      ),
    )
    wrapping(schema, (resolve, user, _, ...rest) => resolve(user, { first: 2 }, ...rest), /User.posts/)
    expect((await dataOf(schema, '{ me { posts(first: 1000) { id } } }')).me.posts).toHaveLength(2)
    expect([takes, statements.length]).toEqual([[2], 1])
  })

  const levels = (count) => `{ me ${'{ manager '.repeat(count)}{ id }${' }'.repeat(count)} }`

  it('wastes at most 16 queries beneath a wrapper that copies rows, and fewer the next time', async () => {
    const schema = wrapping(assocSchema(blog()), async (resolve, ...call) =>
      structuredClone(await resolve(...call)),
    )
    await dataOf(schema, levels(10))
    expect(statements.splice(0).length).toBeLessThanOrEqual(10 + 16)
    await dataOf(schema, levels(10))
    expect(statements).toHaveLength(10)
  })

  it('stops when the request is aborted', async () => {
    const controller = new AbortController()
    const client = filtered(prisma, () => (controller.abort(), {}))
    const schema = wrapping(createAssoc({ client }).assocSchema(blog()), (resolve, ...call) => {
      controller.signal.throwIfAborted()
      return resolve(...call)
    })
    await execute(schema, levels(20), { contextValue: { request: { signal: controller.signal } } })
    expect(statements).toHaveLength(1)
  })

  describe.runIf(is16)('under makeExecutableSchema', () => {
    const { makeExecutableSchema } = createRequire(import.meta.url)('@graphql-tools/schema')
    const made = (User) =>
      makeExecutableSchema({
        typeDefs: TYPES,
        resolvers: { Query: { me: () => me }, Post: { user: resolveAssoc('user') }, User },
      })

    it('gives each parent a row of its own, where a resolver beneath may change it', async () => {
      const schema = made({
        posts: resolveAssoc('posts'),
        times: (user) => (user.times = (user.times ?? 0) + 1),
      })
      for (const one of [schema, assocSchema(schema)])
        expect(
          (await dataOf(one, '{ me { posts { user { times } } } }')).me.posts.map(({ user }) => user.times),
        ).toEqual([1, 1, 1])
    })

    it('follows a sibling field that narrows the client', async () => {
      const schema = made({
        manager: resolveAssoc('manager'),
        narrow: (_, __, context) => void (context.prisma = filtered(prisma, { deleted: false })),
        posts: resolveAssoc('posts', { client: (context) => context.prisma }),
      })
      const data = await dataOf(schema, '{ me { manager { narrow posts { id } } } }', {
        contextValue: { prisma },
      })
      expect(idsIn([data.me.manager.posts])).toEqual([[1, 5]])
    })
  })
})

describe('resolveReference', () => {
  const idOf = async (model, reference, info) =>
    (await resolveReference(model)(reference, {}, info))?.id ?? null

  it('goes by every part of the key', async () => {
    expect(await each(['1', '2'], (tenant) => idOf('User', { id: '1', tenant }))).toEqual([1, null])
    expect(await each(['1', '2'], (id) => idOf('Post', { id: '1', user: { id } }))).toEqual([1, null])
    expect(await each(['1', '2'], (email) => idOf('Post', { id: '1', user: { email } }))).toEqual([1, null])
    expect(await resolveReference('Membership')({ teamId: '7', user: { id: '1' } }, {})).toMatchObject({
      rank: 0,
    })
  })

  it('takes no field of @requires for a part of the key', async () => {
    const schema = graphql.buildSchema(
      'directive @key(fields: String) repeatable on OBJECT type User @key(fields: "id tenant") { id: ID, tenant: ID, name: String }',
    )
    const info = { schema, variableValues: {}, fieldNodes: [] }
    expect(
      await each(['1', '2'], (tenant) => idOf('User', { id: '1', tenant, name: 'Other' }, info)),
    ).toEqual([1, null])
  })

  it('takes the client of assocSchema', async () => {
    const input = blog(me, { User: { __resolveReference: createAssoc().resolveReference('User') } })
    const type = assocSchema(input, { client: (context) => context.prisma }).getType('User')
    expect(await type.resolveReference({ id: '2' }, { prisma })).toMatchObject({ name: 'User 2' })
  })
})

it('resolves as Redwood and Cedar call a service', async () => {
  const asService = (resolver) => (root, args, context, info) => resolver(args, { root, context, info })
  const types =
    'type Query { users: [User] } type User { posts(id: Int): [Post], n(id: Int): Int, own(id: Int): Int } type Post { id: Int }'
  const schema = schemaOf(types, {
    Query: { users: () => users },
    User: {
      posts: asService(resolveAssoc('posts')),
      n: asService(
        resolveAssoc('posts', { callback: (rows, user, { id }) => rows[0].userId * 100 + user.id * 10 + id }),
      ),
      own: asService(
        resolveBatch(
          ({ id }) => id,
          (ids) => ids.map((id) => [id, id]),
        ),
      ),
    },
  })
  const data = await dataOf(schema, '{ users { posts(id: 2) { id } n(id: 2) own(id: 2) } }')
  expect(data.users.map(({ posts, n, own }) => [...idsIn([posts]), n, own])).toEqual([
    [[1, 3, 5], 112, 1],
    [[2, 4, 6], 222, 2],
  ])
  expect(statements).toHaveLength(1)
})

it('loads by Prisma’s own name for a compound key', async () => {
  const rows = await each(range(2, 7), (teamId) =>
    loadBy('Membership', { userId_teamId: { userId: 1, teamId } }),
  )
  expect([rows, statements.length]).toEqual([[{ userId: 1, teamId: 7, rank: 0 }, null], 1])
  await expect(loadBy('Membership', { userId: 2, userId_teamId: { userId: 1, teamId: 7 } })).rejects.toThrow(
    'two values',
  )
})

it('finds the relation of a record that has all the columns of two models', async () => {
  const datamodel = `${prisma._engineConfig.inlineSchema}
    model Video {
      id Int @id
      length Int
      width Int
      height Int
      codec String
    }`
  const assoc = createAssoc({ client: prisma, dmmf: await internals.getDMMF({ datamodel }) })
  const video = { id: 101, bio: '', userId: 2, length: 1, width: 1, height: 1, codec: '' }
  expect(await assoc.loadAssoc(video, 'user')).toMatchObject({ name: 'User 2' })
  await expect(loadAssoc({ ...posts[0], bio: '' }, 'events')).rejects.toMatchObject({
    code: 'UNKNOWN_RELATION',
  })
})
