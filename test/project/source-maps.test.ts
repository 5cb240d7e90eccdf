// The finder's places are those of the source, in a process with no flag and no loader.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'esbuild'
import { expect, it } from 'vitest'
import { seedBlog } from '../../scripts/lib/blog.js'
import { node } from '../../scripts/lib/commands.js'
import { root } from '../../scripts/lib/prisma-cli.js'
import { emptyDatabase } from '../support/database.js'
import { sitesIn } from '../support/sites.js'

const url = await emptyDatabase()
await seedBlog(url)
const folder = join(root, 'test/.generated/maps')
const source = join(folder, 'app (copy)')
rmSync(folder, { recursive: true, force: true })
mkdirSync(source, { recursive: true })
writeFileSync(
  join(source, 'comments.ts'),
  `import { PrismaPg } from '@prisma/adapter-pg'
  import { autobatchClient } from 'prisma-assoc'
  import { PrismaClient } from '../../../../prisma/.generated/client/client.js'

  interface Unused {
    pushesTheLinesDown: true
  }
  const adapter = new PrismaPg({ connectionString: process.env.DATABASE_URL })
  export const prisma = autobatchClient(new PrismaClient({ adapter }))
  export function countComments(postId: number): Promise<number> {
    return prisma.comment.count({ where: { postId } }) // helper
  }`,
)
writeFileSync(
  join(source, 'main.ts'),
  `import { findNPlusOne } from 'prisma-assoc'
  import { countComments, prisma } from './comments.js'

  async function job(): Promise<void> {
    await prisma.user.count({ where: { id: 1 } })
    await prisma.user.count({ where: { id: 2 } })
    await prisma.user.count({ where: { id: 3 } })
    for (const id of [1, 2, 3, 4]) await countComments(id) // loop
  }
  findNPlusOne(job).then(({ repeats }) => console.log(JSON.stringify(repeats))).finally(() => prisma.$disconnect())`,
)
const siteOf = (name, mark) => sitesIn(join(source, name), `app (copy)/${name}`)(mark)

async function repeatsIn(options) {
  const outfile = join(folder, 'out', 'app.mjs')
  const entryPoints = [join(source, 'main.ts')]
  await build({
    entryPoints,
    outfile,
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'node',
    ...options,
  })
  return JSON.parse(await node([outfile], { cwd: folder, env: { DATABASE_URL: url, NODE_OPTIONS: '' } }))
}

it.each([
  ['a map beside it', { sourcemap: true, packages: 'external' }],
  ['an inline map', { sourcemap: 'inline', packages: 'external' }],
  ['this package inside it', { sourcemap: true, external: ['@prisma/*'] }],
])('reads a minified bundle with %s', async (_, options) => {
  const repeats = await repeatsIn(options)
  expect(repeats).toMatchObject([{ model: 'Comment', count: 4, site: siteOf('comments.ts', 'helper') }])
  expect(repeats[0].stack[1]).toBe(siteOf('main.ts', 'loop'))
})

it('tells the calls on one line apart where there is no map', async () => {
  const site = expect.stringMatching(/^out\/app\.mjs:\d+$/)
  expect(await repeatsIn({ packages: 'external' })).toMatchObject([{ count: 4, site }])
})
