import { readFileSync } from 'node:fs'
import internals from '@prisma/internals'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { Datamodel } from '../../src/relations/datamodel.js'
import { createCatalogue } from '../../src/relations/catalogue.js'
import { scanSchema } from '../../src/relations/scan-schema.js'
import { runs } from '../support/arbitraries.js'
import { keyModels } from '../support/key-kinds.js'

const HEADER = `generator client {
  provider = "prisma-client"
  previewFeatures = ["views", "partialIndexes"]
}
datasource db {
  provider = "postgresql"
  schemas = ["one", "two"]
}
`

const undocumented = (key, value) => (key === 'documentation' ? undefined : value)

/** All that loading reads from a DMMF. */
function describeAll(catalogue) {
  const datamodel = new Datamodel(catalogue)
  return [...datamodel.definitions.keys()].sort().map((name) => {
    const { relationFields, columns, ...model } = datamodel.model(name)
    const relations = [...relationFields.values()].map((field) => {
      const { route, from } = datamodel.relation(name, field.name)
      return [field.name, field.relationName, field.isRequired, route, from]
    })
    return JSON.parse(JSON.stringify({ ...model, columns: [...columns.values()], relations }, undocumented))
  })
}

async function expectSameAsPrisma(text, valid = text) {
  const { datamodel } = await internals.getDMMF({ datamodel: valid })
  expect(datamodel.models.length).toBeGreaterThan(1)
  expect(describeAll(scanSchema(text))).toEqual(describeAll(createCatalogue(datamodel)))
}

it('reads every kind of relation and key as getDMMF does', async () => {
  const relations = readFileSync(new URL('../support/relations.prisma', import.meta.url), 'utf8')
  await expectSameAsPrisma(HEADER.replace(/schemas.*/, '') + relations + keyModels('postgresql'))
})

it('reads the indexes that hold all rows in order', async () => {
  const text = `${HEADER.replace(/schemas.*/, '')}
    model Event {
      id Int @id
      code String @unique(map: "sort : Desc") // @@index([at])
      at DateTime
      orgId Int
      tags String[]
      @@index([orgId, at(sort: Desc)], map: " ops : ")
      @@index(fields: [at(sort: Asc), orgId])
      @@unique([orgId(sort: Desc), code], name: "pair")
      @@index([tags], type: Gin)
      @@index([orgId], type: Hash)
      @@index([orgId, id], where: raw("id > 0"))
    }
    view Latest {
      id Int @unique
    }`
  await internals.getDMMF({ datamodel: text })
  const { models } = scanSchema(text)
  const textOf = (index) => index.map(({ name, descending }) => (descending ? `-${name}` : name)).join()
  expect(models.get('Event').readIndexes().map(textOf)).toEqual([
    'id',
    'code',
    'orgId,-at',
    'at,orgId',
    '-orgId,code',
  ])
  expect(models.get('Latest').readIndexes()).toEqual([])
})

const names = fc.uniqueArray(
  fc.constantFrom('Größe', 'U用户', 'Order_2', 'Unï', 'lower', 'Model', 'Zeta', 'Enum1'),
  { minLength: 3, maxLength: 3 },
)
const tricky = fc.constantFrom(
  'a } b {',
  'say \\"hi\\"',
  '// no comment',
  '/* nor this',
  'é\\u00e9',
  'back\\\\',
  '@id ) ] ,',
  "it's",
)
const comment = fc.constantFrom('', '', ' // model X { "', ' /// @relation("doc") }', ' /* } " @id */')
const between = fc.constantFrom(
  '',
  '',
  '// enum Y {\n',
  '/// "\n',
  '/*\n model Z {\n id Int @id\n }\n*/\n',
  '\n',
)
const shuffled = (items) => fc.shuffledSubarray(items, { minLength: items.length })

const schemas = fc
  .record({ names, text: tricky, named: fc.constantFrom('"R"', 'name: "R"') })
  .chain(({ names: [a, b, kind], text, named }) =>
    fc
      .tuple(
        shuffled([
          'fields: [x, ÿ]',
          'references: [left, right]',
          'onDelete: Cascade',
          'map: "fk"',
          ...(named[0] === 'n' ? [named] : []),
        ]),
        shuffled(['fields: [left(sort: Desc), right]', 'name: "pair"', 'map: "uq"']),
        shuffled([`@map(name: "${text}")`, `@default("${text}")`, '@db.VarChar(40)', '@unique(map: "u2")']),
      )
      .map(([relation, unique, attributes]) => [
        `model ${a} {`,
        'id Int @id @default(autoincrement()) ¶',
        `left String ${attributes.join(' ')}`,
        `right ${kind} @default(ONE)`,
        'model String[] @default(["[", "}"])',
        'active Boolean?',
        'point Unsupported("point")?',
        'hidden Int? @ignore',
        `children ${b}[] @relation(${named})`,
        `others ${b}[]`,
        `up ${a}[] @relation("${text}")`,
        `down ${a}[] @relation(name: "${text}") ¶`,
        `@@unique(${unique.join(', ')})`,
        '@@index([id], where: { active: true })',
        `@@map("${text}")`,
        '@@schema("one")',
        '§',
        '}',
        `model ${b} {`,
        'id Decimal @db.Decimal(10, 2) @id',
        'x String? @db.VarChar(40)',
        `ÿ ${kind}?`,
        'at DateTime @db.Timestamptz(3) @default(dbgenerated("now() + \'{1}\'"))',
        `parent ${a}? @relation(${[...(named[0] === 'n' ? [] : [named]), ...relation].join(', ')}) ¶`,
        `others ${a}[]`,
        '@@schema("two")',
        '}',
        `enum ${kind} {`,
        `ONE @map("${text}")`,
        'model',
        '@@schema("one")',
        '}',
        'model Ignored {',
        'n Int',
        '@@ignore',
        '@@schema("one")',
        '}',
      ]),
  )
  .chain((lines) =>
    fc.record({
      lines: fc.tuple(
        ...lines.map((line) =>
          fc
            .tuple(between, comment)
            .map(([before, after]) => `${before}  ${line}${/[{}§]$/.test(line) ? '' : after}`),
        ),
      ),
      newline: fc.constantFrom('\n', '\r\n'),
      tabs: fc.boolean(),
      bom: fc.constantFrom('', '\ufeff'),
    }),
  )

it('reads any spelling of a schema as getDMMF does, and skips attributes that it does not know', async () => {
  await fc.assert(
    fc.asyncProperty(schemas, async ({ lines, newline, tabs, bom }) => {
      const spaced = (HEADER + lines.join('\n') + '\n').replaceAll('\n', newline)
      const text = tabs ? spaced.replace(/^ +| (?=@)/gm, '\t') : spaced
      // Prisma refuses a byte-order mark and attributes from its own future, so it gets the text without them.
      const future = text
        .replaceAll('¶', '@later(map: "x", fields: [y], of: { a: [f("}")] })')
        .replace('§', '@@later([id], name: "z")')
      await expectSameAsPrisma(bom + future, text.replace(/[¶§]/g, ''))
    }),
    runs(100),
  )
})
