// A process of its own, since the instrumentation must come before graphql is loaded.
const { GraphQLInstrumentation } = require('@opentelemetry/instrumentation-graphql')
const {
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} = require('@opentelemetry/sdk-trace-node')

const exporter = new InMemorySpanExporter()
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register()
new GraphQLInstrumentation().enable()

const { Prisma, PrismaClient } = require('@prisma/client')
const { buildSchema, graphql } = require('graphql')
const { createSoftDeleteExtension } = require('prisma-extension-soft-delete')
const { createAssoc } = require('../../../dist/index.cjs')

async function main() {
  const prisma = new PrismaClient({
    datasourceUrl: process.argv[2],
    log: [{ emit: 'event', level: 'query' }],
  })
  const statements = []
  const isLogged = new Promise((resolve) =>
    prisma.$on('query', ({ query }) => (query === 'SELECT 2' ? resolve() : statements.push(query))),
  )
  const client = prisma.$extends(createSoftDeleteExtension({ models: { Post: true }, dmmf: Prisma.dmmf }))
  const { loadAssoc } = createAssoc({ client })
  const schema = buildSchema('type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }')
  schema.getType('User').getFields().posts.resolve = (user) => loadAssoc(user, 'posts', { model: 'User' })
  const users = Array.from({ length: 100 }, (_, n) => ({ id: n + 1 }))
  const { data } = await graphql({ schema, source: '{ users { posts { id } } }', rootValue: { users } })
  await Promise.all([isLogged, prisma.$queryRaw`SELECT 2`])
  await prisma.$disconnect()
  const spans = exporter
    .getFinishedSpans()
    .filter(({ attributes }) => attributes['graphql.field.name'] === 'posts')
  console.log(
    JSON.stringify({
      data,
      spans: spans.length,
      statements: statements.filter((text) => text.includes('Post')).length,
    }),
  )
}
main()
