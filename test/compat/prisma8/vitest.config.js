import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

// Prisma 8 needs a newer Node than `npm test` does, so these tests have a run of their own.
export default defineConfig({
  root: path('../../..'),
  resolve: {
    alias: [
      { find: /^prisma-assoc$/, replacement: path('../../../src/index.ts') },
      { find: /^prisma-assoc\/v8$/, replacement: path('../../../src/v8/index.ts') },
      { find: /^graphql$/, replacement: path('../../../node_modules/graphql/index.js') },
    ],
  },
  test: {
    include: ['test/compat/prisma8/*.test.ts'],
    globalSetup: path('support/global-setup.ts'),
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 60_000,
  },
})
