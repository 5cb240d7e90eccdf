// The common case does not pass through the code for the rare ones. V8's own coverage says which functions ran.
import { Session } from 'node:inspector/promises'
import { createAssoc } from 'prisma-assoc'
import { expect, it } from 'vitest'
import { filtered, openDatabase } from '../support/database.js'
import { dataOf, schemaOf } from '../support/graphql.js'
import { seedTwoUsers } from '../support/two-users.js'

const { prisma } = await openDatabase()
const { posts } = await seedTwoUsers(prisma)

/** The named functions of `src/` that a request for each post's user runs, each as "file function". */
async function trace(client) {
  const schema = schemaOf('type Query { posts: [Post] } type Post { user: User } type User { id: Int }', {
    Query: { posts: () => posts },
    Post: { user: createAssoc({ client }).resolveAssoc('user') },
  })
  const session = new Session()
  session.connect()
  await session.post('Profiler.enable')
  await session.post('Profiler.startPreciseCoverage', { callCount: true })
  const data = await dataOf(schema, '{ posts { user { id } } }')
  const { result } = await session.post('Profiler.takePreciseCoverage')
  session.disconnect()
  expect(data.posts.map(({ user }) => user.id)).toEqual(posts.map(({ userId }) => userId))
  return result.flatMap(({ url, functions }) => {
    const file = /^(?!.*node_modules).*\/src\/(.+\.ts)$/.exec(url)?.[1]
    const ran = functions.filter(({ functionName, ranges }) => file && functionName && ranges[0].count > 0)
    return ran.map(({ functionName }) => `${file} ${functionName}`)
  })
}

const matching = (functions, pattern) => functions.filter((name) => pattern.test(name))

it('resolves a to-one field on a plain client with no code for pages, hooks, wrappers or loading ahead', async () => {
  const functions = await trace(prisma)
  expect(functions).toContain('fetching/plain-client.ts callFindMany')
  const rare =
    /^(pages|connections|fetching\/(extended|wrapped|mock|one-parent)|client\/follow|queries\/calls\/(keyed|carry|hook|watch))/
  expect(matching(functions, rare)).toEqual([])
  expect(matching(functions, /^graphql\/(lookahead|joins)/)).toEqual([
    'graphql/lookahead/children.ts mayHaveChildren',
    'graphql/lookahead/children.ts maySelectOurFields',
  ])
})

it('resolves it on an extended client with no code for pages', async () => {
  const functions = await trace(filtered(prisma, { deleted: false }))
  expect(functions).toContain('fetching/extended/extended-client.ts askForRows')
  expect(matching(functions, /^(pages|connections)/)).toEqual([])
})
