import { createRequire } from 'node:module'
import fc from 'fast-check'
import { defaultFieldResolver, extendSchema, parse, versionInfo } from 'graphql'
import { assocSchema, autobatchSchema, createAssoc } from 'prisma-assoc'
import { expect, it, vi } from 'vitest'
import { share } from '../support/oracle.js'
import { runs } from '../support/arbitraries.js'
import { filtered, openDatabase, target } from '../support/database.js'
import { execute, schemaOf, wrapping } from '../support/graphql.js'
import { seed } from '../support/seed.js'
import { turns } from '../support/turns.js'

const { prisma, sent } = await openDatabase()
const { users, posts } = await seed(prisma)
const tenant = filtered(prisma, { tenant: 1 })

const TYPES = `
  interface Node { id: Int }
  type Query { users: [User], posts: [Post] }
  type User implements Node {
    id: Int, name: String, email: String, shout: String, postCount: Int, manager: User
    posts(first: Int = 2, least: Int): [Post], following(first: Int): [User], broken: [Post], guarded: [Post]
  }
  type Post implements Node { id: Int, title: String, score: Int, user: User, ownUser: User, anyUser: Node, reviewer: User, comments(first: Int): [Comment], tags: [Tag] }
  type Comment implements Node { id: Int, text: String, user: User, post: Post }
  type Tag implements Node { id: Int, label: String }`

const page = ({ first, least }) => ({
  orderBy: { id: 'desc' },
  take: first ?? undefined,
  ...(least != null && { where: { likes: { gte: least } } }),
})
const fussy = (args) => {
  if (args.first === 3) throw new Error('Three is refused')
  return page(args)
}
const guard =
  (resolver) =>
  (user, ...rest) => {
    if (user.id % 3 === 0) throw new Error('Forbidden')
    return resolver(user, ...rest)
  }

const OWN_ROOTS = { users: () => users.slice(0, 4), posts: () => [...posts.slice(0, 3), null] }

/** One schema over either our resolvers or plain ones. */
function schemaWith(relation, count, Query = OWN_ROOTS) {
  return schemaOf(TYPES, {
    Query,
    Node: { __resolveType: () => 'User' },
    User: {
      shout: (user) => user.email.toUpperCase(),
      postCount: count('User.posts'),
      manager: relation('User.manager'),
      posts: relation('User.posts', page),
      following: relation('User.following', page),
      broken: relation('User.posts', () => ({ where: { nonsense: 1 } })),
      guarded: guard(relation('User.posts', () => page({ first: 1 }))),
    },
    Post: {
      user: relation('Post.user'),
      ownUser: relation('Post.user', undefined, (context) => context.tenant),
      anyUser: relation('Post.user'),
      reviewer: relation('Post.reviewer'),
      comments: relation('Post.comments', fussy),
      tags: relation('Post.tags', page),
    },
    Comment: { user: relation('Comment.user'), post: relation('Comment.post') },
  })
}

const plain = schemaWith(
  (path, options, client) => async (parent, args, context) =>
    share(client?.(context) ?? prisma, path, parent, options?.(args)),
  (path) => async (parent) => (await share(prisma, path, parent)).length,
)
function ours(prune) {
  const { resolveAssoc, resolveCount } = createAssoc({ client: prisma, prune })
  return schemaWith(
    (path, preloadOpts, client) => resolveAssoc(path.split('.')[1], { preloadOpts, client }),
    (path) => resolveCount(path.split('.')[1]),
  )
}
const wired = (schema) => assocSchema(schema, { client: prisma })
const schemas = [
  ours(false),
  ours(true),
  autobatchSchema(ours(true)),
  wired(ours(true)),
  wired(autobatchSchema(ours(false))),
  autobatchSchema(wired(ours(true))),
]

/** Wraps every field in place, as Apollo Server does. It waits, hides some lists and changes the others. */
function denying(schema) {
  for (const type of ['Query', 'User', 'Post', 'Comment'].map((name) => schema.getType(name))) {
    for (const field of Object.values(type.getFields())) {
      const { resolve = defaultFieldResolver } = field
      field.resolve = async (parent, args, ...rest) => {
        if (field.name === 'reviewer' && parent.id % 2 === 0) throw new Error('Denied')
        const value = await resolve(
          parent,
          field.name === 'following' && parent.id > 2 ? { first: 1 } : args,
          ...rest,
        )
        return field.name === 'comments' ? value.reverse().splice(0, 2) : value
      }
    }
  }
  return schema
}

