import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, expect, it } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { root } from '../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'
import { node, run } from '../../scripts/lib/commands.js'
import { emptyDatabase } from '../support/database.js'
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
  ['a git URL', () => `git+${pathToFileURL(source)}`],
])(
  'runs the example outside the checkout, installed from %s',
  { timeout: 900_000 },
  async (title, specifierOf) => {
    const cwd = join(folder.path, title.replaceAll(' ', '-'))
    mkdirSync(cwd)
    writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }')
    const schema = readFileSync(join(root, 'prisma/schema.prisma'), 'utf8')
    writeFileSync(
      join(cwd, 'schema.prisma'),
      schema.replace('"prisma-client"', '"prisma-client-js"').replace(/output.*/, ''),
    )
    cpSync(join(root, 'examples/standalone.js'), join(cwd, 'main.js'))
    const packages = ['prisma@7', '@prisma/client@7', '@prisma/adapter-pg@7', 'graphql@16']
    await run('npm', ['install', '--prefer-offline', await specifierOf(), ...packages], { cwd })
    await run('npx', ['prisma', 'generate'], { cwd })

    const { data, statements } = JSON.parse(await node(['main.js'], { cwd, env: { DATABASE_URL: url } }))
    expect(data.posts).toHaveLength(50)
    expect(data.posts[0]).toEqual({
      title: 'Post 1 - User 1',
      author: 'User 1',
      user: { posts: [{ id: 41 }, { id: 31 }] },
    })
    // The posts; the users for the resolver and for the bare loads; the pages.
    expect(statements).toBe(4)
    expect(
      await node(['--input-type=commonjs', '-p', 'typeof require("prisma-assoc").resolveAssoc'], { cwd }),
    ).toBe('function\n')
  },
)
