import { AsyncLocalStorage } from 'node:async_hooks'
import { budgets } from '@prisma/orm-postgres/family-runtime'
import { Collection } from '@prisma/orm-postgres/orm-client'
import { ColumnRef, OrderByItem } from '@prisma/orm-postgres/relational-core/ast'
import { createAssoc } from 'prisma-assoc/v8'
import { describe, expect, it } from 'vitest'
import { sql } from '../../../scripts/lib/postgres.js'
import { byId, each, idsOf, newest, openDatabase } from './support/database.js'
import { filteringEverySelect, filteringOuterSelect, rewriting } from './support/middleware.js'
import { collectionOf, lastFirst, parentOf, RELATIONS } from './support/relations.js'
import { hasTag } from './support/seed.js'

const { url, db, connect, measure } = await openDatabase()
const storage = new AsyncLocalStorage()
const getTenant = () => storage.getStore()
const asEachTenant = (job) => Promise.all([0, 1].map((tenant) => storage.run(tenant, job)))
const users = await byId(db.orm.public.User).all()
const posts = await byId(db.orm.public.Post).all()
const postsOf = ({ id }) => posts.filter(({ userId }) => userId === id)

/** A client whose collection class gives `all()` the result of `all(collection, prismasAll)`. */
function withClass(all) {
  class Own extends Collection {
    all() {
      return all(this, (query) => Collection.prototype.all.call(query))
    }
  }
  const models = ['User', 'Post', 'Profile', 'Tag', 'Order', 'Line', 'Label', 'Task', 'Note']
  return connect({ collections: Object.fromEntries(models.map((model) => [model, Own])) })
}

const FILTERS = {
  'middleware on the outer select': connect({ middleware: [filteringOuterSelect(getTenant)] }),
  'middleware on every select': connect({ middleware: [filteringEverySelect(getTenant)] }),
  'a class that filters the query': withClass((query, all) => all(query.where({ tenant: getTenant() }))),
  'a class that filters the rows': withClass(async (query, all) =>
    (await all(query)).filter(({ tenant }) => tenant === getTenant()),
  ),
}
const CHECKED = /^(Post\.|User\.(posts|profile|reports|favorites|features|bugs)|Order\.|Line\.|Tag\.)/

describe.each(Object.keys(FILTERS))('two tenants, under %s', (filter) => {
  const client = FILTERS[filter]
  const { loadAssoc, countAssoc } = createAssoc({ client })

  it.each(RELATIONS.filter(({ name }) => CHECKED.test(name)))(
    'each get only their own rows, pages and counts of $name',
    async ({ name, target, isList, isLinked, belongs, own }) => {
      const ordered = lastFirst(target)
      const parents = await lastFirst(parentOf(name))(collectionOf(db, parentOf(name))).all()
      const all = await ordered(collectionOf(db, target)).all()
      const hidesLinks = filter.includes('every') && isLinked && own
      // This class takes the page first, and filters it then.
      const pagesFirst = filter.includes('the rows')

      for (const [offset, limit] of [
        [0, Infinity],
        [0, 2],
        [1, 1],
      ]) {
        const preloadOpts = (rows) =>
          limit === Infinity ? ordered(rows) : ordered(rows).offset(offset).limit(limit)
        const shares = [0, 1].map((tenant) =>
          parents.map((parent) => {
            const page = (rows) => rows.slice(offset, offset + limit)
            const show = (rows) => rows.filter((row) => row.tenant === tenant)
            const related =
              hidesLinks && parent.tenant !== tenant ? [] : all.filter((row) => belongs(parent, row))
            return pagesFirst ? show(page(related)) : page(show(related))
          }),
        )
        expect(
          await asEachTenant(() => each(parents, (parent) => loadAssoc(parent, name, { preloadOpts }))),
        ).toEqual(shares.map((lists) => lists.map((rows) => (isList ? rows : (rows[0] ?? null)))))
        if (limit < Infinity) continue
        expect(await asEachTenant(() => each(parents, (parent) => countAssoc(parent, name)))).toEqual(
          shares.map((lists) => lists.map((rows) => rows.length)),
        )
      }
    },
  )
})

