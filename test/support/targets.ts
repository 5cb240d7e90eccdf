import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const tests = fileURLToPath(new URL('..', import.meta.url))

const BETTER_SQLITE3 = { provider: 'sqlite', prisma: 7, generator: 'prisma-client', driver: 'better-sqlite3' }

/** The clients that the conformance tests can run through. Both generators are among them. */
export const TARGETS = {
  postgresql: { provider: 'postgresql', prisma: 7, generator: 'prisma-client' },
  sqlite: { provider: 'sqlite', prisma: 7, generator: 'prisma-client-js' },
  // Its adapter is installed apart, since it is compiled where npm finds no build of it.
  'better-sqlite3': { ...BETTER_SQLITE3, timestampFormat: 'iso8601' },
  'better-sqlite3-epoch': { ...BETTER_SQLITE3, timestampFormat: 'unixepoch-ms' },
  mariadb: { provider: 'mysql', prisma: 7, generator: 'prisma-client' },
  mysql: { provider: 'mysql', prisma: 7, generator: 'prisma-client', server: 'mysql' },
  'postgresql-joins': { provider: 'postgresql', prisma: 7, generator: 'prisma-client-js', joins: true },
  'mysql-joins': { provider: 'mysql', prisma: 7, generator: 'prisma-client', server: 'mysql', joins: true },
  'prisma6-postgresql': { provider: 'postgresql', prisma: 6, generator: 'prisma-client-js' },
  'prisma6-sqlite': { provider: 'sqlite', prisma: 6, generator: 'prisma-client-js' },
  'prisma6-mariadb': { provider: 'mysql', prisma: 6, generator: 'prisma-client-js' },
  'prisma6-postgresql-joins': {
    provider: 'postgresql',
    prisma: 6,
    generator: 'prisma-client-js',
    joins: true,
  },
  prisma5: { provider: 'postgresql', prisma: 5, generator: 'prisma-client-js' },
  // The last versions with `$use`, and the first of Prisma 7.
  'prisma6.7': { provider: 'postgresql', prisma: 6, generator: 'prisma-client-js', install: 'prisma6.7' },
  'prisma7.0': { provider: 'postgresql', prisma: 7, generator: 'prisma-client-js', install: 'prisma7.0' },
}

export function targetNamed(name) {
  const target = TARGETS[name]
  if (!target)
    throw new Error(`TEST_TARGETS names "${name}". The targets are ${Object.keys(TARGETS).join(', ')}.`)
  const install = target.install ?? (target.prisma < 7 && `prisma${target.prisma}`)
  return {
    name,
    server: target.provider === 'mysql' ? 'mariadb' : target.provider,
    ...target,
    folder: join(tests, install ? `compat/${install}` : '', '.generated', name),
  }
}

export function chosenTargets() {
  const { TEST_TARGETS, TEST_MYSQL_URL } = process.env
  const usual = ['postgresql', 'sqlite', ...(TEST_MYSQL_URL ? ['mariadb'] : [])]
  return (TEST_TARGETS === 'all' ? Object.keys(TARGETS) : (TEST_TARGETS?.split(',') ?? usual)).map(
    targetNamed,
  )
}

const INTERNALS = [
  'contexts',
  'filters',
  'hook-behaviour',
  'internals',
  'merged-client',
  'merging',
  'proxies',
  'transactions',
]
/** By target, the test files of what can differ there from PostgreSQL and SQLite on Prisma 7, which CI runs whole. */
const DIFFERENCES = {
  mariadb: ['*'],
  'prisma6-postgresql': ['*'],
  postgresql: ['merging', 'sql-pages', 'resolvers', 'extended-transaction'],
  mysql: [
    'bounded',
    'joined-columns',
    'native-types',
    'stored-column-types',
    'sql-pages',
    'stored-forms',
    'time-ids',
    'views',
  ],
  'better-sqlite3': [
    'aggregates',
    'fractions',
    'keys',
    'merging',
    'native-types',
    'sql-pages',
    'stored-forms',
    'views',
  ],
  'better-sqlite3-epoch': ['filters', 'stored-column-types', 'stored-forms', 'time-ids'],
  'postgresql-joins': ['documents', 'joins', 'merging', 'preload', 'relations', 'root-fields'],
  'mysql-joins': ['documents', 'joins', 'root-fields'],
  'prisma6-sqlite': ['merged-client', 'stored-forms'],
  'prisma6-mariadb': ['bounded', 'stored-forms'],
  'prisma6-postgresql-joins': ['joins', 'merging', 'relations'],
  prisma5: INTERNALS,
  'prisma6.7': INTERNALS,
  'prisma7.0': [...INTERNALS, 'sql-pages'],
}

/** Nothing for a target that runs whole. `TEST_BRIEF` names one that does not, or is "others" for all but PostgreSQL. */
export function briefFilesOf(name) {
  const { TEST_BRIEF } = process.env
  const isBrief = TEST_BRIEF === name || (TEST_BRIEF === 'others' && name !== 'postgresql')
  return isBrief ? DIFFERENCES[name] : undefined
}
