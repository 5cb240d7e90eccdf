// Each release's own type tests and manual, run against the build of today's source.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, inject, it, onTestFinished } from 'vitest'
import { node, run } from '../../scripts/lib/commands.js'
import { root } from '../../scripts/lib/prisma-cli.js'
import { scratchFolder } from '../../scripts/lib/server-process.js'

const RELEASES = ['6c0ad24', '1a26606', '191d05c', '5ba5d9d']
// One test of 5ba5d9d pins the text of the declaration file, which no program depends on. Today's version of that
// test runs in test/project/types.test.ts.
const ALL_BUT_PINNED_TEXT = '--testNamePattern=^(?!.*has no unchecked type in public)'

it.each(RELEASES)('compiles and runs what was written against %s', { timeout: 600_000 }, async (commit) => {
  const folder = scratchFolder()
  onTestFinished(folder.remove)
  const [archive, cwd] = [join(folder.path, 'release.tar'), join(folder.path, 'release')]
  await run('git', ['archive', '-o', archive, commit]).catch((cause) => {
    throw new Error(`This clone lacks the commit ${commit}. Run "git fetch --unshallow".`, { cause })
  })
  mkdirSync(cwd)
  await run('tar', ['-xf', archive], { cwd })
  symlinkSync(join(root, 'node_modules'), join(cwd, 'node_modules'))
  cpSync(join(root, 'dist'), join(cwd, 'dist'), { recursive: true })
  writeFileSync(join(cwd, 'src/index.ts'), "export * from '../dist/index.mjs'\n")

  const env = { TEST_TARGETS: 'postgresql', TEST_DATABASE_URL: inject('servers').postgresql }
  const files = ['test/project/types.test.ts', 'test/project/manual.test.ts']
  const flags = ['--project=project', '--reporter=default', '--reporter=json', '--outputFile=report.json']
  await node(['node_modules/vitest/vitest.mjs', 'run', ALL_BUT_PINNED_TEXT, ...flags, ...files], { cwd, env })
  const { testResults } = JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8'))
  const passed = testResults
    .flatMap(({ assertionResults }) => assertionResults)
    .filter(({ status }) => status === 'passed')
  const titles = passed.map(({ title }) => title).join('\n')
  expect(titles).toMatch(/compiles test\/types\/typed\.ts/)
  expect(titles).toMatch(/compiles every example/)
  expect(titles.match(/^runs /gm).length).toBeGreaterThan(20)
})
