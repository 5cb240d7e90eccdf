import { execFile } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const root = fileURLToPath(new URL('../..', import.meta.url))

function packageOf(folder: string): string {
  return createRequire(join(folder, 'index.js')).resolve('prisma/package.json')
}

/** Runs the Prisma CLI that is installed nearest to `folder`. */
export async function prisma(folder: string, ...args: string[]): Promise<string> {
  const cli = join(dirname(packageOf(folder)), 'build', 'index.js')
  const env = { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_HIDE_UPDATE_MESSAGE: '1' }
  return (
    await promisify(execFile)(process.execPath, [cli, ...args], { cwd: folder, env, maxBuffer: 2 ** 26 })
  ).stdout
}

/** Writes schema files to `folder/schema`, generates their client and gives the SQL that creates their tables. */
export async function buildClient(folder: string, files: Record<string, string>): Promise<string> {
  const { version } = JSON.parse(readFileSync(packageOf(folder), 'utf8'))
  const digest = createHash('sha256')
    .update(JSON.stringify([version, files]))
    .digest('hex')
  const [stamp, tables] = [join(folder, 'digest'), join(folder, 'tables.sql')]
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== digest) {
    mkdirSync(join(folder, 'schema'), { recursive: true })
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, 'schema', name), text)
    // The schema engine wants a URL even to compare with nothing. It does not connect.
    const provider = /provider\s*=\s*"(postgresql|mysql|sqlite)"/.exec(Object.values(files).join())![1]
    const url = provider === 'sqlite' ? 'file:unused.db' : `${provider}://127.0.0.1/unused`
    const isSix = version.startsWith('6.')
    if (!isSix)
      writeFileSync(join(folder, 'prisma.config.ts'), `export default { datasource: { url: '${url}' } }\n`)
    await Promise.all([
      prisma(folder, 'generate', '--schema', 'schema'),
      prisma(
        folder,
        'migrate',
        'diff',
        '--from-empty',
        isSix ? '--to-schema-datamodel' : '--to-schema',
        'schema',
        '--script',
        '-o',
        tables,
      ),
    ])
    writeFileSync(stamp, digest)
  }
  return readFileSync(tables, 'utf8')
}