const LEAVES = {
  User: ['id', 'name', 'email', 'shout', 'postCount'],
  Post: ['id', 'title', 'score'],
  Comment: ['id', 'text'],
  Tag: ['id', 'label'],
}
const LINKS = {
  User: { manager: 'User', posts: 'Post', following: 'User', broken: 'Post', guarded: 'Post' },
  Post: {
    user: 'User',
    ownUser: 'User',
    anyUser: 'User',
    reviewer: 'User',
    comments: 'Comment',
    tags: 'Tag',
  },
  Comment: { user: 'User', post: 'Post' },
  Tag: {},
}
const ARGUMENTS = {
  posts: ['', 'first: 1', 'first: $n', 'first: null, least: 6'],
  following: ['', 'first: $n'],
  comments: ['first: 2', 'first: 3', 'first: $n'],
}
const FRAGMENTS = `
  fragment UserBits on User { name manager { id } }
  fragment PostBits on Post { title user { ...UserBits } }
  fragment CommentBits on Comment { user { email } }
  fragment TagBits on Node { id }`
const directive = fc.constantFrom('', '', '', '@skip(if: $flag)', '@include(if: $flag)', '@skip(if: false)')

const selectionOf = (type, depth) => {
  const leaf = fc
    .tuple(fc.constantFrom('__typename', `...${type}Bits`, ...LEAVES[type]), directive)
    .map((parts) => parts.join(' '))
  const links = Object.entries(depth > 0 ? LINKS[type] : {}).map(([name, target]) =>
    fc
      .tuple(
        fc.nat((ARGUMENTS[name]?.length ?? 1) - 1),
        fc.boolean(),
        directive,
        selections(target, depth - 1),
      )
      .map(([n, aliased, mark, inner]) => {
        const args = ARGUMENTS[name]?.[n]
        // An alias is tied to its arguments, so that fields with one response key can merge.
        return `${args || aliased ? `${name}${n}:` : ''} ${name}${args ? `(${args})` : ''} ${mark} { ... on ${target} { ${inner} } }`
      }),
  )
  const field = fc.oneof(leaf, leaf, ...links)
  const wrapped = fc
    .tuple(fc.constantFrom('', `on ${type}`), directive, field)
    .map(([on, mark, inner]) => `... ${on} ${mark} { ${inner} }`)
  return fc
    .array(fc.oneof(field, field, wrapped), { minLength: 1, maxLength: 3 })
    .map((fields) => fields.join(' '))
}
const known = {}
const selections = (type, depth) => (known[type + depth] ??= selectionOf(type, depth))

const documents = fc.tuple(selections('User', 3), selections('Post', 3)).map(
  ([user, post]) => `query($n: Int, $flag: Boolean!) {
    users { ${user} }
    posts { ${post} }
    unused: posts @skip(if: true) { ...PostBits tags @skip(if: $flag) { ...TagBits } comments(first: $n) { ...CommentBits } }
  } ${FRAGMENTS}`,
)

/** The order of errors follows timing, and Prisma's messages quote the query that they were given. */
const normal = ({ data, errors = [] }) => ({
  data,
  errors: errors
    .map(({ path, locations, message }) =>
      JSON.stringify([path, locations, message.trim().split('\n').at(-1)]),
    )
    .sort(),
})

it('gives the data and errors of plain resolvers, for any document', async () => {
  let failures = 0
  await fc.assert(
    fc.asyncProperty(documents, fc.constantFrom(1, 3, -2), fc.boolean(), async (source, n, flag) => {
      const request = { variableValues: { n, flag }, contextValue: { tenant } }
      const expected = normal(await execute(plain, source, request))
      expect(expected.data).toBeDefined()
      failures += expected.errors.length
      for (const schema of schemas) expect(normal(await execute(schema, source, request))).toEqual(expected)
    }),
    runs(40),
  )
  expect(failures).toBeGreaterThan(0)
})

