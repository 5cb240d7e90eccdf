// The published packages that applications put around their client.
import 'reflect-metadata'
import { AsyncLocalStorage } from 'node:async_hooks'
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { createAssoc } from 'prisma-assoc'
import { afterAll, describe, expect, it } from 'vitest'
import { node } from '../../../scripts/lib/commands.js'
import { sql } from '../../../scripts/lib/postgres.js'
import { prisma as cli } from '../../../scripts/lib/prisma-cli.js'
import { emptyDatabase, statementLog, withPoolSize } from '../../support/database.js'
import { each } from '../../support/oracle.js'
import { idsIn } from '../../support/two-users.js'

const cwd = import.meta.dirname
const require = createRequire(import.meta.url)
const env = {
  DO_NOT_TRACK: '1',
  CHECKPOINT_DISABLE: '1',
  PATH: `${join(cwd, 'node_modules/.bin')}:${process.env.PATH}`,
}
await node([join(cwd, 'node_modules/zenstack/bin/cli'), 'generate', '--no-version-check', '--offline'], {
  cwd,
  env,
})
const url = await emptyDatabase()
await cli(
  cwd,
  'migrate',
  'diff',
  '--from-empty',
  '--to-schema-datamodel',
  '.generated/schema.prisma',
  '--script',
  '-o',
  '.generated/tables.sql',
)
await sql(
  url,
  `${readFileSync(join(cwd, '.generated/tables.sql'), 'utf8')}
   INSERT INTO "User" VALUES (1, 'User 1'), (2, 'User 2');
   INSERT INTO "Post" SELECT n, n > 4, n % 3 = 0, 2 - n % 2 FROM generate_series(1, 6) n;
   INSERT INTO "Tag" VALUES (1, false), (2, true);
   INSERT INTO "_PostToTag" VALUES (1, 1), (1, 2), (3, 1), (5, 1)`,
)

const { PrismaClient, Prisma } = require('@prisma/client')
const prisma = new PrismaClient({
  datasourceUrl: withPoolSize(url),
  log: [{ emit: 'event', level: 'query' }],
})
afterAll(() => prisma.$disconnect())
const { sent } = statementLog(prisma, true)
const users = await prisma.user.findMany({ orderBy: { id: 'asc' } })
const posts = await prisma.post.findMany({ orderBy: { id: 'asc' } })
const { loadAssoc, countAssoc } = createAssoc()

/** Checks the lists, their counts and their last rows, and that each is one batch. */
async function expectShares(options, name, parents, expected, most = name === 'posts' ? 4 : 8) {
  const asAll = (call, more) =>
    each(parents, (parent) =>
      call(parent, name, { ...options, preloadOpts: { ...options.preloadOpts, ...more } }),
    )
  const statements = await sent(async () => {
    expect(idsIn(await asAll(loadAssoc))).toEqual(expected)
    expect(await asAll(countAssoc)).toEqual(expected.map((ids) => ids.length))
    expect(idsIn(await asAll(loadAssoc, { take: -1 }))).toEqual(expected.map((ids) => ids.slice(-1)))
  })
  // Prisma reads an implicit many-to-many relation in three statements.
  expect(statements.length).toBeLessThanOrEqual(most)
}

/** A wrapper's rows and counts take two statements each, and its pages three. */
const CHECKED = 7

describe('@casl/prisma', () => {
  const { AbilityBuilder } = require('@casl/ability')
  const { accessibleBy, createCaslExtension, createPrismaAbility } = require('@casl/prisma')
  const whereFor = (grant) => {
    const { can, build } = new AbilityBuilder(createPrismaAbility)
    grant(can)
    return accessibleBy(build()).ofType('Post')
  }

  it.each([
    ['a bare client', prisma],
    ['its extension', prisma.$extends(createCaslExtension())],
  ])('shows what an ability allows, and nothing to one with no rights, on %s', async (_, client) => {
    const some = whereFor(
      (can) => (can('read', 'Post', { userId: 1, draft: false }), can('read', 'Post', { id: 6 })),
    )
    await expectShares({ client, preloadOpts: { where: some } }, 'posts', users, [[1, 3], [6]])
    await expectShares({ client, preloadOpts: { where: whereFor(() => {}) } }, 'posts', users, [[], []])
  })
})

