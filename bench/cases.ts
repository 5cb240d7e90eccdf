import { ApolloServer } from '@apollo/server'
import { normalizedExecutor } from '@graphql-tools/executor'
import { execute, parse } from 'graphql'

/** `plan` names the floor's queries. */
export const CASES = [
  {
    title: '20 posts with their user',
    // Code that runs once per execution takes thousands of executions to be optimised, as it is in a server.
    warmUps: 4000,
    plan: 'user',
    source: '{ posts(take: 20) { id title user { id name } } }',
  },
  {
    title: '1,000 posts with their user',
    plan: 'user',
    source: '{ posts(take: 1000) { id title user { id name } } }',
  },
  {
    title: '100 users with their posts',
    plan: 'posts',
    source: '{ users(take: 100) { id name posts { id title } } }',
  },
  {
    title: '20 users → posts → comments → user',
    plan: 'deep',
    source: '{ users(take: 20) { id name posts { id title comments { id text user { id name } } } } }',
  },
  {
    title: '200 users with their newest 3 posts',
    plan: 'newest',
    source: '{ users(take: 200) { id name newest(take: 3) { id title } } }',
  },
  {
    title: '5,000 parents with a two-column key',
    plan: 'order',
    source: '{ shipments(take: 5000) { id order { total } } }',
  },
]

export const EXECUTORS = ['graphql-js', 'Yoga', 'Apollo Server']
export const CLIENTS = ['plain', 'soft-delete']

/** One whole execution with a context of its own. The document is parsed once, as servers cache it. */
export function jobOf(schema, source, executor = 'graphql-js') {
  const document = parse(source)
  const apollo = executor === 'Apollo Server' && new ApolloServer({ schema })
  const run = apollo
    ? async () => (await apollo.executeOperation({ query: source }, { contextValue: {} })).body.singleResult
    : () => (executor === 'Yoga' ? normalizedExecutor : execute)({ schema, document, contextValue: {} })
  return async () => {
    const { data, errors } = await run()
    if (errors) throw errors[0]
    return data
  }
}
