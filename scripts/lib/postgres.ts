import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { appendFileSync, chmodSync, cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import pg from 'pg'
import { freePort, giveToServerUser, scratchFolder, serverUser, startServer } from './server-process.js'

export interface Postgres {
  url: string
  restart(): Promise<void>
  /** Starts a streaming replica of what the server holds now. */
  replica(): Promise<Postgres>
  stop(): Promise<void>
}

export async function sql<Row = Record<string, unknown>>(url: string, text: string): Promise<Row[]> {
  const client = new pg.Client(url)
  await client.connect()
  try {
    return (await client.query(text)).rows
  } finally {
    await client.end()
  }
}

export function withDatabase(url: string, database: string): string {
  return Object.assign(new URL(url), { pathname: `/${database}` }).href
}

/** Debian has only its own cluster commands on the PATH, and the server's programs in a folder per version. */
export function installedPrograms(): string | undefined {
  const path = (process.env.PATH ?? '').split(delimiter)
  const debian = '/usr/lib/postgresql'
  const isDebian = existsSync(debian) && path.some((folder) => existsSync(join(folder, 'pg_ctlcluster')))
  const versions = isDebian ? readdirSync(debian).sort((a, b) => Number(b) - Number(a)) : []
  const folders = [...path, ...versions.map((version) => join(debian, version, 'bin'))]
  return folders.find((folder) => ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))))
}

/** Starts a server of its own from the installed PostgreSQL programs, on a free loopback port. */
export async function startPostgres(): Promise<Postgres> {
  const bin = installedPrograms()
  if (!bin) {
    throw new Error(
      "PostgreSQL's initdb and postgres are not installed. Install them, for example with " +
        '"apt install postgresql" or from conda-forge. No server needs to be running.',
    )
  }
  const folder = scratchFolder()
  const password = randomBytes(12).toString('hex')
  writeFileSync(join(folder.path, 'password'), password)
  giveToServerUser(folder.path)
  execFileSync(
    join(bin, 'initdb'),
    [
      '-D',
      'data',
      '-U',
      'postgres',
      '--pwfile=password',
      '-A',
      'password',
      '-E',
      'UTF8',
      '--locale=C',
      '--no-sync',
    ],
    { cwd: folder.path, ...serverUser, stdio: 'pipe' },
  )
  return run(join(bin, 'postgres'), folder, password)
}

async function run(
  binary: string,
  folder: ReturnType<typeof scratchFolder>,
  password: string,
): Promise<Postgres> {
  const port = await freePort()
  const url = `postgresql://postgres:${password}@127.0.0.1:${port}/postgres`
  const settings = [
    'listen_addresses=127.0.0.1',
    'unix_socket_directories=',
    'fsync=off',
    'shared_buffers=256MB',
  ]
  const command = [
    binary,
    '-D',
    'data',
    '-p',
    String(port),
    ...settings.flatMap((setting) => ['-c', setting]),
  ]
  const start = () =>
    startServer(command, folder.path, { stop: 'SIGINT', kill: 'SIGQUIT' }, () => sql(url, 'SELECT 1'))
  let halt = await start()
  return {
    url,
    async restart() {
      await halt()
      halt = await start()
    },
    async replica() {
      const copy = scratchFolder()
      await halt()
      cpSync(join(folder.path, 'data'), join(copy.path, 'data'), { recursive: true })
      halt = await start()
      // Node 24 does not copy a folder's mode, and the server refuses an open one.
      chmodSync(join(copy.path, 'data'), 0o700)
      writeFileSync(join(copy.path, 'data', 'standby.signal'), '')
      appendFileSync(join(copy.path, 'data', 'postgresql.auto.conf'), `primary_conninfo = '${url}'\n`)
      giveToServerUser(copy.path)
      return run(binary, copy, password)
    },
    async stop() {
      await halt()
      folder.remove()
    },
  }
}
