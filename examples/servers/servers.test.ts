// Runs under Node's own test runner, so that each server is loaded as it would be in an application.
import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import { after, test } from 'node:test'
import { setTimeout as sleep } from 'node:timers/promises'
import { buildSubgraphSchema } from '@apollo/subgraph'
import { PrismaPg } from '@prisma/adapter-pg'
import { graphql, GraphQLString } from 'graphql'
import { autobatchSchema, createAssoc } from 'prisma-assoc'
import { seedBlog } from '../../scripts/lib/blog.js'
import { startPostgres } from '../../scripts/lib/postgres.js'

const require = createRequire(import.meta.url)
const postgres = await startPostgres()
await seedBlog(postgres.url)
const { PrismaClient } = await import('../../prisma/.generated/client/client.js')
const prisma = new PrismaClient({
  adapter: new PrismaPg({ connectionString: postgres.url }),
  log: [{ emit: 'event', level: 'query' }],
})
after(() => prisma.$disconnect().then(postgres.stop))

const users = await prisma.user.findMany({
  select: {
    name: true,
    posts: {
      select: { title: true, comments: { select: { text: true, user: { select: { name: true } } } } },
    },
  },
})
const ids = [...Array.from({ length: 100 }, (_, n) => String(n + 1)), '9999']
const entities = `{ _entities(representations: [${ids.map((id) => `{ __typename: "Comment", id: "${id}" }`)}]) {
  ... on Comment { id user { name } } } }`
const comments = await prisma.comment.findMany({ take: 100, orderBy: { id: 'asc' }, include: { user: true } })
const _entities = [...comments.map(({ id, user }) => ({ id: String(id), user: { name: user.name } })), null]

const sorted = (value) =>
  JSON.stringify(value, (_, item) => (Array.isArray(item) ? item.map(sorted).sort() : item))
const tables = []
let readsBody
prisma.$on('query', ({ query }) => {
  tables.push(/FROM "public"."(\w+)"/.exec(query)?.[1])
  readsBody ||= query.includes('"body"')
})

const post = (url, query, headers = {}) =>
  fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept: 'application/json', ...headers },
    body: JSON.stringify({ query }),
  })
const NESTED = '{ users { name posts { title comments { text user { name } } } } }'
const askGraphql = async (url) => (await (await post(url, NESTED)).json()).data
const load = async (file) => (file.endsWith('.cts') ? require(`./${file}`) : import(`./${file}`))
const askRest = async (url) => (await fetch(url)).json()

/** `ahead` is the first field whose value the executor sees only after all four statements have been sent. */
const SERVERS = {
  'yoga.ts': { ahead: 'User', prunes: true },
  'apollo.ts': { ahead: 'User', prunes: false },
  'mercurius.ts': { ahead: 'Post', prunes: true },
  'pothos.ts': { ahead: 'Post', prunes: false },
  'nexus.ts': { ahead: 'User', prunes: true },
  'type-graphql.ts': { prunes: false },
  'nest.cts': { prunes: false },
  'rest.ts': { prunes: true },
}

for (const [file, { ahead, prunes }] of Object.entries(SERVERS)) {
  test(`${file} resolves a nested query in one query per relation`, async (t) => {
    let sentBefore
    t.mock.method(GraphQLString, 'serialize', (text) => {
      if (text.startsWith(`${ahead} `)) sentBefore ??= tables.length
      return text
    })
    const server = await (await load(file)).start(prisma)
    t.after(() => server.stop())
    const ask = file === 'rest.ts' ? askRest : askGraphql
    // Mercurius compiles a query only after it has seen it.
    for (let round = 0; round < 4; round++) {
      tables.length = 0
      sentBefore = readsBody = undefined
      assert.equal(sorted(await ask(server.url)), sorted({ users }))
      assert.deepEqual(tables, ['User', 'Post', 'Comment', 'User'])
      assert.equal(readsBody, !prunes, 'the posts are pruned where that is asked for')
      if (ahead) assert.equal(sentBefore, 4, 'lookahead ran')
    }
    if (file === 'rest.ts') return
    tables.length = 0
    await Promise.all([ask(server.url), ask(server.url)])
    assert.equal(tables.length, 8, 'two requests share no query')
    if (!/^(nest|type-graphql)/.test(file)) return
    tables.length = 0
    const { errors } = await (await post(server.url, NESTED, { 'x-role': 'guest' })).json()
    assert.deepEqual([errors[0].path.at(-1), tables], ['comments', ['User', 'Post']], 'the guard still runs')
  })
}

