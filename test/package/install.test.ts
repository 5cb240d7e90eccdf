import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, expect, it } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { root } from '../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'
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
    const packages = ['prisma@7', '@prisma/client@7', '@prisma/adapter-pg@7', 'graphql@16']
    const tools = ['typescript', 'tsx', '@types/node@20']
    await run(
      'npm',
      ['install', '--prefer-offline', '--no-audit', await specifierOf(), ...packages, ...tools],
      { cwd },
    )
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
    const files = [...quickStart.matchAll(/^```(?:ts|typescript)\n(\/\/ (\S+)\n[^]*?)^```/gm)]
    expect(files.map(([, , name]) => name)).toEqual(['db.ts', 'main.ts'])
    for (const [, code, name] of files) writeFileSync(join(cwd, name), code)
    expect(await run('npx', ['tsc'], { cwd })).toBe('')
    const start = (file) => node(['--import', 'tsx', file], { cwd, env: { DATABASE_URL: url } })
    const lines = (await start('main.ts')).trim().split('\n')
    expect(lines).toHaveLength(50)
    expect(lines[0]).toMatch(/^Post 1 by User 1, 4 comments: Comment \d+, Comment \d+, Comment \d+$/)

    cpSync(join(installed, 'examples/standalone.js'), join(cwd, 'standalone.js'))
    const { data, queries } = JSON.parse(await start('standalone.js'))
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
