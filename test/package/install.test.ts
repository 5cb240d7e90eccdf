import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { stripVTControlCharacters } from 'node:util'
import { afterAll, expect, it, onTestFinished, vi } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { root } from '../../scripts/lib/prisma-cli.js'
import { freePort, scratchFolder } from '../../scripts/lib/server-process.js'
import { node, run } from '../../scripts/lib/commands.js'
import { emptyDatabase } from '../support/database.js'
import { findBrokenLinks } from '../support/manual.js'
import { copyCheckout, pack } from '../support/packed.js'

const folder = scratchFolder()
afterAll(folder.remove)
const url = await emptyDatabase()
await seedBlog(url)

const source = await copyCheckout(join(folder.path, 'source'))
const git = (...args) =>
  run('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: source })
await git('init')
await git('add', '.')
await git('commit', '-m', 'Snapshot')

async function packAndCheck() {
  const tarball = await pack(source, folder.path)
  await run('npx', ['publint', 'run', '--strict', tarball])
  await run('npx', ['attw', tarball])
  return tarball
}

const findBlock = (text, language) => text.split(`\n\`\`\`${language}\n`)[1].split('\n```')[0]

/** The pattern of a statement as the README shows it, where "..." stands for any text. */
function toPattern(statement) {
  const parts = statement.split('...').map((part) => part.replaceAll(/[$().]/g, '\\$&'))
  return new RegExp(`^${parts.join('.+')}$`)
}

/** Runs a server's command until the test ends, and gives a function that reads its output so far. */
function startServer(command, cwd, env) {
  // npx starts more processes, so the server gets a process group to end them all by.
  const server = spawn(command, {
    cwd,
    env: { ...process.env, ...env },
    shell: true,
    detached: true,
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const closed = once(server, 'close')
  onTestFinished(async () => {
    if (server.exitCode === null) process.kill(-server.pid)
    await closed
  })
  let output = ''
  server.stdout.on('data', (chunk) => (output += chunk))
  return () => stripVTControlCharacters(output)
}

it.each([
  ['npm pack', packAndCheck],
  // This installs all that the build needs once more, so CI leaves it to the run before a release.
  ...(process.env.TEST_BRIEF ? [] : [['a git URL', () => `git+${pathToFileURL(source)}`]]),
])(
  'runs the README’s quick start outside the checkout, installed from %s',
  { timeout: 900_000 },
  async (title, specifierOf) => {
    const cwd = join(folder.path, title.replaceAll(' ', '-'))
    mkdirSync(cwd)
    writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }')
    const schema = readFileSync(join(root, 'prisma/schema.prisma'), 'utf8')
    writeFileSync(join(cwd, 'schema.prisma'), schema.replace(/output.*/, 'output = "./generated/prisma"'))
    const packages = ['prisma@7', '@prisma/client@7', 'typescript', '@types/node@20']
    await run('npm', ['install', '--prefer-offline', '--no-audit', await specifierOf(), ...packages], { cwd })
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      module: 'nodenext',
      types: ['node'],
    }
    writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
    await run('npx', ['prisma', 'generate'], { cwd })

    const installed = join(cwd, 'node_modules/prisma-assoc')
    expect(findBrokenLinks(installed)).toEqual([])
    const quickStart = readFileSync(join(installed, 'README.md'), 'utf8')
      .split('\n## Quick start\n')[1]
      .split('\n## ')[0]
    await run('sh', ['-c', findBlock(quickStart, 'sh')], { cwd, env: { npm_config_prefer_offline: 'true' } })
    const files = [...quickStart.matchAll(/^```(?:ts|typescript)\n(\/\/ (\S+)\n[^]*?)^```/gm)]
    expect(files.map(([, , name]) => name)).toEqual(['db.ts', 'server.ts'])
    for (const [, code, name] of files) writeFileSync(join(cwd, name), code)
    expect(await run('npx', ['tsc'], { cwd })).toBe('')

    const [, command] = /run `(npx .+?)`/.exec(quickStart)
    const readOutput = startServer(command, cwd, { DATABASE_URL: url, PORT: await freePort() })
    await vi.waitFor(() => expect(readOutput()).toMatch(/^http:\S+\n/), { timeout: 120_000 })
    const response = await fetch(readOutput().trim(), {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query: findBlock(quickStart, 'graphql') }),
    })
    const { posts } = (await response.json()).data
    expect(posts).toHaveLength(50)
    expect(posts[0]).toEqual({
      title: 'Post 1',
      user: { name: 'User 1' },
      commentTexts: Array(4).fill(expect.stringMatching(/^Comment \d+$/)),
    })
    const listStatements = () => [...readOutput().matchAll(/^prisma:query (.+)\n/gm)].map(([, sql]) => sql)
    const shown = findBlock(quickStart, 'sql').split('\n')
    await vi.waitFor(() => expect(listStatements()).toHaveLength(shown.length), { timeout: 30_000 })
    // The two batches are sent at once, so either may be logged first.
    for (const statement of shown)
      expect(listStatements()).toContainEqual(expect.stringMatching(toPattern(statement)))

    cpSync(join(installed, 'examples/standalone.js'), join(cwd, 'standalone.js'))
    const output = await node(['--import', 'tsx', 'standalone.js'], { cwd, env: { DATABASE_URL: url } })
    const { data, queries } = JSON.parse(output.trim().split('\n').at(-1))
    expect(data.posts).toHaveLength(50)
    expect(data.posts[0]).toEqual({
      title: 'Post 1 - User 1',
      author: 'User 1',
      user: { posts: [{ id: 41 }, { id: 31 }] },
    })
    // The posts; the users for the resolver and for the loads in other resolvers; the pages.
    expect(queries).toBe(4)
    expect(
      await node(['--input-type=commonjs', '-p', 'typeof require("prisma-assoc").resolveAssoc'], { cwd }),
    ).toBe('function\n')
  },
)