/** The answer, and the statements without and with autobatchClient. */
async function compare(file, ask) {
  const [answers, statements] = [[], []]
  for (const isMerging of [false, true]) {
    const server = await (await load(file)).start(prisma, isMerging)
    tables.length = 0
    answers.push(await ask(server.url).finally(server.stop))
    statements.push(tables.length)
  }
  assert.deepEqual(answers[1], answers[0])
  return { answer: answers[0], statements }
}

test('nest-services.cts sends fewer statements with only its client changed', async () => {
  const { answer, statements } = await compare('nest-services.cts', async (url) =>
    (await fetch(url, { headers: { 'x-user': '1' } })).json(),
  )
  assert.deepEqual(
    answer.map(({ comments }) => comments),
    Array(50).fill(4),
  )
  assert.deepEqual(statements, [104, 6])
  const guest = await compare('nest-services.cts', async (url) => (await fetch(url)).status)
  assert.equal(guest.answer, 403)
})

test('rest-tenants.ts sends fewer statements with only its client changed, and keeps tenants apart', async () => {
  const ask = (url) =>
    Promise.all([1, 2].map(async (tenant) => (await fetch(url, { headers: { 'x-tenant': tenant } })).json()))
  const { answer, statements } = await compare('rest-tenants.ts', ask)
  assert.deepEqual(
    answer.map((posts) => posts.map(({ title }) => title).sort()),
    ['User 1', 'User 2'].map((name) =>
      users
        .find((user) => user.name === name)
        .posts.map(({ title }) => title)
        .sort(),
    ),
  )
  assert.deepEqual(statements, [12, 4])
})

test('subgraph.ts answers 100 references and a relation under them in 2 statements', async (t) => {
  const server = await (await import('./subgraph.js')).start(prisma)
  t.after(() => server.stop())
  tables.length = 0
  assert.deepEqual(await (await post(server.url, entities)).json(), { data: { _entities } })
  assert.deepEqual(tables, ['Comment', 'User'])
})

test('reference resolvers that wait are workers under autobatchSchema', async () => {
  const { loadBy, resolveAssoc } = createAssoc({ client: prisma })
  const __resolveReference = async ({ id }) => (await sleep(id % 10), loadBy('Comment', { id }))
  const { typeDefs } = await import('./subgraph.js')
  const subgraph = buildSubgraphSchema({
    typeDefs,
    resolvers: { Comment: { __resolveReference, user: resolveAssoc('user') } },
  })
  tables.length = 0
  const result = await graphql({ schema: autobatchSchema(subgraph, { maxWait: 60_000 }), source: entities })
  assert.equal(JSON.stringify(result), JSON.stringify({ data: { _entities } }))
  assert.deepEqual(tables, ['Comment', 'User'])
})

test('a subscription shows fresh data in each event', async (t) => {
  const { start, pubSub } = await import('./yoga.js')
  const server = await start(prisma)
  t.after(() => server.stop())
  const subscribe = pubSub.subscribe
  // The stream starts to listen when it is first read.
  const subscribed = new Promise((resolve) =>
    t.mock.method(pubSub, 'subscribe', (topic) => {
      const events = subscribe(topic)
      const next = events.next.bind(events)
      return Object.assign(events, { next: () => (setImmediate(resolve), next()) })
    }),
  )
  const response = await post(server.url, 'subscription { commented { user { name } } }', {
    accept: 'text/event-stream',
  })
  const stream = response.body.pipeThrough(new TextDecoderStream()).getReader()
  const comment = await prisma.comment.findFirstOrThrow()
  await subscribed
  for (const name of ['Before', 'After']) {
    await prisma.user.update({ where: { id: comment.userId }, data: { name } })
    pubSub.publish('commented', comment)
    let text = ''
    while (!/data: .+\n/.test(text)) text += (await stream.read()).value
    assert.deepEqual(JSON.parse(/data: (.+)/.exec(text)[1]), { data: { commented: { user: { name } } } })
  }
})
