import internals from '@prisma/internals'
import { AssocError, configure, createAssoc, loadAssoc as loadByDefault } from 'prisma-assoc'
import { describe, expect, it } from 'vitest'
import { openDatabase } from '../support/database.js'
import { range, seed } from '../support/seed.js'

const { prisma, statements } = await openDatabase()
const {
  users: [user, second],
  posts: [post],
} = await seed(prisma)
const { loadAssoc, preloadAssoc, countAssoc, aggregateAssoc, resolveAssoc } = createAssoc({ client: prisma })

const nest = (depth, wrap, core) => range(depth).reduce((inner) => wrap(inner), core)
const cycle = (wrap) => {
  const inner = {}
  return Object.assign(inner, wrap(inner))
}
const managers = (depth) => nest(depth - 1, (include) => ({ manager: { include } }), { manager: true })

it.each([
  [
    'NO_CLIENT',
    'There is no Prisma client. Call configure({ client: prisma }) at start-up, or pass { client }.',
    () => createAssoc({}).loadAssoc(post, 'user'),
  ],
  [
    'NO_CLIENT',
    'Only a resolver can call a client function',
    () => loadAssoc(post, 'user', { client: (context) => context.prisma }),
  ],
  [
    'NO_METADATA',
    'pass the result of getDMMF (@prisma/internals) as configure({ client, dmmf })',
    () => loadAssoc(post, 'user', { client: {} }),
  ],
  [
    'NO_METADATA',
    'The dmmf option is not a full DMMF',
    () =>
      createAssoc({ client: prisma, dmmf: { models: [prisma._runtimeDataModel.models.Post] } }).loadAssoc(
        post,
        'user',
      ),
  ],
  [
    'UNKNOWN_MODEL',
    'The schema has no model "post". Did you mean "Post"?',
    () => loadAssoc(post, 'user', { model: 'post' }),
  ],
  [
    'UNKNOWN_MODEL',
    'The schema has no model "constructor".',
    () => loadAssoc(post, 'user', { model: 'constructor' }),
  ],
  [
    'UNKNOWN_RELATION',
    'Post has no relation "usr". Did you mean "user"? Its relations are user, reviewer, comments and tags.',
    () => loadAssoc(post, 'usr'),
  ],
  ['UNKNOWN_RELATION', 'Post has no relation "profile".', () => loadAssoc(post, 'profile')],
  [
    'UNKNOWN_RELATION',
    'none has a relation "usr". Did you mean "user"?',
    () => loadAssoc({ userId: 1 }, 'usr'),
  ],
  [
    'UNKNOWN_RELATION',
    'Post has no relation "__proto__".',
    () => preloadAssoc(post, JSON.parse('{"__proto__": true}')),
  ],
  ['UNKNOWN_RELATION', 'Post has no relation "constructor".', () => loadAssoc(post, 'constructor')],
  [
    'UNKNOWN_RELATION',
    'Comment has no relation "usr".',
    () => preloadAssoc(post, { comments: { include: { usr: true } } }),
  ],
  [
    'NOT_A_RELATION',
    'Post.title is a scalar field: read it from the record.',
    () => loadAssoc(post, 'title'),
  ],
  [
    'AMBIGUOUS_MODEL',
    `Cannot load "comments": the record's fields fit User and Post.`,
    () => loadAssoc({ id: 1 }, 'comments'),
  ],
  [
    'MISSING_KEY',
    'Cannot load Post.user: the record has no "userId". Add it to the select',
    () => loadAssoc({ id: 1, title: '' }, 'user'),
  ],
  ['MISSING_KEY', 'the record has no "orderNumber"', () => loadAssoc({ orderRegion: null }, 'order')],
  [
    'INVALID_KEY',
    'Cannot load Post.user: "userId" is { gt: 0 }. It must be a whole number',
    () => loadAssoc({ ...post, userId: { gt: 0 } }, 'user'),
  ],
  [
    'UNKNOWN_OPTION',
    'loadAssoc has no option "clinet". Did you mean "client"?',
    () => loadAssoc(post, 'user', { clinet: prisma }),
  ],
  [
    'UNKNOWN_OPTION',
    'resolveAssoc has no option "where". Put it in preloadOpts',
    () => resolveAssoc('user', { where: {} }),
  ],
  [
    'UNKNOWN_OPTION',
    'preloadOpts has no option "orderby". Did you mean "orderBy"?',
    () => loadAssoc(post, 'user', { preloadOpts: { orderby: {} } }),
  ],
  [
    'UNKNOWN_OPTION',
    'preloadOpts has no option "__proto__".',
    () => loadAssoc(post, 'user', { preloadOpts: JSON.parse('{"__proto__": {"take": 1}}') }),
  ],
  ['UNKNOWN_OPTION', 'configure has no option "prisma".', () => configure({ prisma })],
  ['INVALID_ARGUMENT', 'Write configure({ client: prisma }).', () => configure(prisma)],
  [
    'INVALID_ARGUMENT',
    'The option "scope" of createAssoc must be a function',
    () => createAssoc({ scope: 'tenant' }),
  ],
  [
    'INVALID_ARGUMENT',
    'The option "maxBatchSize" of loadAssoc must be a whole number of at least 1, not 0.',
    () => loadAssoc(post, 'user', { maxBatchSize: 0 }),
  ],
  [
    'INVALID_ARGUMENT',
    'The option "client" of loadAssoc must be a Prisma client, not null.',
    () => loadAssoc(post, 'user', { client: null }),
  ],
  ['INVALID_ARGUMENT', 'must be a record, already awaited', () => loadAssoc(Promise.resolve(post), 'user')],
  [
    'INVALID_ARGUMENT',
    'must be a record, already awaited, not a list. For a list of records, use preloadAssoc.',
    () => loadAssoc([post], 'user'),
  ],
  ['UNKNOWN_OPTION', 'Drop the "include"', () => preloadAssoc([post], { include: { user: true } })],
  ['INVALID_ARGUMENT', 'must be a record', () => preloadAssoc([post, 7], 'user')],
  ['INVALID_ARGUMENT', 'The spec must be a relation name', () => preloadAssoc(post, 7)],
  [
    'INVALID_ARGUMENT',
    'a function only in a resolver',
    () => loadAssoc(post, 'user', { preloadOpts: () => ({}) }),
  ],
  [
    'INVALID_ARGUMENT',
    'The option "skip" of preloadOpts must be a whole number of at least 0',
    () => loadAssoc(user, 'posts', { preloadOpts: { skip: -1 } }),
  ],
  [
    'INVALID_ARGUMENT',
    'Post has no column "like" to take _sum of. Did you mean "likes"?',
    () => aggregateAssoc(user, 'posts', { _sum: { like: true } }),
  ],
  ['INVALID_ARGUMENT', 'aggregateAssoc was asked for nothing', () => aggregateAssoc(user, 'posts', {})],
  [
    'UNSUPPORTED',
    'Remove "take" from preloadOpts',
    () => countAssoc(user, 'posts', { preloadOpts: { take: 1 } }),
  ],
  [
    'LIMIT_EXCEEDED',
    'preloadOpts is cyclic',
    () => loadAssoc(user, 'posts', { preloadOpts: { where: cycle((NOT) => ({ NOT })) } }),
  ],
  [
    'LIMIT_EXCEEDED',
    'deeper than 256',
    () => loadAssoc(user, 'posts', { preloadOpts: { where: nest(100_000, (NOT) => ({ NOT }), {}) } }),
  ],
  [
    'LIMIT_EXCEEDED',
    'larger than 1000000',
    () =>
      loadAssoc(user, 'posts', { preloadOpts: { where: nest(60, (inner) => ({ OR: [inner, inner] }), {}) } }),
  ],
  [
    'LIMIT_EXCEEDED',
    'is cyclic',
    () =>
      preloadAssoc(
        user,
        cycle((include) => ({ manager: { include } })),
      ),
  ],
  ['LIMIT_EXCEEDED', 'The spec is nested deeper than 100 levels', () => preloadAssoc(user, managers(101))],
])('answers misuse with %s: %s', async (code, message, misuse) => {
  const error = await (async () => misuse())().catch((error) => error)
  expect(error).toBeInstanceOf(AssocError)
  expect(error).toMatchObject({ code, message: expect.stringContaining(message) })
  expect(statements).toEqual([])
})