describe('prisma-extension-soft-delete', () => {
  const { createSoftDeleteExtension } = require('prisma-extension-soft-delete')
  const client = prisma.$extends(
    createSoftDeleteExtension({ models: { Post: true, Tag: true }, dmmf: Prisma.dmmf }),
  )

  it('hides deleted rows unless they are asked for', async () => {
    await expectShares({ client }, 'posts', users, [
      [1, 5],
      [2, 4],
    ])
    await expectShares({ client, preloadOpts: { where: { deleted: true } } }, 'posts', users, [[3], [6]])
  })

  it('gives a deleted parent its linked rows', () =>
    expectShares({ client }, 'tags', posts.slice(0, 3), [[1], [], [1]]))
})

describe('Accelerate’s extension, over a direct connection', () => {
  const seen = []
  const client = prisma
    .$extends({
      query: { $allOperations: ({ args, query }) => (seen.push(args.cacheStrategy), query(args)) },
    })
    .$extends(require('@prisma/extension-accelerate').withAccelerate())
  const all = [
    [1, 3, 5],
    [2, 4, 6],
  ]

  it('batches rows, counts and pages', () => expectShares({ client }, 'posts', users, all, CHECKED))

  it('hands cacheStrategy on', async () => {
    seen.length = 0
    await expectShares({ client, preloadOpts: { cacheStrategy: { ttl: 60 } } }, 'posts', users, all, CHECKED)
    expect(seen).toEqual(Array(CHECKED).fill({ ttl: 60 }))
  })
})

describe('ZenStack', () => {
  const { enhance } = require('@zenstackhq/runtime')
  const [first, second] = users.map((user) => enhance(prisma, { user }))

  it('keeps its policies, and batches', async () => {
    const own = [
      [1, 3, 5],
      [2, 4],
    ]
    await expectShares({ client: first }, 'posts', users, own, CHECKED)
    await expectShares(
      { client: second },
      'posts',
      users,
      [
        [1, 3],
        [2, 4, 6],
      ],
      CHECKED,
    )
    await expectShares(
      { client: first, preloadOpts: { where: { OR: [] } } },
      'posts',
      users,
      [[], []],
      CHECKED,
    )
    // Counts over an implicit many-to-many relation take one per parent.
    await expectShares({ client: first }, 'tags', posts.slice(0, 3), [[1, 2], [], [1]], 14)
    await first.$transaction((client) => expectShares({ client }, 'posts', users, own, CHECKED))
  })

  it('takes at most four statements for the rows, the pages or the counts of 100 parents', async () => {
    const parents = Array.from({ length: 100 }, (_, n) => ({ id: n + 1 }))
    for (const [call, preloadOpts, expected] of [
      [loadAssoc, undefined, [{ length: 3 }, { length: 2 }]],
      [loadAssoc, { take: -1 }, [[{ id: 5 }], [{ id: 4 }]]],
      [countAssoc, undefined, [3, 2]],
    ]) {
      const load = (parent) => call(parent, 'posts', { client: first, model: 'User', preloadOpts })
      const statements = await sent(async () =>
        expect((await each(parents, load)).slice(0, 2)).toMatchObject(expected),
      )
      expect(statements.length).toBeLessThanOrEqual(4)
    }
  })

  it('shows nothing of a model that is denied outright', async () => {
    const client = enhance(prisma)
    expect(await each(posts, (post) => loadAssoc(post, 'tags', { client }))).toEqual(Array(6).fill([]))
    expect(await each(posts, (post) => countAssoc(post, 'tags', { client }))).toEqual(Array(6).fill(0))
  })

  it('keeps two users apart behind one proxy, with a batch each', async () => {
    const storage = new AsyncLocalStorage()
    const client = new Proxy(prisma, { get: (_, name) => storage.getStore()[name] })
    const both = () =>
      each([first, second], (own) =>
        storage.run(own, () => each(users, (user) => loadAssoc(user, 'posts', { client }))),
      )
    const expected = [
      [
        [1, 3, 5],
        [2, 4],
      ],
      [
        [1, 3],
        [2, 4, 6],
      ],
    ]
    expect(await sent(async () => expect((await both()).map(idsIn)).toEqual(expected))).toHaveLength(4)
  })
})

