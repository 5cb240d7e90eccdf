import { fork } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { format, resolveConfig } from 'prettier'
import { startMariadb } from '../scripts/lib/mariadb.js'
import { sql, startPostgres } from '../scripts/lib/postgres.js'
import { root } from '../scripts/lib/prisma-cli.js'
import { CASES, CLIENTS, EXECUTORS } from './cases.js'
import { chartOf } from './chart.js'
import { createData } from './data.js'
import { median } from './measure.js'
import { createPageData } from './page-data.js'
import {
  conditionsTable,
  graphqlTables,
  joinsTable,
  mergingTable,
  mixedTables,
  OTHER_SECTIONS,
  otherTables,
  pagesTable,
  prisma8Table,
  profileTable,
  sortedPagesTable,
} from './tables.js'
import { buildWideClient } from './wide-schema.js'

const SECTIONS = [
  'graphql',
  'conditions',
  'joins',
  'merging',
  'mixed',
  'pages',
  'sorted-pages',
  'profile',
  'prisma8',
  ...OTHER_SECTIONS,
]
const { values, positionals } = parseArgs({ options: { write: { type: 'boolean' } }, allowPositionals: true })
if (positionals.some((name) => !SECTIONS.includes(name)) || (values.write && positionals.length > 0)) {
  throw new Error(`Pass --write, which runs everything, or some of the sections ${SECTIONS.join(', ')}.`)
}
const wanted = (section) => positionals.length === 0 || positionals.includes(section)

const postgres = await startPostgres()

/** Each measurement has a process of its own, so that none inherits another's heap, plans or promise hooks. */
function run(section, ...args) {
  console.error(`Measuring ${section} ${args.filter((text) => !text.includes(':')).join(', ')}`)
  const env = { ...process.env, NODE_ENV: 'production', BENCH_URL: postgres.url }
  const child = fork(new URL(`sections/${section}.ts`, import.meta.url), args, {
    env,
    execArgv: [...process.execArgv, '--expose-gc'],
  })
  return new Promise((resolve, reject) => {
    let result
    child.on('message', (message) => (result = message))
    child.on('close', (code) =>
      code === 0 ? resolve(result) : reject(new Error(`The section ${section} failed.`)),
    )
  })
}

/** For what varies more between processes than within one. */
async function runFiveTimes(section, ...args) {
  const samples = []
  while (samples.length < 5) samples.push(await run(section, ...args))
  return samples
}

async function firstLoad(title, ...args) {
  const samples = await runFiveTimes('first-load', ...args)
  return {
    title,
    oursMs: median(samples.map(({ oursMs }) => oursMs)),
    prismaMs: median(samples.map(({ prismaMs }) => prismaMs)),
  }
}

async function pages() {
  const mariadb = await startMariadb()
  try {
    const results = []
    for (const [provider, server] of [['postgresql', postgres.url], ['mysql', mariadb.url], ['sqlite']])
      results.push(...(await run('pages', provider, await createPageData(provider, server))))
    return results
  } finally {
    await mariadb.stop()
  }
}

const REPEATED = {
  'first-load': async () => [
    await firstLoad('model named', 'Post'),
    await firstLoad('model told from the fields'),
  ],
  'schema-cost': () => runFiveTimes('schema-cost'),
}

async function machine() {
  const version = (name) =>
    JSON.parse(readFileSync(join(root, 'node_modules', name, 'package.json'), 'utf8')).version
  const [{ server_version }] = await sql(postgres.url, 'SHOW server_version')
  return `Measured on ${availableParallelism()} cores (${cpus()[0].model.trim()}) with Node ${process.versions.node}, PostgreSQL ${server_version} on loopback, Prisma ${version('prisma')}, graphql ${version('graphql')}, Yoga's executor ${version('@graphql-tools/executor')}, Apollo Server ${version('@apollo/server')}, DataLoader ${version('dataloader')} and Pothos's Prisma plugin ${version('@pothos/plugin-prisma')}.`
}

try {
  if (positionals.join() !== 'prisma8') await createData(postgres.url)
  if (wanted('first-load') || wanted('type-check')) await buildWideClient()
  const [cases, others] = [[], {}]
  for (const position of wanted('graphql') ? CASES.keys() : [])
    for (const client of CLIENTS)
      for (const executor of EXECUTORS) cases.push(await run('graphql', String(position), executor, client))
  for (const section of OTHER_SECTIONS.filter(wanted))
    others[section] = await (REPEATED[section] ?? run)(section)

  const parts = [
    await machine(),
    cases.length > 0 && graphqlTables(cases),
    wanted('conditions') && conditionsTable(await run('conditions')),
    wanted('joins') && joinsTable(await run('joins')),
    wanted('merging') && mergingTable(await run('merging')),
    wanted('mixed') && mixedTables(await run('mixed')),
    wanted('pages') && pagesTable(await pages()),
    wanted('sorted-pages') && sortedPagesTable(await run('sorted-pages')),
    // Prisma 8 needs a newer Node and an install of its own, so its figures are measured by themselves.
    positionals.includes('prisma8') && prisma8Table(await run('prisma8')),
    positionals.includes('profile') && profileTable(await run('profile')),
    Object.keys(others).length > 0 && otherTables(others),
  ]
  const page = join(root, 'docs', 'performance.md')
  const figures = await format(parts.filter(Boolean).join('\n\n'), {
    ...(await resolveConfig(page)),
    parser: 'markdown',
  })
  console.log(`\n${figures}`)
  if (values.write) {
    writeFileSync(
      page,
      readFileSync(page, 'utf8').replace(
        /(<!-- figures -->)[^]*(<!-- end -->)/,
        (_, start, end) => `${start}\n\n${figures}\n${end}`,
      ),
    )
    writeFileSync(join(root, 'docs', 'performance.svg'), chartOf(cases.filter(({ peers }) => peers.Floor)))
  }
} finally {
  await postgres.stop()
}
