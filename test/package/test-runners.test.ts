// The manual's recipe for a team's first day, in a small suite under real Jest and real Vitest.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { node } from '../../scripts/lib/commands.js'
import { sql } from '../../scripts/lib/postgres.js'
import { buildClient, root } from '../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'
import { emptyDatabase } from '../support/database.js'
import { range } from '../support/seed.js'
import { sitesIn } from '../support/sites.js'

const JEST = join(root, 'test/compat/jest/node_modules/jest/bin/jest.js')
if (!existsSync(JEST)) throw new Error('Jest is not installed. Run "npm ci --prefix test/compat/jest".')

const generated = join(root, 'test/.generated/runners')
const schema = readFileSync(join(root, 'prisma/schema.prisma'), 'utf8').replace(
  /generator client {[^}]*}/,
  'generator client {\nprovider = "prisma-client-js"\noutput = "../client"\n}',
)
const url = await emptyDatabase()
await sql(url, await buildClient(generated, { 'schema.prisma': schema }))
const folder = scratchFolder()
afterAll(folder.remove)

const manual = readFileSync(join(root, 'docs/testing.md'), 'utf8')
const recipeFor = (runner) => new RegExp(`^\`\`\`js\\n(// .+ ${runner}'s [^]*?)^\`\`\``, 'm').exec(manual)[1]

/** The files are ES modules. For Jest, a transform makes CommonJS of them. */
const APP = {
  'src/db.js': `import { PrismaPg } from '@prisma/adapter-pg'
    import { autobatchClient } from 'prisma-assoc'
    import { PrismaClient } from 'generated-client'
    export const db = autobatchClient(new PrismaClient({ adapter: new PrismaPg(process.env.DATABASE_URL) }))`,
  'src/server.js': `import { createServer } from 'node:http'
    import { db } from './db.js'
    import { listOwners } from './old reports/owners.js'
    export const server = createServer(async (request, response) => {
      await db.user.findUnique({ where: { id: 1 } })
      if (request.url === '/feed') for (const postId of [1, 2, 3]) await db.comment.count({ where: { postId } })
      if (request.url === '/owners') await listOwners()
      if (request.url === '/export') for (const id of [1, 2, 3]) await db.tag.findUnique({ where: { id } })
      if (request.url === '/new') for (const userId of [1, 2, 3, 4]) await db.post.count({ where: { userId } }) // new
      response.end()
    })`,
  'src/old reports/owners.js': `import { db } from '../db.js'
    export async function listOwners() {
      for (const id of [1, 2, 3]) await db.user.findFirst({ where: { posts: { some: { id } } } })
    }`,
  'src/users.js': `import { db } from './db.js'
    export const findUser = (id) => db.user.findUnique({ where: { id } })`,
  'test/factories/users.js': `import { db } from '../../src/db.js'
    import { findUser } from '../../src/users.js'
    export async function seed() {
      for (const email of ['a', 'b', 'c']) await db.user.findUnique({ where: { email } })
      for (const id of [1, 2, 3]) await findUser(id)
    }`,
  'test/unit.test.js': `import { autobatchClient } from 'prisma-assoc'
    test('adds', () => expect(1 + 1).toBe(2))
    test('takes a double', () => {
      const double = { $transaction() {} }
      expect(autobatchClient(double)).toBe(double)
    })`,
}

const serverTests = (tests) => `import { allowRepeats } from 'prisma-assoc'
  import { db } from '../src/db.js'
  import { server } from '../src/server.js'
  import { seed } from './factories/users.js'
  beforeAll(() => new Promise((resolve) => server.listen(0, '127.0.0.1', resolve)))
  afterAll(() => (server.close(), server.closeAllConnections(), db.$disconnect()))
  beforeEach(seed)
  const get = async (path) => (await fetch('http://127.0.0.1:' + server.address().port + path)).text()
  ${tests}`

const TESTS = `
  test('feed', () => get('/feed'))
  test('owners', () => get('/owners'))
  test('three requests', async () => {
    for (const n of [1, 2, 3]) await get('/me')
  })
  test('a loop of its own', async () => {
    for (const id of [1, 2, 3]) expect(await db.tag.count({ where: { id } })).toBe(0)
  })
  test('export', () => allowRepeats(() => get('/export')))`

