// What every runtime does. It is handed the modules, since each loads them in its own way.
const TYPES = `
  type Query { users: [User!]! }
  type User { name: String!, posts: [Post!]! }
  type Post { title: String!, comments: [Comment!]! }
  type Comment { text: String!, user: User! }`
const NESTED = '{ users { name posts { title comments { text user { name } } } } }'

/** Each step's result, and how many statements it sent. `prisma` must emit query events. */
exports.runScenario = async function runScenario(prisma, assoc, graphqlJs) {
  const { assocSchema, countAssoc, loadAssoc, preloadAssoc, resolveAssoc } = assoc.createAssoc({
    client: prisma,
  })
  const findUsers = () => prisma.user.findMany({ orderBy: { id: 'asc' } })
  const merging = assoc.autobatchClient(prisma.$extends({}))
  const users = await findUsers()
  const forUsers = (load) => Promise.all(users.map(load))
  const idsOf = (rows) => rows.map(({ id }) => id)

  const steps = {
    apart: () =>
      forUsers(async (user, n) => {
        for (let turn = 0; turn < n * 5; turn++) await null
        return loadAssoc({ userId: user.id }, 'user', ({ name }) => name)
      }),
    workers: () => assoc.autobatch().map(async (user) => countAssoc(await user, 'comments'), users),
    pages: () =>
      forUsers((user) =>
        loadAssoc(user, 'posts', idsOf, { preloadOpts: { orderBy: { id: 'desc' }, take: 2 } }),
      ),
    preload: async () => (await preloadAssoc(users, 'posts')).map(({ posts }) => idsOf(posts)),
    merged: () => forUsers(({ id }) => merging.comment.count({ where: { userId: id } })),
    repeats: async () => {
      const loop = async () => {
        for (const { id } of users.slice(0, 3)) await merging.comment.count({ where: { userId: id } })
      }
      return (await assoc.findNPlusOne(loop)).repeats.map(({ count }) => count)
    },
  }
  if (graphqlJs) {
    const schemaWith = (resolvers) => {
      const schema = graphqlJs.buildSchema(TYPES)
      for (const [type, name, resolve] of [['Query', 'users', findUsers], ...resolvers])
        schema.getType(type).getFields()[name].resolve = resolve
      return schema
    }
    const relations = [
      ['User', 'posts'],
      ['Post', 'comments'],
      ['Comment', 'user'],
    ]
    const ask = (schema) => () => graphqlJs.graphql({ schema, source: NESTED })
    const withEach = (resolverOf) =>
      schemaWith(relations.map(([type, name]) => [type, name, resolverOf(name)]))
    steps.resolveAssoc = ask(withEach(resolveAssoc))
    steps.loadAssoc = ask(withEach((name) => (parent) => loadAssoc(parent, name)))
    steps.assocSchema = ask(assocSchema(schemaWith([])))
    steps.autobatchSchema = ask(assoc.autobatchSchema(withEach(resolveAssoc), { maxWait: 60_000 }))
  }

  let statements = 0
  prisma.$on('query', () => statements++)
  const report = {}
  for (const [name, step] of Object.entries(steps)) {
    statements = 0
    report[name] = { result: JSON.parse(JSON.stringify(await step())), statements }
  }
  return report
}

/** Two tenants in AsyncLocalStorage load in one tick, with no scope and with one: whether each got its own, and the warnings. */
exports.runTenants = async function runTenants(prisma, assoc, AsyncLocalStorage, process) {
  const tenants = new AsyncLocalStorage()
  const findMany = ({ args, query }) => query({ ...args, where: { ...args.where, id: tenants.getStore() } })
  const client = prisma.$extends({ query: { post: { findMany } } })
  const warnings = []
  process.emitWarning = ({ code }) => warnings.push(code)
  const areApart = async (scope) => {
    const { loadAssoc } = assoc.createAssoc({ client, scope })
    const load = (tenant) => tenants.run(tenant, () => loadAssoc({ id: 2 }, 'posts', { model: 'User' }))
    return (
      (await Promise.all([1, 10].map(load)))
        .flat()
        .map(({ id }) => id)
        .join() === '1,10'
    )
  }
  return {
    unscoped: [await areApart(), await areApart()][0],
    scoped: await areApart(() => tenants.getStore()),
    warnings,
  }
}
