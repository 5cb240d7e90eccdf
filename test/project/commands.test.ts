import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { expect, it } from 'vitest'
import { node } from '../../scripts/lib/commands.js'

const tsx = (...args) => ['--import', 'tsx', ...args]

it('runs the demo', async () => {
  const output = await node(tsx('examples/demo/main.ts'))
  expect(output).toMatch(
    /Plain resolvers: 261 statements[^]+watching through autobatchClient\(prisma, \{ merge: false \}\)[^]+ 50 x Comment.findMany at examples\/demo\/schema.ts:\d+\n.+merging ends[^]+assocSchema: 4 statements[^]+autobatchClient: 4 statements[^]+the same answer/,
  )
})

it('runs the standalone example with no flag and no database', async () => {
  const { data, queries } = JSON.parse(await node(['examples/standalone.js']))
  expect([data.posts.length, queries]).toEqual([50, 4])
})

it('serves the demo with each response’s own SQL and batches', async () => {
  const server = spawn(process.execPath, tsx('examples/demo/main.ts', '--serve'), {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  try {
    const [url] = /http:\S+/.exec(await once(server.stdout, 'data'))
    const ask = async (query) =>
      (
        await fetch(url, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: JSON.stringify({ query }),
        })
      ).json()
    const responses = await Promise.all(
      ['{ users { posts { commentCount } } }', '{ users { name } }'].map(ask),
    )
    expect(
      responses.map(({ extensions }) => [
        extensions.sql.length,
        extensions.batches.map(({ relation }) => relation),
      ]),
    ).toEqual([
      [3, ['(root)', 'posts', 'comments']],
      [1, ['(root)']],
    ])
    expect(await (await fetch(url, { headers: { accept: 'text/html' } })).text()).toContain('defaultQuery')
  } finally {
    server.kill('SIGINT')
    await once(server, 'close')
  }
})

it('compares every relation of a dump with include', async () => {
  const output = await node(tsx('scripts/compare-dump.ts', 'test/support/dump.sql'))
  expect(output).toContain('All 4 relations equal include. The most statements for one: 1.')
})

const chinook = '../shared/data/chinook.sql'
it.runIf(existsSync(chinook))(
  'finds all relations of Chinook equal to include, at one query each',
  async () => {
    expect(await node(tsx('scripts/compare-dump.ts', chinook))).toContain(
      'All 22 relations equal include. The most statements for one: 1.',
    )
  },
)
