import { makeExecutableSchema } from '@graphql-tools/schema'
import DataLoader from 'dataloader'
import { createAssoc } from 'prisma-assoc/v8'
import { sql, withDatabase } from '../../scripts/lib/postgres.js'
import { createClient, createPool } from '../../test/compat/prisma8/support/client.js'
import { createTables } from '../../test/compat/prisma8/support/tables.js'
import { jobOf } from '../cases.js'
import { assertSameAnswers, mapValues, race, report } from '../measure.js'
import { listsByKey } from '../peers/dataloader.js'

await sql(process.env.BENCH_URL, 'CREATE DATABASE prisma8')
const url = withDatabase(process.env.BENCH_URL, 'prisma8')
await createTables(url)
await sql(
  url,
  `INSERT INTO users (id, name, tenant) SELECT n, 'User ' || n, 0 FROM generate_series(1, 2000) n;
   INSERT INTO posts (id, headline, likes, tenant, "createdAt", author_id)
     SELECT n, 'Post ' || n, n % 100, 0, timestamptz '2024-01-01Z' + n * interval '1 minute', (n * 7) % 2000 + 1
     FROM generate_series(1, 100000) n`,
)
await sql(url, 'VACUUM ANALYZE')

let statements = 0
const db = createClient({ pg: createPool(url, () => statements++) })
const { User, Post } = db.orm.public
const first = (rows, take) => rows.orderBy((row) => row.id.asc()).limit(take)
const newestFirst = (posts) => posts.orderBy((post) => post.createdAt.desc())

const typeDefs = `
  type Query { posts(take: Int!): [Post!]!, users(take: Int!): [User!]! }
  type User { id: Int!, name: String!, posts: [Post!]!, newest(take: Int!): [Post!]! }
  type Post { id: Int!, title: String!, user: User }`

function schemaWith({ user, posts, newest }) {
  const Query = {
    posts: (_, { take }) => first(Post, take).all().toArray(),
    users: (_, { take }) => first(User, take).all().toArray(),
  }
  return makeExecutableSchema({ typeDefs, resolvers: { Query, Post: { user }, User: { posts, newest } } })
}

const { resolveAssoc } = createAssoc({ client: db })

async function loadUsers(ids) {
  const users = new Map((await User.where((user) => user.id.in(ids)).all()).map((user) => [user.id, user]))
  return ids.map((id) => users.get(id) ?? null)
}
const loadPosts = async (ids, posts = Post) =>
  listsByKey(ids, await posts.where((post) => post.userId.in(ids)).all(), 'userId')
const loadNewest = (take) => async (ids) =>
  (await loadPosts(ids, newestFirst(Post))).map((posts) => posts.slice(0, take))

const schemas = {
  'prisma-assoc/v8': schemaWith({
    user: resolveAssoc('Post.user'),
    posts: resolveAssoc('User.posts'),
    newest: resolveAssoc('User.posts', { preloadOpts: (posts, { take }) => newestFirst(posts).limit(take) }),
  }),
  DataLoader: schemaWith({
    user: ({ userId }, _, context) => (context.users ??= new DataLoader(loadUsers)).load(userId),
    posts: ({ id }, _, context) => (context.posts ??= new DataLoader(loadPosts)).load(id),
    newest: ({ id }, { take }, context) => (context.newest ??= new DataLoader(loadNewest(take))).load(id),
  }),
  'Plain calls': schemaWith({
    user: ({ userId }) => User.first({ id: userId }),
    posts: ({ id }) => Post.where({ userId: id }).all().toArray(),
    newest: ({ id }, { take }) =>
      newestFirst(Post.where({ userId: id }))
        .limit(take)
        .all()
        .toArray(),
  }),
}

const WORK = [
  ['20 posts with their user', '{ posts(take: 20) { id title user { id name } } }'],
  ['1,000 posts with their user', '{ posts(take: 1000) { id title user { id name } } }'],
  ['100 users with their posts', '{ users(take: 100) { id name posts { id title } } }'],
  ['200 users with their newest 3 posts', '{ users(take: 200) { id name newest(take: 3) { id title } } }'],
]

const results = []
for (const [title, source] of WORK) {
  const jobs = mapValues(schemas, (schema) => jobOf(schema, source))
  const answers = {}
  const peers = {}
  for (const [name, job] of Object.entries(jobs)) {
    statements = 0
    answers[name] = await job()
    peers[name] = { statements }
  }
  assertSameAnswers(answers, !source.includes('name posts'))
  const times = await race(jobs, { seconds: 2.5 })
  results.push({ title, peers: mapValues(peers, (peer, name) => ({ ...peer, ms: times[name] })) })
}
report(results)