describe('the statements of two tenants', () => {
  const client = FILTERS['middleware on the outer select']
  const expected = [0, 1].map((tenant) =>
    users.map((user) => postsOf(user).filter((post) => post.tenant === tenant)),
  )
  const loadPosts = ({ loadAssoc }, options) =>
    each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts: byId, ...options }))

  it('are one for each async context', async () => {
    const assoc = createAssoc({ client })
    expect(await measure(() => asEachTenant(() => loadPosts(assoc)))).toEqual({
      result: expected,
      statements: 2,
    })
  })

  it('are one for each scope, whatever else the contexts hold', async () => {
    const requests = new AsyncLocalStorage()
    const twice = (assoc, options) => () =>
      Promise.all(
        [1, 2].map((id) => requests.run({ id }, () => asEachTenant(() => loadPosts(assoc, options)))),
      )
    const result = [expected, expected]
    expect(await measure(twice(createAssoc({ client })))).toEqual({ result, statements: 4 })
    expect(await measure(twice(createAssoc({ client, scope: getTenant })))).toEqual({ result, statements: 2 })
    expect(await measure(twice(createAssoc({ client }), { scope: getTenant }))).toEqual({
      result,
      statements: 2,
    })
    const narrowed = twice(createAssoc({ client, scope: getTenant }), { scope: 'feed' })
    expect(await measure(narrowed)).toEqual({ result, statements: 2 })
  })

  it('are two for each context under a class, which may have limited the rows', async () => {
    const assoc = createAssoc({ client: FILTERS['a class that filters the query'] })
    expect(await measure(() => asEachTenant(() => loadPosts(assoc)))).toEqual({
      result: expected,
      statements: 4,
    })
  })
})

it('counts as a class’s own aggregate does', async () => {
  class Posts extends Collection {
    aggregate(choose) {
      return Collection.prototype.aggregate.call(this.where({ tenant: 1 }), choose)
    }
  }
  const { countAssoc } = createAssoc({ client: connect({ collections: { Post: Posts } }) })
  expect(await each(users, (user) => countAssoc(user, 'User.posts'))).toEqual(
    users.map((user) => postsOf(user).filter(({ tenant }) => tenant === 1).length),
  )
})

describe('a class with methods of its own', () => {
  const mapping = (map) =>
    class extends Collection {
      async all() {
        return (await super.all()).map(map)
      }
    }
  const assocWith = (collections) => createAssoc({ client: connect({ collections }) })
  const newestOf = (user, size) => postsOf(user).reverse().slice(0, size)

  it('is not given the bare ids of the parents of a page', async () => {
    const { loadAssoc } = assocWith({
      User: mapping((user) => ({ ...user, initial: user.name[0], posts: [] })),
    })
    expect(
      await measure(() => each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts: newest(2) }))),
    ).toEqual({
      result: users.map((user) => newestOf(user, 2)),
      statements: 2,
    })
  })

  it('sees no key that a select left out', async () => {
    const { loadAssoc } = assocWith({ Post: mapping((post) => ({ ...post, fields: Object.keys(post) })) })
    for (const size of [Infinity, 2]) {
      const preloadOpts = (rows) =>
        (size === 2 ? newest(2)(rows) : rows.orderBy((row) => row.id.desc())).select('title')
      expect(await each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts }))).toEqual(
        users.map((user) => newestOf(user, size).map(({ title }) => ({ title, fields: ['title'] }))),
      )
    }
  })

  it('sets the size of each page if it replaces the limit', async () => {
    const { loadAssoc } = createAssoc({ client: withClass((query, all) => all(query.limit(3))) })
    const parents = [users[1], users[11]]
    expect(await each(parents, (user) => loadAssoc(user, 'User.posts', { preloadOpts: newest(2) }))).toEqual(
      parents.map((user) => newestOf(user, 3)),
    )
  })

  it('hides from a to-one load what it hides only in first()', async () => {
    class Users extends Collection {
      first() {
        return Collection.prototype.first.call(this.where({ tenant: 1 }))
      }
    }
    const { loadAssoc } = assocWith({ User: Users })
    expect(await each(users, ({ id }) => loadAssoc({ userId: id }, 'Post.user'))).toEqual(
      users.map((user) => (user.tenant === 1 ? user : null)),
    )
  })

  it('may give entities with private fields', async () => {
    class Entity {
      #title
      constructor(row) {
        this.#title = row.title
        Object.assign(this, row)
      }
      headline() {
        return this.#title
      }
    }
    const { loadAssoc, preloadAssoc } = assocWith({ Post: mapping((row) => new Entity(row)) })
    const preloadOpts = (rows) => byId(rows).select('title')
    const [[loaded]] = await each(users.slice(1, 3), (user) => loadAssoc(user, 'User.posts', { preloadOpts }))
    expect(loaded.headline()).toBe(postsOf(users[1])[0].title)
    const preloaded = await preloadAssoc(new Entity(posts[0]), 'user', { model: 'Post' })
    expect([preloaded.headline(), preloaded.user.id]).toEqual([posts[0].title, posts[0].userId])
  })
})

const capping = (most) => rewriting((ast) => ast.withLimit(Math.min(ast.limit ?? most, most)))

