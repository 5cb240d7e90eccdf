import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const root = fileURLToPath(new URL('../..', import.meta.url))

function packageOf(folder: string): string {
  return createRequire(join(folder, 'index.js')).resolve('prisma/package.json')
}

const versionOf = (folder: string): string => JSON.parse(readFileSync(packageOf(folder), 'utf8')).version

/** Runs the Prisma CLI that is installed nearest to `folder`. */
export async function prisma(folder: string, ...args: string[]): Promise<string> {
  const cli = join(dirname(packageOf(folder)), 'build', 'index.js')
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_HIDE_UPDATE_MESSAGE: '1' }
  // Only the client of another Prisma 7 is under test, so it borrows the root's schema engine and fetches none.
  if (packageOf(folder) !== packageOf(root) && versionOf(folder).startsWith('7.')) {
    const engines = join(root, 'node_modules/@prisma/engines')
    const engine = readdirSync(engines).find((name) => name.startsWith('schema-engine'))!
    Object.assign(env, { PRISMA_SCHEMA_ENGINE_BINARY: join(engines, engine) })
  }
  return (
    await promisify(execFile)(process.execPath, [cli, ...args], { cwd: folder, env, maxBuffer: 2 ** 26 })
  ).stdout
}

/** Writes schema files to `folder/schema`, generates their client and gives the SQL that creates their tables. */
export async function buildClient(folder: string, files: Record<string, string>): Promise<string> {
  const version = versionOf(folder)
  const digest = createHash('sha256')
    .update(JSON.stringify([version, files]))
    .digest('hex')
  const [stamp, tables] = [join(folder, 'digest'), join(folder, 'tables.sql')]
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== digest) {
    mkdirSync(join(folder, 'schema'), { recursive: true })
    // Prisma 5 reads a folder only as a preview.
    const isFive = version.startsWith('5.')
    const written = isFive ? { 'schema.prisma': Object.values(files).join('\n') } : files
    const schema = isFive ? 'schema/schema.prisma' : 'schema'
    for (const [name, text] of Object.entries(written)) writeFileSync(join(folder, 'schema', name), text)
    // The schema engine wants a URL even to compare with nothing. It does not connect.
    const provider = /provider\s*=\s*"(postgresql|mysql|sqlite)"/.exec(Object.values(files).join())![1]
    const url = provider === 'sqlite' ? 'file:unused.db' : `${provider}://127.0.0.1/unused`
    const isOld = parseInt(version) < 7
    if (!isOld)
      writeFileSync(join(folder, 'prisma.config.ts'), `export default { datasource: { url: '${url}' } }\n`)
    await Promise.all([
      prisma(folder, 'generate', '--schema', schema),
      prisma(
        folder,
        'migrate',
        'diff',
        '--from-empty',
        isOld ? '--to-schema-datamodel' : '--to-schema',
        schema,
        '--script',
        '-o',
        tables,
      ),
    ])
    writeFileSync(stamp, digest)
  }
  return readFileSync(tables, 'utf8')
}
