// The types on the TypeScript that builds them, and on the one that `npm install typescript` gives.
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { run, TYPE_CHECK_FLAGS } from '../../scripts/lib/commands.js'
import { root } from '../../scripts/lib/prisma-cli.js'

const seven = join(root, 'test/compat/typescript7')
if (!existsSync(join(seven, 'node_modules'))) await run('npm', ['ci'], { cwd: seven })

describe.each([
  ['5.9', root, []],
  ['7', seven, ['--ignoreConfig']],
])('on TypeScript %s', (version, folder, own) => {
  const tsc = (...args) => run(join(folder, 'node_modules/.bin/tsc'), [...TYPE_CHECK_FLAGS, ...own, ...args])

  it.runIf(version === '7').each(['typed', 'unregistered', 'variables'])(
    'test/types/%s.ts compiles',
    async (name) => {
      expect(await tsc('--declaration', `test/types/${name}.ts`)).toBe('')
    },
  )

  it('each error names the typo', async () => {
    expect(await tsc('--version')).toContain(`Version ${version}.`)
    const file = 'test/types/typos.ts'
    const output = await tsc(file).catch(({ message }) => message)
    const errors = output.split(`${file}(`).slice(1)
    const expected = readFileSync(file, 'utf8')
      .split('\n')
      .flatMap((line, n) => (line.includes(') // ') ? [[n + 1, line.split(' // ')[1].split(' ')]] : []))
    expect([...new Set(errors.map((error) => parseInt(error)))]).toEqual(expected.map(([line]) => line))
    for (const [line, words] of expected) {
      const first = errors.find((error) => parseInt(error) === line)
      for (const word of words) expect(first).toContain(word)
    }
  })
})
