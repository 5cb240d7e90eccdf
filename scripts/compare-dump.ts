// Loads a PostgreSQL dump, introspects it, and compares every relation of every row with Prisma's `include`.
import { deepStrictEqual } from 'node:assert'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { PrismaPg } from '@prisma/adapter-pg'
import internals from '@prisma/internals'
import { createAssoc } from 'prisma-assoc'
import { startPglite } from './lib/pglite.js'
import { installedPrograms, sql, startPostgres } from './lib/postgres.js'
import { prisma as cli, root } from './lib/prisma-cli.js'

const [file] = process.argv.slice(2)
if (!file) {
  console.error(
    'Usage: npm run compare -- <dump.sql>\nThe dump must be plain SQL with INSERTs, as from pg_dump --inserts --no-owner.',
  )
  process.exit(2)
}
// pg_dump fences its output with psql commands, which the server does not know.
const dump = readFileSync(resolve(process.env.INIT_CWD ?? '.', file), 'utf8').replace(
  /^\ufeff|^\\(un)?restrict .*$/gm,
  '',
)

const HEADER =
  'generator client {\n provider = "prisma-client"\n output = "client"\n}\ndatasource db {\n provider = "postgresql"\n}\n'
const textOf = (value: unknown): string =>
  JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? `${item}` : item))
const sorted = (value: unknown): unknown => (Array.isArray(value) ? value.map(textOf).sort() : textOf(value))

mkdirSync(join(root, '.generated'), { recursive: true })
const folder = mkdtempSync(join(root, '.generated', 'dump-'))
const postgres = await (installedPrograms() ? startPostgres() : startPglite())
try {
  await sql(postgres.url, dump)
  writeFileSync(join(folder, 'schema.prisma'), HEADER)
  await cli(folder, 'db', 'pull', '--url', postgres.url)
  await cli(folder, 'generate')
  const { datamodel } = await internals.getDMMF({
    datamodel: readFileSync(join(folder, 'schema.prisma'), 'utf8'),
  })
  const { PrismaClient } = await import(join(folder, 'client', 'client.ts'))
  const prisma = new PrismaClient({
    adapter: new PrismaPg({ connectionString: postgres.url }),
    log: [{ emit: 'event', level: 'query' }],
  })
  let statements = 0
  prisma.$on('query', () => statements++)
  const { loadAssoc } = createAssoc({ client: prisma })

  const results = []
  for (const model of datamodel.models) {
    for (const { name } of model.fields.filter((field) => field.relationName)) {
      const rows: Record<string, unknown>[] = await prisma[
        model.name[0]!.toLowerCase() + model.name.slice(1)
      ].findMany({ include: { [name]: true } })
      statements = 0
      const loaded = await Promise.all(
        rows.map((row) => loadAssoc({ ...row, [name]: undefined }, name, { model: model.name })),
      )
      deepStrictEqual(
        loaded.map(sorted),
        rows.map((row) => sorted(row[name])),
        `${model.name}.${name} differs from include`,
      )
      results.push({
        relation: `${model.name}.${name}`,
        parents: rows.length,
        related: loaded.flat().filter(Boolean).length,
        statements,
      })
    }
  }
  await prisma.$disconnect()
  if (results.length === 0) throw new Error('The dump has no foreign keys, so there is nothing to compare.')
  console.table(results)
  console.log(
    `All ${results.length} relations equal include. The most statements for one: ${Math.max(...results.map((result) => result.statements))}.`,
  )
} finally {
  rmSync(folder, { recursive: true })
  await postgres.stop()
}