describe('@nestjs-cls/transactional', async () => {
  const { Module } = require('@nestjs/common')
  const { NestFactory } = require('@nestjs/core')
  const { ClsModule, ClsService } = require('nestjs-cls')
  const {
    ClsPluginTransactional,
    getTransactionToken,
    TransactionHost,
  } = require('@nestjs-cls/transactional')
  const { TransactionalAdapterPrisma } = require('@nestjs-cls/transactional-adapter-prisma')
  const moduleOf = (metadata) => {
    class Anonymous {}
    Module(metadata)(Anonymous)
    return Anonymous
  }
  const plugin = new ClsPluginTransactional({
    imports: [moduleOf({ providers: [{ provide: 'prisma', useValue: prisma }], exports: ['prisma'] })],
    adapter: new TransactionalAdapterPrisma({ prismaInjectionToken: 'prisma' }),
    enableTransactionProxy: true,
  })
  const app = await NestFactory.createApplicationContext(
    moduleOf({ imports: [ClsModule.forRoot({ plugins: [plugin] })] }),
    { logger: false },
  )
  afterAll(() => app.close())
  const [host, cls] = [app.get(TransactionHost), app.get(ClsService)]

  it.each([
    ['its injected proxy', app.get(getTransactionToken())],
    ['() => txHost.tx', () => host.tx],
  ])('shows an uncommitted write to its transaction alone, through %s', async (_, client) => {
    const { loadAssoc } = createAssoc({ client })
    const names = () => each(posts.slice(0, 2), (post) => loadAssoc(post, 'user', ({ name }) => name))
    const rollback = new Error('roll back')
    const attempt = cls.run(async () => {
      await cls.proxy.resolve()
      await host.withTransaction(async () => {
        await host.tx.user.updateMany({ data: { name: 'Uncommitted' } })
        const both = async () =>
          expect(await Promise.all([names(), host.withoutTransaction(names)])).toEqual([
            ['Uncommitted', 'Uncommitted'],
            ['User 1', 'User 2'],
          ])
        expect(await sent(both)).toHaveLength(2)
        throw rollback
      })
    })
    await expect(attempt).rejects.toBe(rollback)
  })
})

it('keeps two tenants of nestjs-cls apart with no scope', async () => {
  const cls = require('nestjs-cls').ClsServiceManager.getClsService()
  const findMany = ({ args, query }) =>
    query({ ...args, where: { ...args.where, deleted: cls.get('tenant') === 'a' } })
  const client = prisma.$extends({ query: { post: { findMany } } })
  const asTenant = (tenant) =>
    cls.run(() => (cls.set('tenant', tenant), loadAssoc(users[0], 'posts', { client })))
  expect(idsIn(await each(['a', 'b'], asTenant))).toEqual([[3], [1, 5]])
})

it('sends one statement for 100 resolvers that OpenTelemetry gives a context each', async () => {
  const { data, spans, statements } = JSON.parse(await node([join(cwd, 'tracing.cjs'), url], { cwd }))
  expect(idsIn(data.users.slice(0, 3).map(({ posts }) => posts))).toEqual([[1, 5], [2, 4], []])
  expect({ spans, statements }).toEqual({ spans: 100, statements: 1 })
})