const RUNNERS = {
  Jest: {
    command: [JEST, '--maxWorkers=3', '--no-cache', '--json', '--outputFile=report.json'],
    files: {
      'package.json': JSON.stringify({
        jest: {
          testTimeout: 120_000,
          setupFilesAfterEnv: ['./test/n-plus-one.js'],
          transform: { '\\.js$': './transform.cjs' },
          transformIgnorePatterns: ['/node_modules/', '/\\.generated/'],
        },
      }),
      'transform.cjs': `exports.process = (code, sourcefile) =>
        require('esbuild').transformSync(code, { format: 'cjs', sourcefile, sourcemap: true })`,
    },
  },
  Vitest: {
    command: [
      join(root, 'node_modules/vitest/vitest.mjs'),
      'run',
      '--maxWorkers=3',
      '--reporter=json',
      '--outputFile=report.json',
    ],
    files: {
      'package.json': '{ "type": "module" }',
      'vitest.config.js': `export default {
        test: {
          globals: true,
          testTimeout: 120_000,
          hookTimeout: 120_000,
          setupFiles: ['./test/n-plus-one.js'],
          server: { deps: { external: [/\\.generated/] } },
        },
      }`,
    },
  },
}

function createProject(runner) {
  const cwd = join(folder.path, runner)
  const place = (name) => (mkdirSync(dirname(join(cwd, name)), { recursive: true }), join(cwd, name))
  const write = (name, text) => writeFileSync(place(name), text)
  const files = { ...APP, ...RUNNERS[runner].files, 'test/n-plus-one.js': recipeFor(runner) }
  for (const [name, text] of Object.entries(files)) write(name, text)
  for (const n of range(3)) write(`test/server-${n}.test.js`, serverTests(TESTS))
  for (const name of ['@prisma', 'esbuild', 'vitest'])
    symlinkSync(join(root, 'node_modules', name), place(`node_modules/${name}`))
  symlinkSync(join(generated, 'client'), place('node_modules/generated-client'))
  for (const name of ['package.json', 'dist'])
    cpSync(join(root, name), place(`node_modules/prisma-assoc/${name}`), { recursive: true })

  async function runSuite(env = {}, ...filters) {
    const [report, warnings] = ['report.json', 'warnings.log'].map((name) => join(cwd, name))
    rmSync(report, { force: true })
    writeFileSync(warnings, '')
    const options = {
      cwd,
      env: { DATABASE_URL: url, NODE_OPTIONS: `--redirect-warnings=${warnings}`, ...env },
    }
    const error = await node([...RUNNERS[runner].command, ...filters], options).then(
      () => undefined,
      (error) => error,
    )
    if (!existsSync(report)) throw error
    const { testResults } = JSON.parse(readFileSync(report, 'utf8'))
    const tests = testResults.flatMap(({ assertionResults }) => assertionResults)
    return {
      error: error?.message,
      passed: tests.filter(({ status }) => status === 'passed').length,
      failures: tests.flatMap(({ failureMessages }) => failureMessages),
      warnings: [...readFileSync(warnings, 'utf8').matchAll(/\[(\w+)\] AssocWarning/g)].map(
        ([, code]) => code,
      ),
    }
  }
  return { cwd, write, runSuite }
}

it.each(Object.keys(RUNNERS))(
  'takes a suite under %s to green, and then fails it on a new N+1',
  { timeout: 600_000 },
  async (runner) => {
    const { cwd, write, runSuite } = createProject(runner)
    const green = { error: undefined, passed: 17, failures: [], warnings: ['NOT_MERGED'] }
    expect(await runSuite({ UPDATE_BASELINE: '1' })).toEqual(green)
    const baseline = readFileSync(join(cwd, 'n-plus-one.txt'), 'utf8')
    expect(baseline.trimEnd().split('\n').sort()).toEqual([
      '# prisma-assoc baseline, version 1',
      'src/old reports/owners.js User.findFirst',
      'src/server.js Comment.count',
    ])
    expect(await runSuite()).toEqual(green)

    write('test/new.test.js', serverTests(`${TESTS}\ntest('new', () => get('/new'))`))
    const site = sitesIn(join(cwd, 'src/server.js'), 'src/server.js')('new')
    expect(await runSuite({}, 'new.test')).toMatchObject({
      error: expect.any(String),
      passed: 5,
      failures: [expect.stringContaining(`4 x Post.count\n  at ${site}\n`)],
    })
    expect(readFileSync(join(cwd, 'n-plus-one.txt'), 'utf8')).toBe(baseline)
  },
)
