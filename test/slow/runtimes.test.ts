// The packed package in users' test runners and runtimes, in a project outside the checkout.
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, join } from 'node:path'
import { PrismaLibSql } from '@prisma/adapter-libsql'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { node, run } from '../../scripts/lib/commands.js'
import { sql } from '../../scripts/lib/postgres.js'
import { buildClient, root } from '../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'
import { emptyDatabase } from '../support/database.js'
import { copyCheckout, pack } from '../support/packed.js'
import { range } from '../support/seed.js'

const folder = scratchFolder()
afterAll(folder.remove)
const source = await copyCheckout(join(folder.path, 'source'))
const tarball = await pack(source, folder.path)
const cwd = join(folder.path, 'project')
renameSync(join(source, 'test/compat/runtimes'), cwd)
await run('npm', ['ci', '--prefer-offline'], { cwd })
await run('npm', ['install', '--no-save', '--prefer-offline', tarball], { cwd })
const env = {
  NO_COLOR: '1',
  DO_NOT_TRACK: '1',
  DENO_NO_UPDATE_CHECK: '1',
  DENO_DIR: join(folder.path, 'deno'),
}
const tool = (name, args, more) =>
  run(join(cwd, 'node_modules/.bin', name), args, { cwd, env: { ...env, ...more } })

const blog = readFileSync(join(root, 'prisma/schema.prisma'), 'utf8')
const generate = (name, provider, generator) =>
  buildClient(join(cwd, '.generated', name), {
    'schema.prisma': blog
      .replace(/generator client {[^}]*}/, `generator client {\n${generator}\noutput = "../client"\n}`)
      .replace('"postgresql"', `"${provider}"`),
  })
const postgresTables = await generate(
  'postgresql',
  'postgresql',
  'provider = "prisma-client"\nimportFileExtension = "ts"',
)
const sqliteTables = await generate('sqlite', 'sqlite', 'provider = "prisma-client-js"')
await generate('workerd', 'sqlite', 'provider = "prisma-client"\nruntime = "workerd"')

const users = range(10).map((id) => ({ id, name: `User ${id}`, email: `${id}@example.com` }))
const posts = range(50).map((id) => ({ id, title: `Post ${id}`, body: '', userId: (id % 9) + 1 }))
const comments = range(200).map((id) => ({
  id,
  text: `Comment ${id}`,
  postId: (id % 47) + 1,
  userId: (id % 7) + 1,
}))
const inserts = Object.entries({ User: users, Post: posts, Comment: comments })
  .map(
    ([table, rows]) =>
      `INSERT INTO "${table}" ("${Object.keys(rows[0]).join('", "')}") ` +
      `VALUES ${rows.map((row) => `('${Object.values(row).join("', '")}')`)};`,
  )
  .join('\n')

const postsOf = (user) => posts.filter(({ userId }) => userId === user.id)
const postIds = users.map((user) => postsOf(user).map(({ id }) => id))
const data = {
  users: users.map((user) => ({
    name: user.name,
    posts: postsOf(user).map(({ id, title }) => ({
      title,
      comments: comments
        .filter(({ postId }) => postId === id)
        .map(({ text, userId }) => ({ text, user: { name: `User ${userId}` } })),
    })),
  })),
}
const withoutGraphql = {
  apart: { result: users.map(({ name }) => name), statements: 1 },
  workers: {
    result: users.map(({ id }) => comments.filter(({ userId }) => userId === id).length),
    statements: 1,
  },
  pages: { result: postIds.map((ids) => ids.toReversed().slice(0, 2)), statements: 2 },
  preload: { result: postIds, statements: 1 },
  repeats: { result: [3], statements: 3 },
}
withoutGraphql.merged = withoutGraphql.workers

/** Where async contexts cannot be read, tenants need a scope, and one warning says so. */
const WARNED = { unscoped: false, scoped: true, warnings: ['UNKNOWN_CONTEXTS'] }
const nested = { result: { data }, statements: 4 }
const expected = {
  ...withoutGraphql,
  resolveAssoc: nested,
  loadAssoc: nested,
  assocSchema: nested,
  autobatchSchema: nested,
}
writeFileSync(join(cwd, 'expected.json'), JSON.stringify(expected))

const url = await emptyDatabase()
await sql(url, postgresTables + inserts)
const sqlite = await new PrismaLibSql({ url: `file:${join(cwd, 'blog.db')}` }).connect()
await sqlite.executeScript(sqliteTables + inserts)
await sqlite.dispose()

it('runs under Vitest with no configuration', async () => {
  expect(await tool('vitest', ['run', 'vitest.test.js'])).toMatch(/Tests +2 passed/)
})

