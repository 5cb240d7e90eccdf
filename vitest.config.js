import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import { skipReporter } from './test/support/skips.ts'
import { briefFilesOf, chosenTargets } from './test/support/targets.ts'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

// Node loads graphql's CommonJS build for its dependants, and Vite would pick the ES one: two copies.
const { TEST_GRAPHQL } = process.env
const graphql = TEST_GRAPHQL ? `test/compat/graphql${TEST_GRAPHQL}/node_modules` : 'node_modules'
const alias = [
  { find: /^prisma-assoc$/, replacement: path('src/index.ts') },
  { find: /^graphql$/, replacement: path(`${graphql}/graphql/index.js`) },
]

const BRIEF_RUNS = '0.1'

const project = (name, folders, target, briefFiles) => ({
  resolve: { alias },
  test: {
    name,
    include: folders.map(
      (folder) => `test/${folder}/${briefFiles ? `@(${briefFiles.join('|')})` : '*'}.test.ts`,
    ),
    env: { TEST_TARGET: target ?? 'postgresql', ...(briefFiles && { TEST_RUNS: BRIEF_RUNS }) },
    ...(target && { isolate: false, setupFiles: 'test/support/fresh-modules.ts' }),
    execArgv: ['--expose-gc'],
    testTimeout: 180_000,
    hookTimeout: 60_000,
  },
})

const targets = chosenTargets()

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    reporters: ['default', skipReporter],
    // A worker spends much of its time waiting for its database.
    maxWorkers: 3,
    projects: [
      ...targets.map(({ name }) =>
        project(
          name,
          name === 'postgresql' ? ['conformance', 'postgres'] : ['conformance'],
          name,
          briefFilesOf(name),
        ),
      ),
      project('unit', ['unit']),
      project('project', ['project']),
      // `npm test` leaves these out by one pattern, since Vitest runs a project that any one pattern admits.
      project('extra-package', ['package']),
      project('extra-slow', ['slow']),
      project('extra-ecosystem', ['compat/ecosystem']),
    ],
  },
})
