// The column types that keys are tested with. Each has a Parent with Children, and a Pair (the type beside a
// string) with PairChildren. `values` are stored; `others` are valid keys that are spelled differently or absent.
const bytes = (...values) => new Uint8Array(values)
const spellings = ['ab', 'AB', 'Ab', 'ab ', 'áb', 'cd', 'CD', 'ß', 'ss', 's', 'ü', 'y', 'u', '', 'zz']
const text = { type: 'String', values: ['ab', 'CD', 'ü', 'ss', ''], others: spellings }
const day = (date, time = '00:00:00.000') => new Date(`2024-03-${date}T${time}Z`)
const uuid = (digit) => `abcdef0${digit}-0000-4000-8000-00000000000a`

const KINDS = {
  Int: { type: 'Int', values: [0, -1, 7, 2 ** 31 - 1], others: [5] },
  Big: {
    type: 'BigInt',
    values: [0n, 2n ** 53n, 2n ** 53n + 1n, -(2n ** 62n) - 1n],
    others: [2n ** 53n + 2n, 0],
  },
  Float: { type: 'Float', values: [0, 0.1, 0.3, 1e21, -2.5], others: [0.1 + 0.2, -0] },
  Enum: { type: 'Status', values: ['DRAFT', 'LIVE'], others: ['ARCHIVED'] },
  Bool: { type: 'Boolean', values: [false, true], others: [] },
  Time: {
    type: 'DateTime',
    values: [day(10), day(10, '00:00:00.001'), new Date(0)],
    others: [day(11), day(10).toISOString()],
  },
  Day: {
    type: 'DateTime',
    values: [day(10), day(11)],
    others: [day(10, '13:00:00.000'), day(12)],
    postgresql: '@db.Date',
    mysql: '@db.Date',
    sqlite: false,
  },
  Bytes: {
    type: 'Bytes',
    values: [bytes(0xff), bytes(0xfe), bytes(0xff, 0), bytes(0xc3, 0x28)],
    others: [bytes(0xfd)],
    mysql: '@db.VarBinary(16)',
  },
  Dec: {
    type: 'Decimal',
    values: ['0', '1.5', '100', '-0.25', '12345678901234567.25'],
    others: ['1.50', 1.5, '15e-1', '1.51', '12345678901234567.26'],
    postgresql: '@db.Decimal(30, 4)',
    mysql: '@db.Decimal(30, 4)',
    child: (attribute) => attribute.replace('4', '2'),
  },
  Text: {
    ...text,
    values: [...text.values, 'a,b', 'a', '__proto__', 'constructor', '😀'],
    others: [...spellings, '😎'],
  },
  Exact: { ...text, values: ['ab', 'AB', 'ab ', 'áb'], collation: { mysql: 'utf8mb4_nopad_bin' } },
  Caseless: {
    ...text,
    postgresql: '@db.Citext',
    collation: { mysql: 'utf8mb4_general_ci', sqlite: 'NOCASE' },
  },
  Local: { ...text, collation: { postgresql: 'loose', mysql: 'latin1_swedish_ci', sqlite: 'RTRIM' } },
  Char: { ...text, postgresql: '@db.Char(5)', mysql: '@db.Char(5)', sqlite: false },
  Uuid: {
    type: 'String',
    values: [uuid(1), uuid(2)],
    others: [uuid(1).toUpperCase(), uuid(2).replaceAll('-', ''), uuid(3)],
    postgresql: '@db.Uuid',
    mysql: false,
    sqlite: false,
  },
}

export function keyKinds(provider) {
  return Object.entries(KINDS)
    .filter(([, kind]) => kind[provider] !== false)
    .map(([name, kind]) => ({ ...kind, name, prefix: name.toLowerCase(), attribute: kind[provider] ?? '' }))
}

export function keyModels(provider) {
  return keyKinds(provider)
    .map(
      ({ name, type, attribute, child = (same) => same }) => `
model ${name}Parent {
  key ${type} @id ${attribute}
  n Int
  children ${name}Child[]
  labels ${name}Label[]
}
model ${name}Child {
  id Int @id
  n Int
  key ${type}? ${child(attribute)}
  parent ${name}Parent? @relation(fields: [key], references: [key])
}
model ${name}Label {
  id Int @id
  parents ${name}Parent[]
}
model ${name}Pair {
  key ${type} ${attribute}
  part String
  n Int
  children ${name}PairChild[]
  @@id([key, part])
}
model ${name}PairChild {
  id Int @id
  n Int
  key ${type}? ${child(attribute)}
  part String?
  parent ${name}Pair? @relation(fields: [key, part], references: [key, part])
}`,
    )
    .join('\n')
}

/** Adds the collations, which a Prisma schema cannot express. */
export function withCollations(tables, provider) {
  for (const { name, collation } of keyKinds(provider)) {
    if (!collation?.[provider]) continue
    const table = new RegExp(`CREATE TABLE .(_?)${name}\\w+[^;]+`, 'g')
    tables = tables.replace(table, (statement, isJoin) =>
      statement.replace(
        isJoin ? /.B. (TEXT|VARCHAR\(\d+\))/ : /.key. (TEXT|VARCHAR\(\d+\))/,
        `$& COLLATE ${collation[provider]}`,
      ),
    )
  }
  const preamble = `CREATE EXTENSION citext;
    CREATE COLLATION loose (provider = icu, locale = '@colStrength=primary', deterministic = false);`
  return provider === 'postgresql' ? preamble + tables : tables
}

/** Stores each value as a parent, and each spelling of it as children. */
export async function seedKeys(prisma, provider) {
  for (const { prefix, values, others } of keyKinds(provider)) {
    const keys = [...values, ...others, ...values, null]
    const pairs = (list) => list.flatMap((key) => ['c', 'b,c'].map((part) => ({ key, part })))
    await prisma[`${prefix}Parent`].createMany({ data: values.map((key, n) => ({ key, n })) })
    await prisma[`${prefix}Child`].createMany({ data: keys.map((key, id) => ({ id, key, n: id % 3 })) })
    await prisma[`${prefix}Pair`].createMany({ data: pairs(values).map((pair, n) => ({ ...pair, n })) })
    await prisma[`${prefix}PairChild`].createMany({
      data: [...pairs(keys), { key: values[0], part: null }].map((pair, id) => ({ ...pair, id, n: id % 3 })),
    })
    if (!['text', 'exact', 'caseless', 'local', 'big'].includes(prefix)) continue
    for (const id of [0, 1, 2]) {
      const connect = values.filter((_, n) => n % 3 !== id).map((key) => ({ key }))
      await prisma[`${prefix}Label`].create({ data: { id, parents: { connect } } })
    }
  }
}
