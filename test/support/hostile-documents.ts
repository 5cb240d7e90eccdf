// Runs one hostile document through plain resolvers and through ours, and prints what each cost. It has a process
// of its own, so that a crash, or a heap or time past its cap, fails one test.
import { ApolloServer } from '@apollo/server'
import { normalizedExecutor } from '@graphql-tools/executor'
import { makeExecutableSchema } from '@graphql-tools/schema'
import { PrismaPg } from '@prisma/adapter-pg'
import { execute, parse } from 'graphql'
import { createAssoc } from 'prisma-assoc'
import { PrismaClient } from '../../prisma/.generated/client/client.js'
import { wrapping } from './graphql.js'
import { range } from './seed.js'

const [url, kind] = process.argv.slice(2)
const prisma = new PrismaClient({
  adapter: new PrismaPg({ connectionString: url }),
  log: [{ emit: 'event', level: 'query' }],
})
let [statements, looks] = [0, 0]
prisma.$on('query', () => statements++)
const me = await prisma.user.findFirstOrThrow()

const fragments = (count, body) =>
  range(count).map((n) => `fragment F${n} on User { ${n < count ? body(`...F${n + 1}`) : 'id'} }`)
const SOURCES = {
  deep: `{ me { posts { user { ...F1 } } } } ${fragments(80, (next) => '...{'.repeat(100) + next + '}'.repeat(100))}`,
  doubling: `{ me { ...F1 } } ${fragments(13, (next) => `a: posts { user { ${next} } } b: posts { user { ${next} } }`)}`,
  wide: `{ me { ${range(400).map((n) => `a${n}: posts { ...W${n} }`)} } } ${range(400).map((n) => `fragment W${n} on Post { id }`)}`,
}
const document = parse(SOURCES[kind])
for (const definition of document.definitions.slice(1))
  Object.defineProperty(definition, 'variableDefinitions', { get: () => void looks++ })

const typeDefs =
  'type Query { me: User } type User { id: Int, posts: [Post] } type Post { id: Int, user: User }'
const schemaWith = (posts, user) =>
  makeExecutableSchema({ typeDefs, resolvers: { Query: { me: () => me }, User: { posts }, Post: { user } } })
const { assocSchema, resolveAssoc } = createAssoc({ client: prisma })
const mapped = () => schemaWith(resolveAssoc('posts'), resolveAssoc('user'))
const SCHEMAS = {
  plain: () =>
    schemaWith(
      ({ id }) => prisma.post.findMany({ where: { userId: id } }),
      ({ userId }) => prisma.user.findFirst({ where: { id: userId } }),
    ),
  mapped,
  wired: () => assocSchema(mapped()),
}
const deny = () => {
  throw new Error('Denied')
}
const EXECUTORS = {
  'graphql-js': (schema) => execute({ schema, document }),
  Yoga: (schema) => normalizedExecutor({ schema, document }),
  async Apollo(schema) {
    const server = new ApolloServer({ schema, dangerouslyDisableValidation: true })
    return (await server.executeOperation({ query: SOURCES[kind] })).body.singleResult
  },
}

const results = []
for (const [executor, run] of Object.entries(EXECUTORS)) {
  for (const [way, make] of Object.entries(SCHEMAS)) {
    statements = looks = 0
    const { data, errors = [] } = await run(
      kind === 'doubling' ? wrapping(make(), deny, /^(User|Post)/) : make(),
    )
    results.push({ executor, way, data, errors: errors.length, statements, looks })
  }
}
await prisma.$disconnect()
console.log(JSON.stringify(results))
