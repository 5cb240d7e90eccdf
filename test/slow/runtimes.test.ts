// The packed package in users' test runners and runtimes, in a project outside the checkout.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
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
import { sitesIn } from '../support/sites.js'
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
  pages: { result: postIds.map((ids) => ids.toReversed().slice(0, 2)), statements: 1 },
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

describe('the manual’s set-up file for findNPlusOne', () => {
  const page = readFileSync(join(cwd, 'node_modules/prisma-assoc/docs/testing.md'), 'utf8')
  const [, forVitest, forJest] = [...page.matchAll(/^```js\n([^]*?)^```/gm)].map(([, code]) => code)
  writeFileSync(join(cwd, 'n-plus-one.txt'), '')
  const TESTS = `
    interface Unused {
      pushesTheLinesDown: true
    }
    const prisma = autobatchClient(connect())
    const count = (postId: number) => prisma.comment.count({ where: { postId } })
    test('together', () => Promise.all([1, 2, 3].map(count)))
    test('in a loop', async () => {
      for (const postId of [1, 2, 3]) await prisma.comment.count({ where: { postId } }) // loop
    })`
  const expectOneFailure = (file) => {
    const [{ assertionResults }] = JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')).testResults
    expect(assertionResults.map(({ status }) => status)).toEqual(['passed', 'failed'])
    const site = sitesIn(join(cwd, file), file)('loop')
    expect(assertionResults[1].failureMessages[0]).toContain(`3 x Comment.count\n  at ${site}\n`)
  }

  it('fails the test with a repeat under Vitest', async () => {
    const imports = `import { autobatchClient } from 'prisma-assoc'
      import { test } from 'vitest'
      import { connect } from './connect.cjs'`
    writeFileSync(join(cwd, 'setup.js'), forVitest)
    writeFileSync(join(cwd, 'suite.config.js'), "export default { test: { setupFiles: ['./setup.js'] } }")
    writeFileSync(join(cwd, 'suite.test.ts'), imports + TESTS)
    const flags = ['--config', 'suite.config.js', '--reporter=json', '--outputFile=report.json']
    await expect(tool('vitest', ['run', ...flags, 'suite.test.ts'])).rejects.toThrow()
    expectOneFailure('suite.test.ts')
  })

  it('fails the test with a repeat under Jest', async () => {
    const imports = `const { autobatchClient } = require('prisma-assoc')
      const { connect } = require('./connect.cjs')`
    writeFileSync(join(cwd, 'setup.cjs'), forJest)
    writeFileSync(join(cwd, 'suite.spec.cts'), imports + TESTS)
    writeFileSync(
      join(cwd, 'transform.cjs'),
      "exports.process = (code, sourcefile) => require('esbuild').transformSync(code, { loader: 'ts', sourcefile, sourcemap: true })",
    )
    const config = {
      testMatch: ['**/suite.spec.cts'],
      moduleFileExtensions: ['js', 'cjs', 'cts', 'json', 'node'],
      transform: { '\\.cts$': './transform.cjs' },
      setupFilesAfterEnv: ['./setup.cjs'],
    }
    const flags = ['--config', JSON.stringify(config), '--json', '--outputFile=report.json']
    await expect(tool('jest', flags)).rejects.toThrow()
    expectOneFailure('suite.spec.cts')
  })
})

it.each(['--turbopack', '--webpack'])('finds a repeat’s source under next dev %s', async (bundler) => {
  const route = join(cwd, 'app', 'feed', 'route.js')
  mkdirSync(join(route, '..'), { recursive: true })
  writeFileSync(
    route,
    `import { PrismaPg } from '@prisma/adapter-pg'
    import { autobatchClient, findNPlusOne } from 'prisma-assoc'
    import { PrismaClient } from '../../.generated/postgresql/client/client.ts'

    const prisma = autobatchClient(new PrismaClient({ adapter: new PrismaPg(process.env.DATABASE_URL) }))
    function countComments(postId) {
      return prisma.comment.count({ where: { postId } }) // helper
    }
    export async function GET() {
      const { repeats } = await findNPlusOne(async () => {
        for (const id of [1, 2, 3]) await countComments(id) // loop
      })
      return Response.json(repeats)
    }`,
  )
  const next = join(cwd, 'node_modules/next/dist/bin/next')
  const server = spawn(process.execPath, [next, 'dev', bundler, '-H', '127.0.0.1', '-p', '0'], {
    cwd,
    env: { ...process.env, ...env, NODE_ENV: 'development', NEXT_TELEMETRY_DISABLED: '1', DATABASE_URL: url },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  onTestFinished(() => server.kill() && once(server, 'close'))
  const address = await new Promise((resolve, reject) => {
    let output = ''
    server.stdout.on('data', (text) => /Ready/.test((output += text)) && resolve(/http:\S+/.exec(output)[0]))
    server.on('close', () => reject(new Error(output)))
  })
  const [repeat, ...others] = await (await fetch(`${address}/feed`)).json()
  expect([repeat.count, others]).toEqual([3, []])
  expect(repeat.stack.slice(0, 2)).toEqual(['helper', 'loop'].map(sitesIn(route, 'app/feed/route.js')))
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
    expect(await get('scenario')).toEqual({ ...expected, pages: { ...expected.pages, statements: 2 } })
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
