import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { node, run, typeCheck } from '../../../scripts/lib/commands.js'
import { sql } from '../../../scripts/lib/postgres.js'
import { root } from '../../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../../scripts/lib/server-process.js'
import { copyCheckout, pack } from '../../support/packed.js'
import { copyDatabase } from './support/database.js'
import { folder, prisma8 } from './support/tables.js'

const scratch = scratchFolder()
afterAll(scratch.remove)
const url = await copyDatabase('template0')
const tarball = await pack(await copyCheckout(join(scratch.path, 'source')), scratch.path)

const cwd = join(scratch.path, 'application')
mkdirSync(cwd)
for (const name of ['package.json', 'package-lock.json']) cpSync(join(folder, name), join(cwd, name))
await run('npm', ['install', '--prefer-offline', '--no-audit', tarball], { cwd })
const page = readFileSync(join(cwd, 'node_modules/prisma-assoc/docs/prisma-8.md'), 'utf8')

const CONFIG = `
  import { defineConfig } from '@prisma/orm-postgres/config'
  import { definePrismaConfig } from 'prisma/config'
  const db = { connection: process.env.DATABASE_URL }
  export default definePrismaConfig({ orm: defineConfig({ contract: './contract.prisma', db }) })`

/** Loads the two entry points from different builds, which must still share their workers. */
const ACROSS_BUILDS = `
  import { createRequire } from 'node:module'
  import { setImmediate } from 'node:timers/promises'
  import { AssocError, autobatch } from 'prisma-assoc'
  import pg from 'pg'
  import { db } from './db.js'
  const { loadAssoc } = createRequire(import.meta.url)('prisma-assoc/v8').createAssoc({ client: db })
  await db.orm.public.User.first()
  const { query } = pg.Client.prototype
  let statements = 0
  pg.Client.prototype.query = function (...args) { statements++; return query.apply(this, args) }
  const names = await autobatch().map(async (userId) => {
    for (let turn = 0; turn < userId * 2; turn++) await setImmediate()
    return (await loadAssoc({ userId }, 'Post.user')).name
  }, [1, 2])
  const isOurs = await loadAssoc({}, 'Post.user').catch((error) => error instanceof AssocError)
  console.log(JSON.stringify({ names, statements, isOurs }))
  await db.close()`

it('runs the manual’s examples from the packed package, with no @prisma/client', async () => {
  expect(existsSync(join(cwd, 'node_modules/@prisma/client'))).toBe(false)
  writeFileSync(join(cwd, 'contract.prisma'), /^```prisma\n([^]*?)^```/m.exec(page)[1])
  writeFileSync(join(cwd, 'prisma.config.ts'), CONFIG)
  await prisma8(['contract', 'emit'], url, cwd)
  await prisma8(['db', 'init'], url, cwd)
  await sql(
    url,
    `INSERT INTO "User" (id, name) VALUES (1, 'Ann'), (2, 'Bob');
     INSERT INTO "Post" (id, title, "userId") VALUES (1, 'One', 1), (2, 'Two', 2), (3, 'Three', 1), (4, 'Four', 1)`,
  )

  const files = [...page.matchAll(/^```typescript\n(\/\/ (\S+)\n[^]*?)^```/gm)]
  expect(files.map(([, , name]) => name)).toEqual(['db.ts', 'main.ts', 'resolvers.ts', 'tenants.ts'])
  for (const [, code, name] of files) writeFileSync(join(cwd, name), code)
  writeFileSync(join(cwd, 'builds.js'), ACROSS_BUILDS)
  const paths = files.map(([, , name]) => join(cwd, name))
  expect(await typeCheck(paths, '--resolveJsonModule')).toBe('')

  const tsx = join(root, 'node_modules/tsx/dist/loader.mjs')
  const start = (...args) => node(['--import', tsx, ...args], { cwd, env: { DATABASE_URL: url } })
  const ann = 'Ann, 3 posts: Four, Three\n'
  expect(await start('main.ts')).toBe(`${ann}Bob, 1 posts: Two\n${ann}${ann}`)
  expect(await start('--import', './resolvers.ts', 'tenants.ts')).toBe('')
  expect(JSON.parse(await start('builds.js'))).toEqual({ names: ['Ann', 'Bob'], statements: 1, isOurs: true })
})

it('types names, parents and results from the client', async () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'nodenext',
    types: ['node'],
    paths: { 'prisma-assoc/v8': [join(cwd, 'node_modules/prisma-assoc/dist/v8.d.mts')] },
  }
  const project = join(folder, '.generated/tsconfig.json')
  writeFileSync(project, JSON.stringify({ compilerOptions, files: ['../support/typed.ts'] }))
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  expect(await node([tsc, '--project', project], { timeout: 150_000 })).toBe('')
})

it('says in the manual and the README which version was tested', () => {
  const { version } = JSON.parse(
    readFileSync(join(cwd, 'node_modules/@prisma/orm-postgres/package.json'), 'utf8'),
  )
  for (const text of [page, readFileSync(join(root, 'README.md'), 'utf8')])
    expect(text).toMatch(new RegExp(`experimental[^]*\`@prisma/orm-postgres\`\\s${version}`))
})