it('accepts a spec and a filter within the limits', async () => {
  expect(await preloadAssoc(user, managers(100))).toEqual({ ...user, manager: null })
  const where = nest(20, (inner) => ({ AND: [inner] }), { id: 7 })
  expect(await loadAssoc(user, 'posts', { preloadOpts: { where } })).toMatchObject([{ id: 7 }])
})

it('passes Prisma’s errors through', async () => {
  await expect(loadAssoc(user, 'posts', { preloadOpts: { where: { nonsense: 1 } } })).rejects.toMatchObject({
    name: 'PrismaClientValidationError',
  })
})

it('copies a field named __proto__ as a field', async () => {
  const copy = await preloadAssoc({ ...post, ...JSON.parse('{"__proto__": {"admin": true}}') }, 'user')
  expect([copy.admin, Object.hasOwn(copy, '__proto__'), copy.user]).toEqual([undefined, true, second])
})

describe('the model of a record', () => {
  it.each([
    ['its __typename', { __typename: 'User', id: 2 }, 'comments', 15],
    [
      'its fields, beside others of the application’s own',
      { id: 2, email: '', initials: '' },
      'comments',
      15,
    ],
    ['its whole row, beside a field that another model has', { ...second, title: '' }, 'comments', 15],
    ['any model, if all lead to one query', { userId: 2 }, 'user', 1],
  ])('is told by %s', async (_, record, name, count) => {
    expect([await loadAssoc(record, name)].flat()).toHaveLength(count)
  })
})

describe('configuration', () => {
  it('is replaced by configure, and left alone by createAssoc', async () => {
    configure({ client: prisma })
    createAssoc({})
    expect(await loadByDefault(post, 'user')).toEqual(second)
    configure({})
    await expect(loadByDefault(post, 'user')).rejects.toMatchObject({ code: 'NO_CLIENT' })
  })

  it('takes a DMMF or its datamodel, for a client that carries no schema', async () => {
    const dmmf = await internals.getDMMF({ datamodel: prisma._engineConfig.inlineSchema })
    for (const given of [dmmf, dmmf.datamodel]) {
      expect(
        await createAssoc({ client: { user: prisma.user }, dmmf: given }).loadAssoc(post, 'user'),
      ).toEqual(second)
    }
  })
})
