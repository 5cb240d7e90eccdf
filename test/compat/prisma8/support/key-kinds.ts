const times = (form) => ['00.001', '00.002', '00.12', '01', '02.999'].map(form)
const fineTimes = (form) => ['00.000001', '00.000002', '00.12', '01', '02.999999'].map(form)
const days = ['2024-02-29', '2024-03-01', '1969-12-31', '2024-12-31', '0099-01-01']

const LEVELS = ['lowest', 'low', 'middle', 'high', 'highest']

/** Each kind of key has a model whose rows are a tree: its field's type, and five values as SQL reads them. */
export const KEY_KINDS = {
  Uuid: ['Uuid', [1, 2, 3, 4, 5].map((n) => `a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1${n}`)],
  Big: [
    'BigInt',
    ['9007199254740993', '9007199254740992', '-9223372036854775808', '0', '9223372036854775807'],
  ],
  BigAsNumber: ['BigInt(as: number)', ['9007199254740991', '9007199254740990', '-1', '0', '7']],
  Huge: ['BigInt(storage: numeric)', ['1' + '0'.repeat(30), '1' + '0'.repeat(29) + '1', '-1', '0', '7']],
  Small: ['Int(storage: int2)', ['32767', '-32768', '0', '1', '2']],
  Float: ['Float', ['0.1', '0.30000000000000004', '0.3', '0', '1e300']],
  Bytes: ['Bytes', ['\\x00', '\\x0000', '\\x', '\\xff', '\\xfe']],
  Decimal: ['Decimal', ['1.50', '1.5000000000000000000000001', '0', '-0.001', '100']],
  Time: ['DateTime', times((seconds) => `2024-01-01T00:00:${seconds}Z`)],
  LocalTime: ['DateTime(storage: timestamp)', times((seconds) => `2024-01-01T00:00:${seconds}`)],
  Instant: ['DateTime(as: temporal)', fineTimes((seconds) => `2024-01-01T00:00:${seconds}Z`)],
  Stamp: ['DateTime(as: string)', fineTimes((seconds) => `2024-01-01T00:00:${seconds}Z`)],
  LocalStamp: ['TimestampString(6)', fineTimes((seconds) => `2024-01-01T00:00:${seconds}`)],
  PlainStamp: ['TimestampTemporal(6)', fineTimes((seconds) => `2024-01-01T00:00:${seconds}`)],
  Day: ['Date', days],
  PlainDay: ['Date(as: temporal)', days],
  Clock: ['Time', fineTimes((seconds) => `09:30:${seconds}`)],
  PlainClock: ['Time(as: temporal)', fineTimes((seconds) => `09:30:${seconds}`)],
  Text: ['String', ['ann', 'bob', '', '__proto__', 'é "x", {y}']],
  Char: ['Char(5)', ['a', 'bb', 'ccc', 'dddd', 'eeeee']],
  Enum: ['Level', LEVELS],
  Citext: ['String', ['Ann', 'Bob', 'Cat', 'Dan', 'Eve']],
}

export const REFUSED_KINDS = {
  Micro: 'DateTime(precision: 6)',
  Duration: 'Duration',
  Raw: 'Raw(sql`citext`)',
}

export function keyModels() {
  const types = [
    ...Object.entries(KEY_KINDS).map(([kind, [type]]) => [kind, type]),
    ...Object.entries(REFUSED_KINDS),
  ]
  const models = types.map(
    ([kind, type]) => `
model ${kind}Node {
  id       ${type} @id
  rank     Int
  parentId ${type}?
  parent   ${kind}Node?  @relation("tree", fields: [parentId], references: [id])
  children ${kind}Node[] @relation("tree")
}`,
  )
  return `\nenum Level {\n${LEVELS.join('\n')}\n}\n${models.join('\n')}`
}
