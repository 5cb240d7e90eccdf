import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { node } from '../../../../scripts/lib/commands.js'
import { sql } from '../../../../scripts/lib/postgres.js'
import { keyModels } from './key-kinds.js'

export const folder = fileURLToPath(new URL('..', import.meta.url))

const DROP_FOREIGN_KEYS = `DO $$ DECLARE key record; BEGIN
  FOR key IN SELECT conrelid::regclass AS owner, conname FROM pg_constraint WHERE contype = 'f' LOOP
    EXECUTE format('ALTER TABLE %s DROP CONSTRAINT %I', key.owner, key.conname);
  END LOOP;
END $$`

/** Runs a command of Prisma 8's CLI, in the project at `cwd`. */
export function prisma8(args, url, cwd = folder) {
  const cli = join(cwd, 'node_modules/.bin/prisma')
  return node([cli, ...args], { cwd, env: { PRISMA_DISABLE_TELEMETRY: '1', DATABASE_URL: url } })
}

/** Emits the contract, and makes its tables. They have no foreign keys, so that a test can store a key that dangles. */
export async function createTables(url) {
  const generated = join(folder, '.generated')
  rmSync(generated, { recursive: true, force: true })
  mkdirSync(generated)
  const relations = readFileSync(join(folder, 'relations.prisma'), 'utf8')
  writeFileSync(join(generated, 'contract.prisma'), `${relations}${keyModels()}\n`)
  await prisma8(['contract', 'emit'], url)
  await sql(url, 'CREATE EXTENSION citext')
  await prisma8(['db', 'init'], url)
  await sql(url, DROP_FOREIGN_KEYS)
  // Prisma 8 has no citext type with filters, so a contract calls such a column a String.
  await sql(url, 'ALTER TABLE "CitextNode" ALTER id TYPE citext, ALTER "parentId" TYPE citext')
}
