import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const tests = fileURLToPath(new URL('..', import.meta.url))

/** The clients that the conformance tests can run through. Both generators are among them. */
export const TARGETS = {
  postgresql: { provider: 'postgresql', prisma: 7, generator: 'prisma-client' },
  sqlite: { provider: 'sqlite', prisma: 7, generator: 'prisma-client-js' },
  mariadb: { provider: 'mysql', prisma: 7, generator: 'prisma-client' },
  'postgresql-joins': { provider: 'postgresql', prisma: 7, generator: 'prisma-client-js', joins: true },
  'prisma6-postgresql': { provider: 'postgresql', prisma: 6, generator: 'prisma-client-js' },
  'prisma6-sqlite': { provider: 'sqlite', prisma: 6, generator: 'prisma-client-js' },
  'prisma6-mariadb': { provider: 'mysql', prisma: 6, generator: 'prisma-client-js' },
  'prisma6-postgresql-joins': {
    provider: 'postgresql',
    prisma: 6,
    generator: 'prisma-client-js',
    joins: true,
  },
}

export function targetNamed(name) {
  const target = TARGETS[name]
  if (!target)
    throw new Error(`TEST_TARGETS names "${name}". The targets are ${Object.keys(TARGETS).join(', ')}.`)
  return {
    name,
    ...target,
    folder: join(tests, target.prisma === 6 ? 'compat/prisma6' : '', '.generated', name),
  }
}

export function chosenTargets() {
  const { TEST_TARGETS, TEST_MYSQL_URL } = process.env
  const usual = ['postgresql', 'sqlite', ...(TEST_MYSQL_URL ? ['mariadb'] : [])]
  return (TEST_TARGETS === 'all' ? Object.keys(TARGETS) : (TEST_TARGETS?.split(',') ?? usual)).map(
    targetNamed,
  )
}