it('runs the manual’s recipe for a mock client', async () => {
  const page = readFileSync(join(cwd, 'node_modules/prisma-assoc/docs/testing.md'), 'utf8')
  const recipe = /^```js\n([^]*?)^```/m.exec(page)[1]
  writeFileSync(
    join(cwd, 'recipe.test.js'),
    recipe.replace('prisma/schema.prisma', join(root, 'prisma/schema.prisma')),
  )
  expect(await tool('vitest', ['run', 'recipe.test.js'])).toMatch(/Tests +1 passed/)
})

it('runs under Jest with fake timers', async () => {
  const report = JSON.parse(await tool('jest', ['--json', '--testMatch', '**/jest.test.cjs']))
  expect(report).toMatchObject({ numPassedTests: 2, numFailedTests: 0 })
})

it.each([
  ['bun', ['main.js']],
  [
    'deno',
    ['run', '--allow-env', '--allow-read', '--allow-sys', '--allow-net=127.0.0.1,localhost', 'main.js'],
  ],
])('runs on %s, and warns that it cannot tell tenants apart with no scope', async (name, args) => {
  expect(JSON.parse(await tool(name, args, { DATABASE_URL: url }))).toEqual([expected, WARNED])
})

describe('on workerd with D1', async () => {
  const require = createRequire(join(cwd, 'index.js'))
  const modules = [{ type: 'ESModule', path: join(cwd, 'bundle.js') }]
  // As Wrangler does, the query compiler stays a module of its own.
  const wasm = {
    name: 'wasm',
    setup: (build) =>
      build.onResolve({ filter: /\.wasm\?module$/ }, ({ path, resolveDir }) => {
        const file = join(resolveDir, path.replace('?module', ''))
        modules.push({ type: 'CompiledWasm', path: join(cwd, basename(file)), contents: readFileSync(file) })
        return { path: `./${basename(file)}`, external: true }
      }),
  }
  await require('esbuild').build({
    entryPoints: [join(cwd, 'worker.js')],
    outfile: modules[0].path,
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    external: ['node:*'],
    plugins: [wasm],
  })
  let answer = (keys) => keys.map((key) => [key, key.toUpperCase()])
  const { Miniflare, Response } = require('miniflare')
  const worker = new Miniflare({
    cf: false,
    telemetry: { enabled: false },
    modulesRoot: cwd,
    modules,
    compatibilityDate: '2026-04-01',
    compatibilityFlags: ['nodejs_compat'],
    d1Databases: ['DB'],
    serviceBindings: {
      SOURCE: async ({ url }) => Response.json(await answer(new URL(url).pathname.slice(1).split(','))),
    },
  })
  afterAll(() => worker.dispose())
  const database = await worker.getD1Database('DB')
  const script = (sqliteTables + inserts).split(';').filter((text) => text.trim())
  await database.batch(script.map((text) => database.prepare(text)))
  async function get(path) {
    const response = await worker.dispatchFetch(`http://worker/${path}`)
    if (!response.ok) throw new Error(await response.text())
    return response.json()
  }

  it('batches as Node does', async () => {
    expect(await get('scenario')).toEqual(expected)
  })

  it('splits a batch at D1’s limit of parameters', async () => {
    expect(await get('wide')).toEqual({ result: comments.map(({ text }) => text), statements: 3 })
  })

  it('answers overlapping requests that share a client', async () => {
    await get('shared/1')
    const many = [...users, ...users, ...users]
    expect(await Promise.all(many.map(({ id }) => get(`shared/${id}`)))).toEqual(many.map(({ name }) => name))
  })

  it('does not hold a request behind another’s I/O', async () => {
    const usual = answer
    onTestFinished(() => (answer = usual))
    let fast
    // The first request's I/O ends only once a second, with the same batch function, has been answered.
    answer = async (keys) => {
      if (keys.includes('slow')) fast = await get('source/fast')
      return usual(keys)
    }
    expect([await get('source/slow'), fast]).toEqual(['SLOW', 'FAST'])
  })

  it('fails no load by warning', async () => {
    expect(await get('warning')).toBe(null)
  })

  it('warns that it cannot tell tenants apart with no scope', async () => {
    expect(await get('tenants')).toEqual(WARNED)
  })
})

it('installs, compiles and runs with no graphql', async () => {
  await run('npm', ['uninstall', '--prefer-offline', 'graphql'], { cwd })
  await run('npm', ['install', '--prefer-offline', tarball], { cwd })
  expect(existsSync(join(cwd, 'node_modules/graphql'))).toBe(false)
  expect(JSON.parse(await node(['rest.js'], { cwd }))).toEqual(withoutGraphql)
  expect(
    await node(['--input-type=commonjs', '-p', 'typeof require("prisma-assoc").loadAssoc'], { cwd }),
  ).toBe('function\n')
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext']
  expect(
    await node([join(root, 'node_modules/typescript/bin/tsc'), ...flags, 'rest-types.ts'], { cwd }),
  ).toBe('')
})