// graphql-shield has no release for graphql 17.
it.runIf(versionInfo.major < 17)(
  'gives the same with a shield before assocSchema and a wrapper after it',
  async () => {
    const require = createRequire(import.meta.url)
    const { rule, shield } = require('graphql-shield')
    const odd = rule()(({ id }) => id % 2 === 1)
    const shielded = (schema) =>
      require('graphql-middleware').applyMiddleware(
        schema,
        shield({ User: { manager: odd, email: odd }, Post: { tags: odd } }, { allowExternalErrors: true }),
      )
    const onlyPosts = (schema) =>
      require('graphql-middleware').applyMiddleware(schema, {
        Post: { user: (resolve, post) => (post.id % 3 ? resolve() : null) },
      })
    const copyOf = (schema) => extendSchema(schema, parse('scalar Unused'))
    const pairs = [shielded, onlyPosts, copyOf].map((guard) => [
      denying(guard(plain)),
      denying(wired(guard(wired(ours(true))))),
    ])
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
    await fc.assert(
      fc.asyncProperty(documents, fc.constantFrom(1, 3, -2), fc.boolean(), async (source, n, flag) => {
        const run = async (schema) =>
          normal(await execute(schema, source, { variableValues: { n, flag }, contextValue: { tenant } }))
        for (const [expected, actual] of pairs) expect(await run(actual)).toEqual(await run(expected))
      }),
      runs(20),
    )
    warn.mockRestore()
  },
)

it('gives the same with root fields and join, in fewer statements where the client has joins', async () => {
  const [firstUsers, lastPosts] = [
    { orderBy: { id: 'asc' }, take: 4 },
    { orderBy: { id: 'desc' }, take: 3 },
  ]
  const rooted = (client, config) => {
    const { resolveAssoc, resolveCount, resolveRoot } = createAssoc({ client, ...config })
    return schemaWith(
      (path, preloadOpts, client) => resolveAssoc(path.split('.')[1], { preloadOpts, client }),
      (path) => resolveCount(path.split('.')[1]),
      {
        users: resolveRoot('User', { preloadOpts: firstUsers }),
        posts: resolveRoot('Post', { preloadOpts: lastPosts }),
      },
    )
  }
  const plainOn = (client) =>
    schemaWith(
      (path, options, own) => async (parent, args, context) =>
        share(own?.(context) ?? client, path, parent, options?.(args)),
      (path) => async (parent) => (await share(client, path, parent)).length,
      { users: () => client.user.findMany(firstUsers), posts: () => client.post.findMany(lastPosts) },
    )
  const hidingUsers = prisma.$extends({
    query: {
      user: { $allOperations: ({ args, query }) => query({ ...args, where: { ...args.where, tenant: 1 } }) },
    },
  })
  const both = { join: true, prune: true }
  const groups = [
    [plainOn(prisma), rooted(prisma, { join: true }), autobatchSchema(wired(rooted(prisma, both)))],
    [plainOn(hidingUsers), rooted(hidingUsers, both)],
    [denying(plainOn(prisma)), denying(wired(rooted(prisma, both)))],
  ]
  const [batched, joined] = [rooted(prisma, { prune: true }), rooted(prisma, both)]
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  let saved = 0
  await fc.assert(
    fc.asyncProperty(documents, fc.constantFrom(1, 3, -2), fc.boolean(), async (source, n, flag) => {
      const run = async (schema) =>
        normal(await execute(schema, source, { variableValues: { n, flag }, contextValue: { tenant } }))
      const answers = []
      for (const [oracle, ...others] of groups) {
        answers.push(await run(oracle))
        for (const schema of others) expect(await run(schema)).toEqual(answers.at(-1))
      }
      const countStatements = async (schema) =>
        (await sent(async () => expect(await run(schema)).toEqual(answers[0]))).length
      saved += (await countStatements(batched)) - (await countStatements(joined))
    }),
    runs(target.joins ? 60 : 10),
  )
  warn.mockRestore()
  if (target.joins) expect(saved).toBeGreaterThan(0)
})

const refuse = () => {
  throw new Error('Refused')
}
const SUPPLIES = {
  nothing: () => ({}),
  method: (value) => ({ value: () => value }),
  'method that throws': () => ({ value: refuse }),
  promise: (value) => ({ value: Promise.resolve(value) }),
  'promise that rejects': () => ({ value: Promise.reject(new Error('Rejected')) }),
  getter: (value) => ({ get: () => value }),
  null: () => ({ value: null }),
  Error: () => ({ value: new Error('Hidden') }),
  row: (value) => ({ value }),
}
const WRAPPERS = {
  none: undefined,
  passes: (resolve, ...call) => resolve(...call),
  denies: (resolve, ...call) => (call[0]?.id % 2 === 1 ? refuse() : resolve(...call)),
  delays: async (resolve, ...call) => (await turns(1), resolve(...call)),
  // Each parent's own call writes what it then reads, so the answer does not hang on the order of calls.
  async writes(resolve, ...call) {
    if (call[3].fieldName === 'user')
      await prisma.user.updateMany({ where: { id: call[0].userId }, data: { secret: 'Written' } })
    return resolve(...call)
  },
  async copies(resolve, ...call) {
    const value = await resolve(...call)
    const copy = (row) => (row?.id ? { ...row } : row)
    return call[3].path.prev ? (Array.isArray(value) ? value.map(copy) : copy(value)) : value
  },
  'changes arguments': (resolve, parent, args, ...rest) => resolve(parent, { ...args, first: 1 }, ...rest),
}