describe.each([
  ['middleware', connect({ middleware: [capping(3)] })],
  [
    'a class',
    withClass((query, all) => all(query.limit(Math.min(query.prepared.all().plan.ast.limit ?? 3, 3)))),
  ],
])('a limit that %s puts on every query', (kind, client) => {
  const { loadAssoc, countAssoc } = createAssoc({ client })
  const load = (parents, name, preloadOpts) =>
    each(parents, (parent) => loadAssoc(parent, name, { preloadOpts }))

  it('applies to each parent by itself', async () => {
    expect(await load(users, 'User.posts', byId)).toEqual(users.map((user) => postsOf(user).slice(0, 3)))
    for (const size of [2, 5]) {
      expect(await load(users, 'User.posts', newest(size))).toEqual(
        users.map((user) => postsOf(user).reverse().slice(0, Math.min(size, 3))),
      )
    }
    expect(await load(posts, 'Post.user')).toEqual(posts.map(({ userId }) => users[userId - 1] ?? null))
    const few = posts.slice(0, 3)
    expect((await load(few, 'Post.tags', byId)).map(idsOf)).toEqual(
      few.map(({ id }) => [1, 2, 3, 4, 5, 6, 7, 8, 9].filter((tagId) => hasTag(id, tagId)).slice(0, 3)),
    )
    expect(await each(users, (user) => countAssoc(user, 'User.posts'))).toEqual(
      users.map((user) => Math.min(postsOf(user).length, kind === 'a class' ? 3 : Infinity)),
    )
  })
})

it('is not misled by a limit that middleware puts on included rows too', async () => {
  const cap = (select) => select.withLimit(Math.min(select.limit ?? 3, 3))
  const client = connect({ middleware: [rewriting((ast) => ast.rewrite({ select: cap }))] })
  const { loadAssoc, countAssoc } = createAssoc({ client })
  // Only one of the parents has rows, so the second statement stays within the limit.
  const page = (rows) => byId(rows).offset(2).limit(2)
  expect(
    await each([users[1], users[11]], (user) => loadAssoc(user, 'User.posts', { preloadOpts: page })),
  ).toEqual([postsOf(users[1]).slice(2, 4), []])
  expect(await each([{ id: 7 }, { id: 11 }], (post) => countAssoc(post, 'Post.tags'))).toEqual([9, 0])
})

it('sends one statement under middleware whose limit the batch does not reach', async () => {
  const { loadAssoc } = createAssoc({ client: connect({ middleware: [capping(1000)] }) })
  expect(
    await measure(() => each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts: byId }))),
  ).toEqual({
    result: users.map(postsOf),
    statements: 1,
  })
})

const lastPostFirst = [OrderByItem.desc(ColumnRef.of('posts', 'id'))]

it.each([
  [
    'middleware',
    connect({
      middleware: [rewriting((ast) => (ast.from.name === 'posts' ? ast.withOrderBy(lastPostFirst) : ast))],
    }),
  ],
  ['a class', withClass((query, all) => all(query.orderBy((row) => row.id.desc())))],
])('pages in the order that %s adds', async (_, client) => {
  const { loadAssoc } = createAssoc({ client })
  expect(
    await each(users, (user) => loadAssoc(user, 'User.posts', { preloadOpts: (rows) => rows.limit(2) })),
  ).toEqual(users.map((user) => postsOf(user).reverse().slice(0, 2)))
})

it('passes budgets() wherever a parent’s own query does', async () => {
  const { loadAssoc, countAssoc } = createAssoc({ client: connect({ middleware: [budgets()] }) })
  for (const parents of [users, users.slice(1, 2)]) {
    const load = (name, preloadOpts) => each(parents, (user) => loadAssoc(user, name, { preloadOpts }))
    expect(await load('User.manager')).toEqual(parents.map(({ managerId }) => users[managerId - 1] ?? null))
    expect(await load('User.posts', newest(2))).toEqual(
      parents.map((user) => postsOf(user).reverse().slice(0, 2)),
    )
    expect(await each(parents, (user) => countAssoc(user, 'User.posts'))).toEqual(
      parents.map((user) => postsOf(user).length),
    )
    await expect(load('User.posts')).rejects.toMatchObject({ code: 'BUDGET.ROWS_EXCEEDED' })
  }
})

it('gives no page a row that has moved to another parent between its two statements', async () => {
  const [moved, ...rest] = postsOf(users[1]).reverse()
  let hasMoved = false
  const mover = {
    name: 'mover',
    familyId: 'sql',
    async beforeEncode({ ast }) {
      if (hasMoved || ast.from?.name !== 'posts') return
      hasMoved = true
      await sql(url, `UPDATE posts SET author_id = 12 WHERE id = ${moved.id}`)
    },
  }
  const { loadAssoc } = createAssoc({ client: connect({ middleware: [mover] }) })
  const [page] = await each(users.slice(1, 4), (user) =>
    loadAssoc(user, 'User.posts', { preloadOpts: newest(2) }),
  )
  await sql(url, `UPDATE posts SET author_id = ${moved.userId} WHERE id = ${moved.id}`)
  expect(page).toEqual(rest.slice(0, 2))
})
