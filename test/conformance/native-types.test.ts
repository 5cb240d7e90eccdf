// A page's rows are those of `findMany`, whatever their columns. Each table is made by hand, as older ones were.
import { inspect } from 'node:util'
import { PrismaLibSql } from '@prisma/adapter-libsql'
import { PrismaMariaDb } from '@prisma/adapter-mariadb'
import { PrismaPg } from '@prisma/adapter-pg'
import { autobatchClient, createAssoc } from 'prisma-assoc'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { mysql, mysqlOptions } from '../../scripts/lib/mariadb.js'
import { sql } from '../../scripts/lib/postgres.js'
import { adapterFor, emptyDatabase, isPglite, target } from '../support/database.js'
import { COLUMNS } from '../support/native-types.js'
import { each } from '../support/oracle.js'
import { generateClient } from '../support/own-client.js'
import { range } from '../support/seed.js'

const { provider } = target

const applies = /^(postgresql|sqlite|better-sqlite3.*|mariadb|mysql)$/.test(target.name)

describe.runIf(applies)('a page', async () => {
  if (!applies) return it('is read whole by Prisma 7 alone')
  const columns = COLUMNS[provider].map(([field, stored, values, statements], n) => ({
    name: `c${n}`,
    field,
    stored,
    values: [...values, 'NULL'],
    // Prisma reads a whole number as a Boolean through better-sqlite3, and refuses libsql's bigint.
    statements: target.driver && field === 'Boolean' && stored === 'INTEGER' ? 2 : statements,
  }))
  const fieldOf = ({ name, field }) =>
    `${name} ${field.replace(/^\w+(?![\w[])/, '$&?')} @map("${name}_stored")`
  const { PrismaClient } = await generateClient(
    `native-${target.name}`,
    provider,
    `enum Mood {
       GOOD
       BAD @map("so bad")
     }
     model Parent {
       id Int @id
       samples Sample[]
       notes Note[]
     }
     model Sample {
       id Int @id
       parentId Int
       parent Parent @relation(fields: [parentId], references: [id])
       ${columns.map(fieldOf).join('\n')}
       @@map("sample")
     }
     model Note {
       title String
       id Int @id
       secret String
       parentId Int @map("parent_id")
       parent Parent @relation(fields: [parentId], references: [id])
       mood Mood
       @@index([parentId, id])
       @@map("note")
     }`,
  )
  const rowCount = 2 * Math.max(...columns.map(({ values }) => values.length))
  const rowOf = (n) =>
    `(${n}, ${(n % 2) + 1}, ${columns.map(({ values }) => values[(n >> 1) % values.length])})`
  const script = `
    ${provider === 'postgresql' ? `CREATE EXTENSION citext; CREATE TYPE "Mood" AS ENUM ('GOOD', 'so bad'); CREATE DOMAIN positive AS int;` : ''}
    CREATE TABLE sample (id int PRIMARY KEY, ${provider === 'mysql' ? 'parentId' : '"parentId"'} int,
      ${columns.map(({ name, stored }) => `${name}_stored ${stored}`)});
    INSERT INTO sample VALUES ${range(rowCount, 0).map(rowOf)};
    CREATE TABLE note (id int PRIMARY KEY, parent_id int, title text, secret text, mood text);
    INSERT INTO note VALUES ${range(6).map((n) => `(${n}, ${(n % 2) + 1}, 'Note ${n}', 'Secret', 'so bad')`)};`
  const url = await emptyDatabase(provider)
  if (provider === 'sqlite') {
    const connection = await adapterFor(provider, url).connect()
    await connection.executeScript(script)
    await connection.dispose()
  } else await (provider === 'mysql' ? mysql(url, `SET NAMES utf8mb4; ${script}`) : sql(url, script))

  const adapters = {
    postgresql: (zone) =>
      new PrismaPg({ connectionString: url, options: zone && '-c timezone=Asia/Kathmandu' }),
    mysql: (zone) =>
      new PrismaMariaDb({ ...mysqlOptions(url), ...(zone && { initSql: "SET time_zone = '+05:45'" }) }),
    sqlite: (zone) => (zone ? new PrismaLibSql({ url, intMode: 'string' }) : adapterFor(provider, url)),
  }
  const connect = (isElsewhere, options) =>
    new PrismaClient({ adapter: adapters[provider](isElsewhere), ...options })
  const clients = [connect(), ...(isPglite ? [] : [connect(true)])]
  afterAll(() => each(clients, (client) => client.$disconnect()))

  const parents = [{ id: 1 }, { id: 2 }]
  const textOf = (promise) =>
    promise.then(
      (pages) =>
        inspect(
          pages.map((rows) => rows.map((row) => ({ ...row }))),
          { depth: null },
        ),
      ({ name, code }) => `${name} ${code}`,
    )
  /** Compares a load and merged calls with each parent's own `findMany`, and gives how many statements the load took. */
  async function compare(client, model, args) {
    const find = (db) =>
      textOf(each(parents, ({ id }) => db[model].findMany({ ...args, where: { parentId: id } })))
    const expected = await find(client)
    const events = []
    const { loadAssoc } = createAssoc({ client, onBatch: (event) => events.push(event) })
    const load = (parent) => loadAssoc(parent, `${model}s`, { model: 'Parent', preloadOpts: args })
    expect(await textOf(each(parents, load))).toBe(expected)
    expect(await find(autobatchClient(client))).toBe(expected)
    return expected.startsWith('[') ? events[0].queries : 'refused'
  }

  it.each(columns)('of $field stored as $stored takes $statements', async ({ name, statements }) => {
    const args = { select: { [name]: true }, take: 100 }
    expect(await compare(clients[0], 'sample', args)).toBe(statements)
    if (clients[1]) await compare(clients[1], 'sample', args)
  })

  const result = { note: { loud: { needs: { title: true }, compute: ({ title }) => title.toUpperCase() } } }
  it.each([
    {},
    { select: { mood: true, secret: false, title: true } },
    { select: { parentId: true, id: true } },
    { omit: { title: true } },
    { omit: { secret: false, id: true } },
  ])('has the fields of %o in their order, in one statement', async (selection) => {
    const omitting = connect(false, { omit: { note: { secret: true, parentId: true } } })
    onTestFinished(() => omitting.$disconnect())
    for (const client of [clients[0], omitting, omitting.$extends({ result })])
      expect(await compare(client, 'note', { ...selection, take: -2 })).toBe(1)
  })

  it('passes through query extensions, and has computed fields', async () => {
    const findMany = async ({ args, query }) =>
      (await query(args)).map((row) => Object.assign(row, { id: -row.id }))
    const client = clients[0].$extends({ result }).$extends({ query: { note: { findMany } } })
    expect(await compare(client, 'note', { select: { loud: true, id: true }, take: 2 })).toBe(1)
  })

  it('with an include is read by Prisma', async () => {
    await clients[0].$executeRawUnsafe(
      provider === 'mysql'
        ? 'CREATE TABLE Parent (id int PRIMARY KEY)'
        : 'CREATE TABLE "Parent" (id int PRIMARY KEY)',
    )
    await clients[0].parent.createMany({ data: parents })
    expect(await compare(clients[0], 'note', { include: { parent: true }, take: 2 })).toBe(2)
  })
})
