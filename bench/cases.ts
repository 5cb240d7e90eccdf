import { execute, parse } from 'graphql'

/** `aim` is the least ratio against the faster of DataLoader and Pothos. `plan` names the floor's queries. */
export const CASES = [
  {
    title: '20 posts with their user',
    aim: 0.95,
    // Code that runs once per execution takes thousands of executions to be optimised, as it is in a server.
    warmUps: 8000,
    plan: 'user',
    source: '{ posts(take: 20) { id title user { id name } } }',
  },
  {
    title: '1,000 posts with their user',
    aim: 1,
    plan: 'user',
    source: '{ posts(take: 1000) { id title user { id name } } }',
  },
  {
    title: '100 users with their posts',
    aim: 1,
    prunedAim: 1.4,
    plan: 'posts',
    source: '{ users(take: 100) { id name posts { id title } } }',
  },
  {
    title: '20 users → posts → comments → user',
    aim: 1.8,
    plan: 'deep',
    source: '{ users(take: 20) { id name posts { id title comments { id text user { id name } } } } }',
  },
  {
    title: '200 users with their newest 3 posts',
    aim: 4,
    plan: 'newest',
    source: '{ users(take: 200) { id name newest(take: 3) { id title } } }',
  },
  {
    title: '5,000 parents with a two-column key',
    aim: 1.5,
    plan: 'order',
    source: '{ shipments(take: 5000) { id order { total } } }',
  },
]

/** One whole execution with a context of its own. The document is parsed once, as servers cache it. */
export function jobOf(schema, source) {
  const document = parse(source)
  return async () => {
    const { data, errors } = await execute({ schema, document, contextValue: {} })
    if (errors) throw errors[0]
    return data
  }
}