it('gives the same, within 16 queries, whatever parents supply and later wrappers do', async () => {
  const WIRED = { User: ['manager'], Post: ['user', 'reviewer'], Comment: ['user', 'post'] }
  const { resolveAssoc, resolveCount } = createAssoc({ client: prisma })
  let plainQueries
  const counting =
    (resolver) =>
    (...call) => (plainQueries++, resolver(...call))

  function schemaFor(isOurs, forms, wrapper) {
    const schema = isOurs
      ? schemaWith(
          (path, preloadOpts, client) => resolveAssoc(path.split('.')[1], { preloadOpts, client }),
          (path) => resolveCount(path.split('.')[1]),
        )
      : schemaWith(
          (path, options, client) =>
            counting((parent, args, context) =>
              share(client?.(context) ?? prisma, path, parent, options?.(args)),
            ),
          (path) => counting(async (parent) => (await share(prisma, path, parent)).length),
        )
    for (const [type, names] of Object.entries(WIRED)) {
      for (const field of names.map((name) => schema.getType(type).getFields()[name])) {
        const { name, resolve } = field
        field.resolve = isOurs
          ? undefined
          : (...call) => (name in call[0] ? defaultFieldResolver : resolve)(...call)
      }
    }
    const supplying = (rows, name) => () =>
      rows.map((row, n) =>
        forms[n] === 'nothing' ? row : Object.defineProperty({ ...row }, name, SUPPLIES[forms[n]](users[7])),
      )
    const roots = schema.getQueryType().getFields()
    roots.users.resolve = supplying(users.slice(0, 3), 'manager')
    roots.posts.resolve = supplying(posts.slice(0, 3), 'reviewer')
    // The wrapper's write shows in the name of a post's user.
    schema.getType('User').getFields().name.resolve = ({ name, secret }, _, __, { path }) =>
      path.prev.key.toString().startsWith('user') && typeof path.prev.key === 'string' ? secret : name
    const made = isOurs ? wired(schema) : schema
    return wrapper ? wrapping(made, wrapper, /^(Query|User|Post|Comment)\./) : made
  }

  const unhandled = []
  const hear = (error) => unhandled.push(error)
  process.on('unhandledRejection', hear)
  const form = fc.constantFrom('nothing', 'nothing', ...Object.keys(SUPPLIES))
  await fc.assert(
    fc.asyncProperty(
      documents,
      fc.oneof(fc.constant(Array(3).fill('nothing')), fc.array(form, { minLength: 3, maxLength: 3 })),
      fc.constantFrom(...Object.keys(WRAPPERS)),
      async (document, forms, wrapper) => {
        // A promise that no field reads would be unhandled with plain resolvers too.
        const source = document
          .replace('users {', 'users { manager { id }')
          .replace('posts {', 'posts { reviewer { id } user { name }')
        fc.pre(!forms.includes('promise that rejects') || /none|passes|changes/.test(wrapper))
        const run = async (isOurs) => {
          await prisma.user.updateMany({ data: { secret: '' } })
          const request = { variableValues: { n: 1, flag: true }, contextValue: { tenant } }
          return normal(await execute(schemaFor(isOurs, forms, WRAPPERS[wrapper]), source, request))
        }
        plainQueries = 0
        const expected = await run(false)
        const statements = await sent(async () => expect(await run(true)).toEqual(expected))
        // One of Prisma's queries over an implicit many-to-many relation is three statements.
        expect(statements.length).toBeLessThanOrEqual(
          plainQueries * (/tags|following/.test(document.split('unused')[0]) ? 3 : 1) + 16,
        )
      },
    ),
    runs(60),
  )
  process.off('unhandledRejection', hear)
  expect(unhandled).toEqual([])
})
