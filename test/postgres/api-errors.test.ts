// What an API client is told, and what the application is warned of, under real servers.
import { ApolloServer } from '@apollo/server'
import { versionInfo } from 'graphql'
import { createYoga } from 'graphql-yoga'
import { createAssoc } from 'prisma-assoc'
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest'
import { filtered, openDatabase } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { seed } from '../support/seed.js'
import { turns } from '../support/turns.js'

const { prisma } = await openDatabase()
const { users } = await seed(prisma)

// The servers are installed beside graphql 16.
describe.runIf(versionInfo.major === 16)('an API client', () => {
  const { resolveConnection, resolveRoot, resolveRootConnection } = createAssoc({ client: prisma })
  const schema = schemaOf(
    `type Query { feed(first: Int, after: String): Feed, broken: Feed, unknown: User, user: User }
     type User { feed(last: Int, before: String): Feed }
     type Feed { totalCount: Int }`,
    {
      Query: {
        feed: resolveRootConnection('Post'),
        broken: resolveRootConnection('Post', { preloadOpts: { take: 1 } }),
        unknown: resolveRoot('Usr'),
        user: resolveRoot('User', { one: true }),
      },
      User: { feed: resolveConnection('posts') },
    },
  )
  async function askYoga(query) {
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query }),
    }
    // Yoga answers this call in the process, with no socket.
    const response = await createYoga({ schema, logging: false }).fetch('http://localhost/graphql', request)
    return (await response.json()).errors[0]
  }
  const askApollo = async (query) =>
    (await new ApolloServer({ schema }).executeOperation({ query })).body.singleResult.errors[0]

  it.each([
    [
      '{ feed(first: 500) { totalCount } }',
      'INVALID_PAGE_SIZE',
      '"first" must be a whole number from 0 to 100',
    ],
    ['{ feed(after: "x") { totalCount } }', 'INVALID_CURSOR', 'The cursor in "after" is malformed'],
    ['{ user { feed(last: -1) { totalCount } } }', 'INVALID_PAGE_SIZE', '"last" must be a whole number'],
    [
      '{ user { feed(before: "x") { totalCount } } }',
      'INVALID_CURSOR',
      'The cursor in "before" is malformed',
    ],
  ])('is told of its mistake in %s', async (query, code, message) => {
    for (const ask of [askYoga, askApollo])
      expect(await ask(query)).toMatchObject({
        message: expect.stringContaining(message),
        extensions: { code },
      })
  })

  it.each(['{ broken { totalCount } }', '{ unknown { __typename } }'])(
    'is told nothing of the fault in %s',
    async (query) => {
      const extensions = { code: 'INTERNAL_SERVER_ERROR' }
      expect(await askYoga(query)).toMatchObject({ message: 'Unexpected error.', extensions })
      expect(await askApollo(query)).toMatchObject({ extensions })
    },
  )
})

describe("a request's own client", () => {
  let warnings
  beforeEach(() => {
    warnings = []
    vi.spyOn(process, 'emitWarning').mockImplementation(({ code, message }) =>
      warnings.push(`${code} ${message}`),
    )
  })
  afterEach(() => vi.restoreAllMocks())

  const TYPES = `
    type Query { me: User }
    type User { total: Int, manager: User, reports: [User], boss: User }`
  const { assocSchema, countAssoc, loadAssoc, resolveAssoc } = createAssoc({ client: prisma })
  const client = ({ db }) => db
  const blog = (User) => schemaOf(TYPES, { Query: { me: () => users[2] }, User })
  const request = (db = filtered(prisma, { deleted: false })) => ({ contextValue: { db } })

  it.each([
    ['at once', (user) => countAssoc(user, 'posts')],
    ['after an await', async (user) => (await turns(50), countAssoc(user, 'posts'))],
  ])('is missed with one warning by a loader that a resolver calls %s', async (_, total) => {
    const schema = assocSchema(blog({ total }), { client })
    for (let n = 0; n < 2; n++) await dataOf(schema, '{ me { total } }', request())
    expect(warnings).toHaveLength(1)
    expect(warnings[0]).toMatch(
      /^CLIENT_IGNORED .*countAssoc used the configured client during User\.total.*\{ client: context\.db \}/,
    )
  })

  it('is missed with a warning by a loader in a callback', async () => {
    const boss = resolveAssoc('manager', { client, callback: (manager) => loadAssoc(manager, 'manager') })
    await dataOf(blog({ boss }), '{ me { boss { __typename } } }', request())
    expect(warnings).toEqual([expect.stringMatching(/^CLIENT_IGNORED .*loadAssoc .* User\.boss/)])
  })

  it('causes no warning where it is passed on, is the configured client, or the request has ended', async () => {
    const passing = assocSchema(
      blog({ total: (user, _, { db }) => countAssoc(user, 'posts', { client: db }) }),
      { client },
    )
    await dataOf(passing, '{ me { total } }', request())
    const lacking = assocSchema(blog({ total: (user) => countAssoc(user, 'posts') }), { client })
    await dataOf(lacking, '{ me { total } }', request(prisma))
    const failing = assocSchema(blog({ total: () => Promise.reject(new Error('Refused')) }), { client })
    await expect(dataOf(failing, '{ me { total } }', request())).rejects.toThrow('Refused')
    await loadAssoc(users[2], 'manager')
    expect(warnings).toEqual([])
  })

  it('names the fields whose resolvers have the configured client', () => {
    assocSchema(blog({ boss: resolveAssoc('manager'), reports: resolveAssoc('reports') }), { client })
    expect(warnings).toEqual([expect.stringMatching(/^CLIENT_IGNORED .* User\.reports and User\.boss\./)])
  })
})

it('tells a record with refetch that its id is missing', async () => {
  const load = createAssoc({ client: prisma }).loadAssoc({ id: undefined }, 'user', {
    model: 'Post',
    refetch: true,
  })
  await expect(load).rejects.toMatchObject({
    code: 'MISSING_KEY',
    message: expect.stringMatching(/no "userId", and no id to refetch it by.*Post has \(id\)/),
  })
})
