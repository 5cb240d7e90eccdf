// A joined row has the values of `findMany`, whatever its columns. The client has relationJoins and foreign keys.
import { inspect } from 'node:util'
import { PrismaMariaDb } from '@prisma/adapter-mariadb'
import { PrismaPg } from '@prisma/adapter-pg'
import fc from 'fast-check'
import { createAssoc } from 'prisma-assoc'
import { afterAll, describe, expect, it, vi } from 'vitest'
import { mysql, mysqlOptions } from '../../scripts/lib/mariadb.js'
import { sql } from '../../scripts/lib/postgres.js'
import { runs } from '../support/arbitraries.js'
import { emptyDatabase, isPglite, statementLog, target } from '../support/database.js'
import { execute, schemaOf } from '../support/graphql.js'
import { COLUMNS } from '../support/native-types.js'
import { generateClient } from '../support/own-client.js'
import { range } from '../support/seed.js'

const { provider } = target
const isChosen = /^(postgresql|mariadb|mysql)$/.test(target.name)

describe.runIf(isChosen)('a join', async () => {
  if (!isChosen) return it('is made on PostgreSQL and MySQL')
  const LONG_BYTES =
    provider === 'mysql'
      ? ['Bytes', 'blob', ["REPEAT(x'00ff', 200)"]]
      : ['Bytes', 'bytea', ["decode(repeat('00ff', 200), 'hex')"]]
  const JSON_AS_TEXT = ['String', 'text', [`'{"a": 1}'`, "'null'", "'1.50'", "'base64:type15:AP8='"]]
  const columns = [...COLUMNS[provider], LONG_BYTES, JSON_AS_TEXT]
    // A join cannot tell that a String is stored as jsonb, and `join` asks for a schema that says so.
    .filter(([field, stored]) => field !== 'String' || !/^(jsonb|set)/.test(stored))
    .map(([field, stored, values], n) => ({ name: `c${n}`, field, stored, values: [...values, 'NULL'] }))
  const { PrismaClient } = await generateClient(
    `joins-${provider}`,
    provider,
    `enum Mood {
       GOOD
       BAD @map("so bad")
     }
     model Parent {
       code String @id
       samples Sample[]
       @@map("parent")
     }
     model Sample {
       id Int @id
       code String
       parent Parent @relation(fields: [code], references: [code])
       ${columns.map(({ name, field }) => `${name} ${field.replace(/^\w+(?![\w[])/, '$&?')}`).join('\n')}
       @@map("sample")
     }`,
    ['relationJoins'],
  )
  const rowOf = (n) => `(${n}, '${'ab'[n % 2]}', ${columns.map(({ values }) => values[n % values.length])})`
  const script = `
    ${provider === 'mysql' ? 'SET NAMES utf8mb4;' : `CREATE EXTENSION citext; CREATE TYPE "Mood" AS ENUM ('GOOD', 'so bad'); CREATE DOMAIN positive AS int;`}
    CREATE TABLE parent (code varchar(9) PRIMARY KEY);
    INSERT INTO parent VALUES ('a'), ('b'), ('c');
    CREATE TABLE sample (id int PRIMARY KEY, code varchar(9), ${columns.map(({ name, stored }) => `${name} ${stored}`)},
      FOREIGN KEY (code) REFERENCES parent (code));
    INSERT INTO sample VALUES ${range(8, 0).map(rowOf)}`
  const url = await emptyDatabase(provider)
  await (provider === 'mysql' ? mysql : sql)(url, script)

  // The session's time zone is not UTC, since that is where a join and the driver read times differently.
  const adapter =
    provider === 'mysql'
      ? new PrismaMariaDb({ ...mysqlOptions(url), initSql: "SET time_zone = '+05:45'" })
      : new PrismaPg({ connectionString: url, ...(!isPglite && { options: '-c timezone=Asia/Kathmandu' }) })
  const prisma = new PrismaClient({ adapter, log: [{ emit: 'event', level: 'query' }] })
  afterAll(() => prisma.$disconnect())
  const { sent } = statementLog(prisma, false)

  const names = columns.map(({ name }) => name)
  const TYPES = `
    scalar Value
    type Query { parents: [Parent] }
    type Parent { code: String, samples: [Sample] }
    type Sample { id: Int, parent: Parent, ${names.map((name) => `${name}: Value`)} }`
  const [firstParents, firstSamples] = [
    { orderBy: { code: 'asc' }, take: 3 },
    { orderBy: { id: 'desc' }, take: 4 },
  ]
  const showValues = (schema) => {
    schema.getType('Value').serialize = (value) => inspect(value, { depth: null, maxArrayLength: null })
    schema.getType('Value').coerceOutputValue = schema.getType('Value').serialize
    return schema
  }
  const { resolveAssoc, resolveRoot } = createAssoc({ client: prisma, join: true, prune: true })
  const ours = showValues(
    schemaOf(TYPES, {
      Query: { parents: resolveRoot('Parent', { preloadOpts: firstParents }) },
      Parent: { samples: resolveAssoc('samples', { preloadOpts: firstSamples }) },
      Sample: { parent: resolveAssoc('parent') },
    }),
  )
  const plainFor = (selected) => {
    const select = Object.fromEntries(['id', 'code', ...selected].map((name) => [name, true]))
    return showValues(
      schemaOf(TYPES, {
        Query: { parents: () => prisma.parent.findMany(firstParents) },
        Parent: {
          samples: ({ code }) => prisma.sample.findMany({ ...firstSamples, where: { code }, select }),
        },
        Sample: { parent: ({ code }) => prisma.parent.findFirst({ where: { code } }) },
      }),
    )
  }

  /** Compares with plain resolvers, and gives the number of statements, or "refused" if Prisma cannot read the rows. */
  async function compare(selected, selection = selected.join(' ')) {
    const source = `{ parents { code samples { id ${selection} } } }`
    const expected = await execute(plainFor(selected), source)
    let actual
    const statements = await sent(async () => (actual = await execute(ours, source)))
    if (!expected.errors) expect(actual).toEqual(expected)
    else expect(actual.errors?.[0].path).toEqual(['parents', expect.any(Number), 'samples'])
    return expected.errors ? 'refused' : statements.length
  }

  if (target.name === 'mariadb') {
    return it('is not made on MariaDB, which a warning says once', async () => {
      const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
      for (let n = 0; n < 2; n++) expect(await compare(['c0'])).toBe(2)
      expect(warn.mock.calls.map(([{ code }]) => code)).toEqual(['NOT_JOINED'])
      warn.mockRestore()
    })
  }

  const counts = new Map()
  it.each(columns)('keeps the values of $field stored as $stored', async ({ name }) => {
    counts.set(name, await compare([name]))
  })

  it('takes one statement for the usual types, and more for those that it would change', async () => {
    const countFor = (type) => compare([columns.find(({ field }) => field === type).name])
    for (const type of ['String', 'Int', 'BigInt', 'Boolean', 'DateTime', 'Bytes', 'Mood'])
      expect(await countFor(type), type).toBe(1)
    const changed =
      provider === 'mysql' ? ['Float @db.Float'] : ['DateTime @db.Timestamptz(6)', 'Json @db.Json']
    for (const type of ['Decimal', ...changed]) expect(await countFor(type), type).toBeGreaterThan(1)
  })

  it('takes one statement for any document whose columns each do', async () => {
    const readable = names.filter((name) => counts.get(name) !== 'refused')
    const field = fc.tuple(fc.constantFrom(...readable), fc.boolean())
    await fc.assert(
      fc.asyncProperty(
        fc.array(field, { minLength: 1, maxLength: 4 }),
        fc.boolean(),
        async (fields, hasParent) => {
          const selected = fields.map(([name]) => name)
          const selection = fields
            .map(([name, isAliased]) => (isAliased ? `as_${name}: ${name}` : name))
            .join(' ')
          const statements = await compare(
            selected,
            `${selection} ${hasParent ? 'owner: parent { code }' : ''}`,
          )
          expect(statements === 1).toBe(selected.every((name) => counts.get(name) === 1))
        },
      ),
      runs(60),
    )
  })
})
