// Serves one PGlite database on a loopback port. It is JavaScript, so that a thread can load it with no loader.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parentPort, threadId } from 'node:worker_threads'
import { PGlite } from '@electric-sql/pglite'
import { citext } from '@electric-sql/pglite/contrib/citext'
import { socketServerFor } from './pglite-socket.js'

// Making an empty database takes seconds, so one is kept for each version of PGlite.
const installed = dirname(createRequire(import.meta.url).resolve('@electric-sql/pglite'))
const { version } = JSON.parse(readFileSync(`${installed}/../package.json`, 'utf8'))
const empty = fileURLToPath(new URL(`../../.generated/pglite-${version}.tar`, import.meta.url))

const loadDataDir = existsSync(empty) ? new Blob([readFileSync(empty)]) : undefined
const db = await PGlite.create({ loadDataDir, extensions: { citext } })
if (!loadDataDir) {
  const draft = `${empty}.${process.pid}.${threadId}`
  mkdirSync(dirname(empty), { recursive: true })
  writeFileSync(draft, Buffer.from(await (await db.dumpDataDir('none')).arrayBuffer()))
  renameSync(draft, empty)
}

const server = socketServerFor(db).listen(0, '127.0.0.1', () =>
  parentPort.postMessage(`postgresql://postgres:postgres@127.0.0.1:${server.address().port}/postgres`),
)
