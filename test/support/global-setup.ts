import { readFileSync } from 'node:fs'
import { buildBlog } from '../../scripts/lib/blog.js'
import { startMariadb } from '../../scripts/lib/mariadb.js'
import { startPglite } from '../../scripts/lib/pglite.js'
import { installedPrograms, startPostgres } from '../../scripts/lib/postgres.js'
import { buildClient } from '../../scripts/lib/prisma-cli.js'
import { keyModels } from './key-kinds.js'
import { chosenTargets } from './targets.js'

export default async function setUp({ provide }) {
  const targets = chosenTargets()
  await buildBlog()
  await Promise.all(targets.map((target) => buildClient(target.folder, schemaFiles(target))))
  const postgres = await choosePostgres()
  const mariadb = targets.some(({ server }) => server === 'mariadb') ? await chooseMariadb() : undefined
  const mysql = targets.some(({ server }) => server === 'mysql') ? await startMariadb('mysql') : undefined
  console.log(`PostgreSQL: ${postgres.source}. MariaDB: ${mariadb?.source ?? 'not used'}.`)
  console.log(`Conformance targets: ${targets.map(({ name }) => name).join(', ')}.`)
  provide('servers', { postgresql: postgres.url, mariadb: mariadb?.url, mysql: mysql?.url })
  return async () => {
    await postgres.stop?.()
    await mariadb?.stop?.()
    await mysql?.stop()
  }
}

async function choosePostgres() {
  const url = process.env.TEST_DATABASE_URL
  if (url) return { url, source: 'the server in TEST_DATABASE_URL, in databases made for this run' }
  const { GenericContainer, getContainerRuntimeClient, Wait } = await import('testcontainers')
  const hasDocker = await getContainerRuntimeClient().then(
    () => true,
    () => false,
  )
  if (!hasDocker && installedPrograms())
    return { ...(await startPostgres()), source: 'a server started from the installed binaries' }
  if (!hasDocker) {
    // Each test file starts its own, from the empty database that this one leaves.
    await (await startPglite()).stop()
    return { url: 'pglite', source: 'PGlite, as there is no TEST_DATABASE_URL, no Docker and no initdb' }
  }
  const container = await new GenericContainer('postgres:17')
    .withEnvironment({ POSTGRES_PASSWORD: 'postgres' })
    .withExposedPorts(5432)
    .withWaitStrategy(Wait.forLogMessage(/ready to accept connections/, 2))
    .start()
  return {
    url: `postgresql://postgres:postgres@${container.getHost()}:${container.getMappedPort(5432)}/postgres`,
    source: 'testcontainers',
    stop: () => container.stop(),
  }
}

async function chooseMariadb() {
  const url = process.env.TEST_MYSQL_URL
  if (url) return { url, source: 'the server in TEST_MYSQL_URL, in databases made for this run' }
  return { ...(await startMariadb()), source: 'a server started from the installed binaries' }
}

const UNSIGNED = `
  model Account {
    id BigInt @id @db.UnsignedBigInt
    entries Entry[]
  }
  model Entry {
    id Int @id
    accountId BigInt @db.UnsignedBigInt
    account Account @relation(fields: [accountId], references: [id])
  }`

const LEDGER_COLUMNS = `
  at DateTime
  endsAt DateTime?
  state State
  phase State
  kind String
  amount Decimal
  ledgerId Int
  ledger Ledger @relation(fields: [ledgerId], references: [id])`

function schemaFiles({ provider, prisma, generator, joins }) {
  const time = { postgresql: '@db.Timestamptz', mysql: '@db.DateTime(6)', sqlite: '' }[provider]
  // With no foreign keys, the tests can store keys that dangle or that differ in spelling from their parent's.
  const header = `
    generator client {
      provider = "${generator}"
      output = "../client"
      previewFeatures = ["views"${prisma === 5 ? ', "omitApi"' : ''}${joins ? ', "relationJoins"' : ''}]
    }
    datasource db {
      provider = "${provider}"
      relationMode = "prisma"
      ${prisma < 7 ? `url = "${provider === 'sqlite' ? 'file:unused.db' : `${provider}://127.0.0.1/unused`}"` : ''}
    }`
  return {
    'schema.prisma': header,
    'relations.prisma': readFileSync(new URL('relations.prisma', import.meta.url), 'utf8'),
    'keys.prisma': keyModels(provider),
    'events.prisma': `
      ${provider === 'mysql' ? UNSIGNED : ''}
      model Calendar {
        id Int @id
        events Event[]
        activities Activity[]
      }
      model Event {
        id Int @id
        at DateTime ${time}
        endsAt DateTime? ${time}
        ${provider === 'postgresql' ? 'labels String[]\n ranks Int[]\n states Status[]' : ''}
        calendarId Int
        calendar Calendar @relation(fields: [calendarId], references: [id])
        @@index([calendarId, at])
      }
      model Sensor {
        id Int @id
        readings Reading[]
        firmwares Firmware[]
      }
      model Reading {
        id Int
        at DateTime ${time}
        sensorId Int
        sensor Sensor @relation(fields: [sensorId], references: [id])
        @@id([id, at])
        @@index([sensorId, at])
      }
      model Firmware {
        id Bytes @id ${provider === 'mysql' ? '@db.VarBinary(16)' : ''}
        rank Int?
        size Int
        sensorId Int
        sensor Sensor @relation(fields: [sensorId], references: [id])
        @@index([sensorId])
      }
      enum State {
        OPEN
        HELD
        DONE @map("done")
      }
      model Ledger {
        id Int @id
        entries LedgerEntry[]
        lines LedgerLine[]
      }
      model LedgerEntry {
        id Int @id
        secret String
        ${LEDGER_COLUMNS}
      }
      view LedgerLine {
        id Int @unique
        ${LEDGER_COLUMNS}
      }
      view Activity {
        postId Int @unique
        text String
        calendarId Int
        calendar Calendar @relation(fields: [calendarId], references: [id])
      }`,
  }
}
