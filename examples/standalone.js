// A whole GraphQL program on the blog in prisma/schema.prisma. In your project, db.js is the README's db.ts.
import { buildSchema, graphql } from 'graphql'
import { configure, loadAssoc, preloadAssoc, resolveAssoc, resolveRoot } from 'prisma-assoc'
import { prisma } from './db.js'

let queries = 0
configure({ client: prisma, onBatch: (event) => (queries += event.queries) })

const resolvers = {
  Query: { posts: resolveRoot('Post', { preloadOpts: { orderBy: { id: 'asc' } } }) },
  Post: {
    user: resolveAssoc('user'),
    author: (post) => loadAssoc(post, 'user', (user) => user.name),
    title: (post) => preloadAssoc(post, 'user', (p) => `${p.title} - ${p.user.name}`),
  },
  User: {
    posts: resolveAssoc('posts', {
      client: (context) => context.prisma,
      preloadOpts: (args) => ({ orderBy: { id: 'desc' }, take: args.first }),
    }),
  },
}

const schema = buildSchema(`
  type Query { posts: [Post!]! }
  type Post { id: Int!, title: String!, author: String!, user: User! }
  type User { posts(first: Int): [Post!]! }`)
for (const [type, fields] of Object.entries(resolvers)) {
  for (const [name, resolve] of Object.entries(fields))
    schema.getType(type).getFields()[name].resolve = resolve
}

const source = '{ posts { title author user { posts(first: 2) { id } } } }'
const result = await graphql({ schema, source, contextValue: { prisma } })
console.log(JSON.stringify({ ...result, queries }))
await prisma.$disconnect()
