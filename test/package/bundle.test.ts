// What a bundler keeps of the packed package, and that what it keeps still works.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { afterAll, expect, it } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { node, run } from '../../scripts/lib/commands.js'
import { root } from '../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'
import { emptyDatabase } from '../support/database.js'
import { copyCheckout, pack } from '../support/packed.js'

const folder = scratchFolder()
afterAll(folder.remove)
const tarball = await pack(await copyCheckout(join(folder.path, 'source')), folder.path)
const cwd = join(folder.path, 'app')
mkdirSync(cwd)
writeFileSync(join(cwd, 'package.json'), '{ "private": true, "type": "module" }')
await run('npm', ['install', '--prefer-offline', '--no-audit', tarball, 'graphql@15'], { cwd })

const OPTIONS = { bundle: true, minify: true, platform: 'node', format: 'esm', logLevel: 'silent' } as const

it.each([
  ['AssocError', 2_000],
  ['batch', 16_000],
  ['loadAssoc', 110_000],
  ['resolveAssoc', 135_000],
])('bundles %s in at most %i bytes', async (name, limit) => {
  const stdin = { contents: `export { ${name} } from 'prisma-assoc'`, resolveDir: cwd }
  const { outputFiles } = await build({ ...OPTIONS, stdin, write: false })
  expect(outputFiles[0].contents.length).toBeLessThanOrEqual(limit)
})

it('gives Node one file to load, and not the many that bundlers get', async () => {
  const script = `console.log(import.meta.resolve('prisma-assoc'))`
  expect(await node(['--input-type=module', '-e', script], { cwd })).toMatch(/\/dist\/index\.mjs\n$/)
})

it.each(['index.mjs', 'index.cjs', 'v8.mjs', 'v8.cjs'])(
  'keeps comments and all but ASCII out of %s',
  (file) => {
    const code = readFileSync(join(cwd, 'node_modules/prisma-assoc/dist', file), 'utf8')
    const slowLines = code.split('\n').filter((line) => /\/\*\*|\P{ASCII}/u.test(line))
    expect(slowLines).toEqual([])
  },
)

it('loads, resolves, merges and finds in a minified bundle, beside graphql 15', async () => {
  const url = await emptyDatabase()
  await seedBlog(url)
  mkdirSync(join(cwd, 'node_modules/@prisma'), { recursive: true })
  for (const name of ['@prisma/client', '@prisma/adapter-pg'])
    symlinkSync(join(root, 'node_modules', name), join(cwd, 'node_modules', name))
  const contents = `
    import { PrismaPg } from '@prisma/adapter-pg'
    import { buildSchema, graphql } from 'graphql'
    import { assocSchema, autobatchClient, configure, countAssoc, findNPlusOne, loadAssoc } from 'prisma-assoc'
    import { PrismaClient } from ${JSON.stringify(join(root, 'prisma/.generated/client/client.ts'))}

    const adapter = new PrismaPg(process.env.DATABASE_URL)
    const plain = new PrismaClient({ adapter, log: [{ emit: 'event', level: 'query' }] })
    let statements = 0
    plain.$on('query', () => statements++)
    const prisma = autobatchClient(plain)
    configure({ client: prisma })
    const users = await prisma.user.findMany({ take: 3, orderBy: { id: 'asc' } })

    async function measure(work) {
      statements = 0
      return [await work(), statements]
    }
    const forEachUser = (load) => measure(() => Promise.all(users.map(load)))
    const schema = assocSchema(buildSchema('type Query { users: [User] } type User { posts: [Post] } type Post { id: Int }'))
    const { repeats } = await findNPlusOne(async () => {
      for (const { id } of users) await prisma.post.count({ where: { userId: id } })
    })
    console.log(JSON.stringify({
      expected: await Promise.all(users.map(({ id }) => plain.post.count({ where: { userId: id } }))),
      loaded: await forEachUser(async (user) => (await loadAssoc(user, 'posts')).length),
      counted: await forEachUser((user) => countAssoc(user, 'posts')),
      merged: await forEachUser(({ id }) => prisma.post.count({ where: { userId: id } })),
      resolved: await measure(async () => {
        const { data } = await graphql({ schema, source: '{ users { posts { id } } }', rootValue: { users } })
        return data.users.map(({ posts }) => posts.length)
      }),
      repeats: repeats.length,
    }))
    await prisma.$disconnect()`
  const outfile = join(cwd, 'bundle.js')
  await build({ ...OPTIONS, stdin: { contents, resolveDir: cwd }, external: ['@prisma/*'], outfile })

  const { expected, ...results } = JSON.parse(await node([outfile], { cwd, env: { DATABASE_URL: url } }))
  expect(expected).toEqual([5, 5, 5])
  const inOne = [expected, 1]
  expect(results).toEqual({ loaded: inOne, counted: inOne, merged: inOne, resolved: inOne, repeats: 1 })
})
